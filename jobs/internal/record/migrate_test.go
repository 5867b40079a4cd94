package record

import (
	"slices"
	"testing"
)

func TestSharesThatTheFirstReleaseOwedAreKept(t *testing.T) {
	state := withSharesKept(State{
		"method0_buffer": {1, 2}, "method0_owed_0": {10}, "method0_owed_1": {100}, "method0_owes_0": {1},
		"method1_buffer": {3, 4}, "method1_owed_0": {20},
	}, 2)
	if got := slices.Concat(state["method0_buffer"], state["method1_buffer"]); !slices.Equal(got, []float64{1, 112, 3, 24}) {
		t.Errorf("the buffers are %v", got)
	}
}
