package main

import (
	"slices"
	"strings"
	"testing"
)

func TestAStreamOnUnevenEdgesResumesBitForBit(t *testing.T) {
	t.Parallel()
	run := func(out string, flags ...string) {
		job := strings.Fields("run --data synthetic:fsppd:stream --method fsppd --batch 1 --step 0.01 --consensus-step 20 --tol 0 --resume --out")
		gradmesh(t, 3, slices.Concat(job, []string{out}, flags)...).exits(t, 0)
	}
	broken, whole := newOut(t), newOut(t)
	options := []string{"--edge-probabilities", "0-1:0.8,0.2", "--output", "k-squared-mean", "--max-iters"}
	run(broken, append(options, "20")...)
	run(broken, "--max-iters", "50") // The trace remembers the options.
	run(whole, append(options, "50")...)
	sameIterates(t, readTrace(t, broken), readTrace(t, whole))

	run(broken, "--max-iters", "60", "--edges", "1")
	if job := readTrace(t, broken).Spec; strings.Contains(job, "edge-probabilities") {
		t.Errorf("edges has not replaced the probabilities in\n%s", job)
	}
}
