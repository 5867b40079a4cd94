package main

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"

	"gradmesh/data/trace"
	"gradmesh/jobs"
)

// These tests stop a job at a limit, and resume it with a higher one and other flags.

func TestAFailingRunLeavesAGoodTraceAlone(t *testing.T) {
	t.Parallel()
	for name, flags := range map[string][]string{
		"resumed":          {"--resume", "--step", "500"},
		"with checkpoints": {"--resume", "--step", "500", "--pace", "2ms", "--checkpoint-every", "1ms"},
		"at a limit":       {"--resume", "--step", "12", "--max-iters", "8"},
		"forced":           {"--force", "--step", "500", "--pace", "2ms", "--checkpoint-every", "1ms"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			out, method := newOut(t), []string{"--method", "push-pull"}
			gradmesh(t, 0, runArgs(out, append(method, "--max-iters", "5")...)...).exits(t, 0)
			good, err := os.ReadFile(out)
			must(t, err)
			failed := gradmesh(t, 0, runArgs(out, append(method, flags...)...)...).says(t, "is left as it was").result(t)
			if now, _ := os.ReadFile(out); !slices.Equal(now, good) || failed.Trace != "" {
				t.Fatalf("a run that ended as %s wrote %q", failed.Status, failed.Trace)
			}
			isOptimal(t, float64(gradmesh(t, 0, runArgs(out, append(method, "--resume")...)...).exits(t, 0).result(t).Objective))
		})
	}
}

func TestADivergenceOnRanksKeepsTheCheckpoint(t *testing.T) {
	t.Parallel()
	out := newOut(t)
	gradmesh(t, 2, runArgs(out, "--max-iters", "5")...).exits(t, 0)
	gradmesh(t, 2, runArgs(out, "--resume", "--step", "500")...).exits(t, exitFailed).says(t, "diverged by iteration")
	isOptimal(t, float64(gradmesh(t, 2, runArgs(out, "--resume")...).exits(t, 0).says(t, "resuming").result(t).Objective))
}

func storedSpec(t *testing.T, out string) jobs.Spec {
	t.Helper()
	spec, err := jobs.ParseSpec(out, []byte(readTrace(t, out).Spec))
	must(t, err)
	return spec
}

func TestStepAutoEndsAFixedStep(t *testing.T) {
	t.Parallel()
	out := newOut(t)
	gradmesh(t, 0, runArgs(out, "--step", "1e-4", "--max-iters", "5")...).exits(t, 0)
	if gradmesh(t, 0, runArgs(out, "--resume", "--max-iters", "10")...).exits(t, 0); storedSpec(t, out).Step != 1e-4 {
		t.Errorf("with no --step, the step became %v", storedSpec(t, out).Step)
	}
	result := gradmesh(t, 0, runArgs(out, "--resume", "--max-iters", "200", "--step", "auto")...).exits(t, 0).result(t)
	if result.Status != jobs.Converged || storedSpec(t, out).Step != 0 {
		t.Errorf("it ends as %s, with the step %v", result.Status, storedSpec(t, out).Step)
	}
}

func TestAChangedScheduleGetsTheStepOfAFreshJob(t *testing.T) {
	t.Parallel()
	for _, change := range [][]string{{"--schedule", "constant"}, {"--step", "0.01"}} {
		out, fresh, flags := newOut(t), newOut(t), slices.Concat([]string{"--method", "dsd", "--max-iters", "400"}, change)
		gradmesh(t, 0, runArgs(out, "--method", "dsd", "--max-iters", "200")...).exits(t, 0)
		gradmesh(t, 0, runArgs(out, append(flags, "--resume")...)...).exits(t, 0).says(t, "resuming")
		gradmesh(t, 0, runArgs(fresh, flags...)...).exits(t, 0)
		if got, want := storedSpec(t, out), storedSpec(t, fresh); got.Step != want.Step || got.Options.Schedule != "constant" {
			t.Errorf("%v gives the %s step %v, and a fresh job %v", change, got.Options.Schedule, got.Step, want.Step)
		}
	}
}

func TestAResumedJobStopsWhereAnUnbrokenOneDoes(t *testing.T) {
	t.Parallel()
	for name, flags := range map[string]func(*testing.T) []string{
		"converging":  func(*testing.T) []string { return []string{"--l2", "300"} },
		"heart_scale": func(t *testing.T) []string { return []string{"--data", realData(t, "heart_scale")} },
		// Divergence is seen at the fourth rise, and the break comes after some.
		"oscillating": func(*testing.T) []string { return []string{"--step", "100", "--l2", "0", "--max-iters", "2000"} },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			out, job := newOut(t), slices.Concat([]string{"run", "--json", "--data", smallSet, "--method", "diging"}, flags(t))
			want := gradmesh(t, 0, job...).result(t)
			job = slices.Clip(append(job, "--out", out, "--resume"))
			gradmesh(t, 0, append(job, "--max-iters", strconv.Itoa(want.Iterations[0]*3/4))...).exits(t, 0)
			got := gradmesh(t, 0, job...).says(t, "resuming").result(t)
			if got.Status != want.Status || got.Iterations[0] != want.Iterations[0] || got.Objective != want.Objective {
				t.Errorf("%s after %v, and unbroken %s after %v", got.Status, got.Iterations, want.Status, want.Iterations)
			}
		})
	}
}

func TestAnAsynchronousTunerRemembersItsBackOff(t *testing.T) {
	t.Parallel()
	out := newOut(t)
	ceiling := func(limit int) float64 {
		gradmesh(t, 0, runArgs(out, "--resume", "--tol", "0", "--max-iters", strconv.Itoa(limit))...).exits(t, 0)
		return readTrace(t, out).Checkpoint[0]["tuner0_ceiling"][0]
	}
	const lowered = 0.01
	ceiling(5)
	record := readTrace(t, out)
	record.Checkpoint[0]["tuner0_ceiling"][0], record.Checkpoint[0]["tuner0_fraction"][0] = lowered, lowered
	output, err := trace.Claim(out, true)
	must(t, err)
	must(t, errors.Join(output.Write(record), output.Close()))
	if got := ceiling(8); !(math.Abs(got/lowered-1) <= 0.2) {
		t.Errorf("the step's ceiling was %v, and is %v after resuming", lowered, got)
	}
}

func TestAJobInOtherCoordinatesResumes(t *testing.T) {
	t.Parallel()
	random, text := rand.New(rand.NewPCG(5, 6)), "start,end,y\n"
	for range 100 {
		start, length := 1_700_000_000+random.IntN(10_000_000), random.IntN(30)
		text += fmt.Sprintf("%d,%d,%v\n", start, start+length, random.IntN(30) < length)
	}
	file := writeFile(t, "stamps.csv", text)
	for _, method := range []string{"push-pull", "lbfgs"} {
		flags := []string{"--data", file, "--scale", "none", "--penalize-intercept=false", "--method", method}
		out := newOut(t)
		gradmesh(t, 0, runArgs(out, append(flags, "--max-iters", "3")...)...).exits(t, 0)
		if readTrace(t, out).Checkpoint[0]["driver0_coordinates"][0] == 0 {
			t.Fatal("the job is solved in its own coordinates")
		}
		// The trace says whether the intercept is penalized.
		gradmesh(t, 0, runArgs(out, "--data", file, "--scale", "none", "--method", method, "--resume")...).exits(t, 0).says(t, "resuming")
		sameIterates(t, readTrace(t, out), unbroken(t, 0, flags...))
	}
}
