package driver

import (
	"slices"

	"gradmesh/jobs/internal/record"
	"gradmesh/jobs/internal/tune"
	"gradmesh/jobs/method"
)

// Warm is where a job of one task starts, and what it need not measure again.
type Warm struct {
	// X is in the problem's coordinates.
	X []float64

	// The rest is known only if the fit before had the same rows and L2 penalty.
	// It leaves out the L1 penalty.
	cold   *coldStart
	point  tune.Point
	metric *metric
}

// coldStart is a task's measures at its usual start and at zero weights, which its goal is relative to.
type coldStart struct {
	start, zero tune.Point
	measured    method.Problem
}

// Fit is how one of a path's jobs ended.
type Fit struct {
	Status    record.Status
	Objective float64
	// Gradient leaves out the L1 penalty.
	Gradient []float64
	// Iterations is the mean over the nodes.
	Iterations int
	// Warm is for the job at the next L1 penalty.
	Warm Warm
}

// Fit is Solve for a job of one task that is neither reported nor saved.
func (n *Node) Fit() Fit {
	n.run()
	t := n.tasks[0]
	point := tune.Point{X: t.assessed.X, Value: t.assessed.Value - t.l1.Value(t.assessed.X), Gradient: t.assessed.Gradient}
	return Fit{
		Status: t.status, Objective: t.objective(t.assessed.Value), Gradient: point.Gradient,
		Iterations: int(n.group.MeanOf(float64(t.counters.iterations))),
		Warm:       Warm{X: point.X, cold: t.cold, point: point, metric: t.sparse.metric},
	}
}

// warmPoint is F at the warm start.
func (t *task) warmPoint() tune.Point {
	if t.warm.cold == nil {
		return t.evaluate(t.group.Sum, slices.Clone(t.warm.X))
	}
	p := t.warm.point
	p.Value += t.l1.Value(p.X)
	return p
}
