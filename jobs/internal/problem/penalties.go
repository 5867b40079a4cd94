package problem

import (
	"math"

	"gradmesh/jobs/internal/lasso"
	"gradmesh/jobs/internal/tune"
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

// HiddenStep is the best step from a point along a direction that the Hessian of an
// L1 problem cannot see, with the fall of F that it promises at least, and its feature.
func (p *Problem) HiddenStep(l1 *lasso.Penalty, at tune.Point) (step []float64, fall float64, feature int) {
	// A step may have to stop well short, where a weight reaches zero.
	const halvings = 40
	outputs, curvature := p.Outputs(), 2*p.labels.curvatureUnit(p.Family)
	for _, h := range p.basis.Hidden {
		for k := range outputs {
			slope := 0.0
			for e, j := range h.Columns {
				slope += h.Steps[e] * at.Gradient[j*outputs+k]
			}
			change := func(length float64) float64 {
				change := length * (slope + curvature*length/2)
				for e, j := range h.Columns {
					weight := at.X[j*outputs+k]
					change += l1.Thresholds[j] * (math.Abs(weight+length*h.Steps[e]) - math.Abs(weight))
				}
				return change
			}
			best := 0.0
			for halving := range halvings {
				length := math.Ldexp(math.Abs(slope)/curvature+1, -halving)
				for _, length := range []float64{length, -length} {
					if gain := -change(length); gain > fall {
						best, fall = length, gain
					}
				}
			}
			if best != 0 {
				step, feature = make([]float64, len(at.X)), h.Feature
				for e, j := range h.Columns {
					step[j*outputs+k] = best * h.Steps[e]
				}
			}
		}
	}
	return step, fall, feature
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
