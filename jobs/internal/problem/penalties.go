package problem

import (
	"gradmesh/jobs/internal/lasso"
)

// L1 is the task's L1 penalty in the coordinates, or nil if it has none.
func (p *Problem) L1() *lasso.Penalty {
	if p.Task.L1 == 0 {
		return nil
	}
	thresholds := make([]float64, p.width())
	for j := range p.Schema.Features() {
		thresholds[j] = p.Task.L1 / float64(p.Rows) * p.basis.Unit(j)
	}
	return &lasso.Penalty{Thresholds: thresholds, Outputs: p.Outputs()}
}

// Ridge is the curvature of the L2 penalty.
func (p *Problem) Ridge() lasso.Ridge {
	return lasso.Ridge{At: p.penalty.At, Coupled: len(p.penalty.Coupled()) > 0}
}

// NonZeros counts the weights of features that are not zero.
func (p *Problem) NonZeros(weights []float64) (count int) {
	for _, weight := range weights[:p.Schema.Features()*p.Outputs()] {
		if weight != 0 {
			count++
		}
	}
	return count
}
