package driver

import (
	"slices"

	"gradmesh/jobs/internal/curvature"
	"gradmesh/jobs/internal/oracle"
	"gradmesh/jobs/internal/record"
)

// Warm is where a job of one task starts, and what it need not measure again.
type Warm struct {
	// X is in the problem's coordinates.
	X []float64

	// The rest is known only if the fit before had the same rows and L2 penalty.
	// It leaves out the L1 penalty.
	start *start
	point oracle.Point
	model curvature.Model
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

// Fit takes a new node through a job of one task that is neither reported nor saved. Its error is SetUp's.
func (n *Node) Fit() (Fit, error) {
	if _, err := n.SetUp(); err != nil {
		return Fit{}, err
	}
	n.launchAfresh()
	t := n.tasks[0]
	t.solver.polishSteps = 0 // It would add a gradient to the few that a fit takes.
	n.run()
	point := t.assessed
	point.Value -= t.solver.oracle.L1.Value(point.X)
	return Fit{
		Status: t.status, Objective: t.objective(t.assessed.Value), Gradient: point.Gradient,
		Iterations: int(n.group.MeanOf(float64(t.counters.iterations))),
		Warm:       Warm{X: point.X, start: t.start, point: point, model: t.solver.model},
	}, nil
}

// evaluate is F at the warm start.
func (w *Warm) evaluate(o *oracle.Oracle) oracle.Point {
	if w.start == nil {
		return o.Evaluate(slices.Clone(w.X))
	}
	p := w.point
	p.Value += o.L1.Value(p.X)
	return p
}
