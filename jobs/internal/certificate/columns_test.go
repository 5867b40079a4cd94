package certificate

import (
	"math"
	"testing"

	"gradmesh/jobs/internal/basis"
	"gradmesh/jobs/internal/labels"
	"gradmesh/jobs/internal/lasso"
	"gradmesh/jobs/internal/oracle"
	"gradmesh/kernels"
)

// columnsOfSizes are those of a regression on 100 rows, in the data's own coordinates.
func columnsOfSizes(sizes ...float64) *Columns {
	return &Columns{
		Features: len(sizes), Outputs: 1, Rows: 100, Basis: &basis.Basis{Typical: sizes, Magnitude: sizes},
		Labels:  labels.Summary{MeanWeight: 1, LeastWeight: 1, CurvatureUnit: 1, Deviation: 1},
		Weights: func(x []float64) []float64 { return x },
	}
}

func TestAMoveIsMeasuredInTheUsualRow(t *testing.T) {
	if feature, move := columnsOfSizes(1, 1000, 0).LargestMove([]float64{5, -0.25, 1e6}, 7); feature != 1 || move != 250 {
		t.Errorf("feature %d moves by %v", feature, move)
	}
}

func TestALossBelowThatOfOneWrongRowSeparates(t *testing.T) {
	c := columnsOfSizes(1)
	c.Classifies, c.Unbounded = true, true
	if !c.Separates(0.0069) || c.Separates(0.007) {
		t.Error("the limit is not ln 2 / 100")
	}
}

func TestTheFallWithinABoxIsThatOfAParabola(t *testing.T) {
	// F is (10x − 30)², which falls from 900 to 400 at the box's end.
	c := columnsOfSizes(10)
	c.Constraint = kernels.Box{Low: -1, High: 1}
	if fall := c.ConstrainedFall([]float64{0}, []float64{-600}); fall != 500 {
		t.Errorf("F falls by %v", fall)
	}
}

func TestWeightsThatCancelBeyondFloat64AreFound(t *testing.T) {
	c := columnsOfSizes(1, 2)
	for size, want := range map[float64]bool{1e10: false, 1e14: true} {
		if feature, found := c.Unrepresentable([]float64{size, -size}, 1); found != want || feature != 1 {
			t.Errorf("weights of %g give feature %d, %v", size, feature, found)
		}
	}
}

func TestAHiddenStepWeighsTheLossAgainstThePenalty(t *testing.T) {
	// Along (1, −1), F changes by s² − 4s + |s|, which is least at 1.5.
	c := columnsOfSizes(1, 1)
	c.Basis.Hidden = []basis.Hidden{{Feature: 1, Columns: []int{0, 1}, Steps: []float64{1, -1}}}
	l1 := &lasso.Penalty{Thresholds: []float64{0.5, 0.5}, Outputs: 1}
	step, fall, feature := c.HiddenStep(l1, oracle.Point{X: []float64{0, 0}, Gradient: []float64{-1, 3}})
	if feature != 1 || !(math.Abs(fall-2.25)+math.Abs(step[0]-1.5)+math.Abs(step[1]+1.5) < 1e-12) {
		t.Errorf("the step %v of feature %d promises %v", step, feature, fall)
	}
}
