package method

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"gradmesh/kernels"
)

// ramp is f(x) = x, on which a lone node's move is its step.
type ramp struct{}

func (ramp) Dim() int { return 1 }

func (ramp) Gradient(x, grad []float64) float64 {
	grad[0] = 1
	return x[0]
}

func TestStepSpreadDrawsStepsEvenly(t *testing.T) {
	var steps []float64
	for seed := range uint64(500) {
		c := script{method: "push-pull", seed: seed, options: Options{Step: 2, StepSpread: 0.5, Precondition: "none"}, objectives: []kernels.Objective{ramp{}}}.start(t)
		c.run(1)
		steps = append(steps, -c.model()[0])
	}
	mean, deviation := stat.MeanStdDev(steps, nil)
	if slices.Min(steps) <= 1 || slices.Max(steps) > 3 || !(math.Abs(mean-2) <= 0.1) || !(math.Abs(deviation-1/math.Sqrt(3)) <= 0.05) {
		t.Errorf("steps from %v to %v, with mean %v and deviation %v", slices.Min(steps), slices.Max(steps), mean, deviation)
	}
}

func TestEachNodeHasItsOwnStepAndStart(t *testing.T) {
	const nodes = 1000
	var factors, starts []float64
	for id := range nodes {
		n := Node{ID: id, Seed: 1, F: ramp{}, Start: []float64{5}, Options: Options{StepSpread: 1, StartSpread: 3}}
		m := newTracking(n, 0)
		factors, starts = append(factors, m.stepFactor), append(starts, m.x[0])
		if again := newTracking(n, 0); again.stepFactor != m.stepFactor || again.x[0] != m.x[0] {
			t.Fatalf("node %d draws differently a second time", id)
		}
	}
	mean, deviation := stat.MeanStdDev(starts, nil)
	if distinct := len(slices.Compact(slices.Sorted(slices.Values(factors)))); distinct != nodes || !(math.Abs(mean-5) <= 0.3) || !(math.Abs(deviation-3) <= 0.3) {
		t.Errorf("%d different steps, and starts with mean %v and deviation %v", distinct, mean, deviation)
	}
}

func TestSpreadStepsAndStartsLeaveTheOptimum(t *testing.T) {
	problem := newRegression(4, 2)
	rapid.Check(t, func(rt *rapid.T) {
		s := problem.script(rapid.SampledFrom([]string{"appg", "push-pull"}).Draw(rt, "method"), Options{
			Step: 0.02, Precondition: "none",
			StepSpread: rapid.Float64Range(0, 0.7).Draw(rt, "step-spread"), StartSpread: rapid.Float64Range(0, 100).Draw(rt, "start-spread"),
		})
		s.seed = rapid.Uint64().Draw(rt, "seed")
		c := s.start(t)
		c.run(2000)
		for id, x := range c.outputs() {
			if distance := problem.distance(x); !(distance < 1e-6) {
				rt.Fatalf("node %d ends %g from the optimum", id, distance)
			}
		}
	})
}

func TestUnfitSpreadsAreRefused(t *testing.T) {
	for want, options := range map[string]Options{
		"step-spread is 1.5":  {StepSpread: 1.5},
		"start-spread is -1":  {StartSpread: -1},
		"--step NUMBER":       {StartSpread: 1, Precondition: "none"},
		"--precondition none": {StartSpread: 1, Step: 1},
	} {
		for _, definition := range []Definition{appgDefinition, pushPullDefinition} {
			if err := definition.Check(options); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want %q", definition.Name, err, want)
			}
		}
	}
}
