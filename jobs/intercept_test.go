package jobs_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"gradmesh/jobs"
	"gradmesh/jobs/method"
)

func TestARegressionsInterceptIsFreeUnlessAsked(t *testing.T) {
	t.Parallel()
	rows := newTable(20, 100, 2, false).changeLabels(1e5, 1)
	mean := stat.Mean(rows.labels, nil)
	// The features are centred, so the intercept b minimizes 100 (b − mean)² + b²/2.
	for keys, want := range map[string]float64{"l2 = 1": mean, "penalize-intercept = true": mean * 200 / 201} {
		result, model := simulator(t, 2).fit(t, rows, "t.csv", keys)
		if result.Status != jobs.Converged || !(math.Abs(model.Weights[2]-want) <= 1e-4) {
			t.Errorf("%s: %s with the intercept %v, want %v", keys, result.Status, model.Weights[2], want)
		}
	}
}

func TestABoxOrABallLeavesAFreeInterceptAlone(t *testing.T) {
	t.Parallel()
	rows := newTable(21, 100, 2, false).changeLabels(-50, 1)
	for _, bound := range []string{"box = '0:'", "ball = 0.5"} {
		_, free := simulator(t, 2).fit(t, rows, "t.csv", "l2 = 0; method = 'dsd'; max-iters = 1000;"+bound)
		_, held := simulator(t, 2).fit(t, rows, "t.csv", "l2 = 0; method = 'dsd'; max-iters = 1000; penalize-intercept = true;"+bound)
		// Without a bound the weights are about 1 and −0.7.
		isBound := free.Weights[1] >= 0
		if bound == "ball = 0.5" {
			isBound = floats.Norm(free.Weights[:2], 2) <= 0.5+1e-12
		}
		if !(math.Abs(free.Weights[2]-stat.Mean(rows.labels, nil)) <= 1e-3) || !isBound || !(held.Weights[2] >= -0.5) {
			t.Errorf("%s gives %v, and %v with a penalized intercept", bound, free.Weights, held.Weights)
		}
	}
}

func TestNoInterceptMeansThroughTheOrigin(t *testing.T) {
	t.Parallel()
	rows := newTable(22, 60, 1, false).changeRows(func(row []float64) { row[0] += 10 }).changeLabels(10, 1)
	var products, squares float64
	for i, row := range rows.rows {
		products, squares = products+row[0]*rows.labels[i], squares+row[0]*row[0]
	}
	_, model := simulator(t, 2).fit(t, rows, "t.csv", "l2 = 0; intercept = false")
	if output(model, []float64{0}) != 0 || !(math.Abs(output(model, []float64{1})-products/squares) <= 1e-6) {
		t.Errorf("the line goes through %v and %v, want 0 and %v", output(model, []float64{0}), output(model, []float64{1}), products/squares)
	}
}

func TestSoftmaxWeightsWithoutAPenaltySumToZero(t *testing.T) {
	t.Parallel()
	rows := newTable(23, 200, 2, true)
	for i := 0; i < len(rows.labels); i += 3 {
		rows.labels[i] = 2
	}
	for _, keys := range []string{"method = 'appg'", "method = 'lbfgs'", "method = 'choco-sgd'; max-iters = 50"} {
		_, model := simulator(t, 3).fit(t, rows, "t.csv", "l2 = 0;"+keys)
		for j := 0; j < len(model.Weights); j += 3 {
			if row := model.Weights[j : j+3]; !(math.Abs(floats.Sum(row)) <= 1e-15) || row[0] == 0 {
				t.Errorf("%s: a column's weights are %v", keys, row)
			}
		}
	}
}

func TestSubgradientStepsBearHugeLabels(t *testing.T) {
	t.Parallel()
	rows := newTable(24, 100, 2, false).changeLabels(4, 1e5)
	for _, d := range method.All() {
		for _, penalize := range []bool{false, true} {
			if d.NeedsSmooth {
				continue
			}
			keys := fmt.Sprintf("loss = 'absolute'; max-iters = 300; method = %q; penalize-intercept = %v", d.Name, penalize)
			result, _ := simulator(t, 3).fit(t, rows, "t.csv", keys)
			if wantWarning(t, result, "the penalty swamps the fit"); result.Status == jobs.Diverged {
				t.Errorf("%s: %s", keys, result.Advice)
			}
		}
	}
}
