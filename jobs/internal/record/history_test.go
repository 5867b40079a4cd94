package record

import (
	"testing"

	"gradmesh/data/trace"
)

func TestChecksAreBoundedAndKeepBothEnds(t *testing.T) {
	const count = 3 * longestHistory
	var h trace.History
	for i := range int64(count) {
		AppendCheck(&h, trace.Check{Iteration: i})
	}
	n := len(h.Checks)
	if n > longestHistory || n < longestHistory/2 || h.Checks[0].Iteration != 0 || h.Checks[n-1].Iteration != count-1 {
		t.Errorf("%d checks, from %v to %v", n, h.Checks[0], h.Checks[n-1])
	}
}
