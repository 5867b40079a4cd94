package problem

import (
	"slices"

	"gradmesh/data"
	"gradmesh/jobs/internal/basis"
	"gradmesh/jobs/internal/labels"
	"gradmesh/jobs/internal/lasso"
	"gradmesh/jobs/internal/oracle"
	"gradmesh/jobs/internal/wide"
	"gradmesh/kernels"
)

// Problem is one process's share of a task: one node's under MPI, all in a simulation.
type Problem struct {
	Form
	// Parts has an entry for each of the process's nodes.
	Parts []Part
	// Floor is the constant of F that the Parts leave out.
	Floor float64
	// Test has the process's held-out rows, if the task has any.
	Test *data.Shard
	// A program's own objective has none of these. Ridge is the L2 penalty in the coordinates.
	Labels labels.Summary
	Basis  *basis.Basis
	Ridge  *basis.Penalty
}

// Part is one node's f_i, as a function of the problem's coordinates.
type Part struct {
	Objective kernels.Objective
	// Linear has the rows. It is nil for a program's own objective.
	Linear *kernels.Linear
}

// LeastCurvature is what the penalty gives F in every direction of the coordinates, or 0 if that is not known.
func (p *Problem) LeastCurvature() float64 {
	if p.FreeIntercept() || p.Basis.Changes() {
		return 0
	}
	return p.Convexity()
}

// Wide describes the model to the builder of a wide preconditioner.
func (p *Problem) Wide() wide.Config {
	input := p.Task.Input
	return wide.Config{
		Features: p.width(), Outputs: p.Outputs(), Rows: p.Rows, Penalty: p.Ridge.At, Coupled: p.Ridge.Coupled(),
		Private: input.Path(0) != input.Path(1),
	}
}

// L1 is the task's L1 penalty in the coordinates, or nil if it has none.
func (p *Problem) L1() *lasso.Penalty {
	if p.Task.L1 == 0 {
		return nil
	}
	thresholds := make([]float64, p.width())
	for j := range p.Schema.Features() {
		thresholds[j] = p.Task.L1 / float64(p.Rows) * p.Basis.Unit(j)
	}
	return &lasso.Penalty{Thresholds: thresholds, Outputs: p.Outputs()}
}

// LossAt takes the penalty out of F and its gradient.
func (p *Problem) LossAt(at oracle.Point) oracle.Point {
	at.Gradient = slices.Clone(at.Gradient)
	at.Value += p.Ridge.Add(-1, at.X, at.Gradient)
	return at
}

// Entries is about the number of non-zeros that Pack has read on all nodes.
func (p *Problem) Entries() float64 {
	if p.Basis == nil {
		return 0
	}
	return p.Basis.Entries * float64(p.Rows)
}
