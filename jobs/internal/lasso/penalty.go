// Package lasso has the mathematics of an L1 penalty: its optimality conditions,
// and the proximal Newton step that chooses which weights are zero.
//
// That step ends on a [Face]: a support, with a sign for each of its weights. The
// penalty is linear there, so a method for smooth problems can go on from it.
// A weight that reaches zero stays there until the next check, and the others make up
// for it in the Hessian's metric.
package lasso

import (
	"math"

	"gradmesh/kernels/hugepage"
)

// Restriction turns a step along the gradient of F's smooth part into one that
// heeds the penalty. It is a [Face], or the [Penalty] itself.
type Restriction interface {
	// Slope is the vector to precondition and step against, given mass times the
	// gradient. dst may be that.
	Slope(dst, gradient []float64, mass float64)
	// Confine corrects the end of a step from a point, of a length times the gradient.
	Confine(from, to []float64, length float64)
}

// Penalty is Σ threshold·|weight|. Weights have a row for each feature.
type Penalty struct {
	// Thresholds has one for each feature, and 0 for the intercept.
	Thresholds []float64
	Outputs    int
}

func (p *Penalty) threshold(weight int) float64 { return p.Thresholds[weight/p.Outputs] }

// Value is the penalty at x. A nil Penalty has none.
func (p *Penalty) Value(x []float64) (sum float64) {
	if p == nil {
		return 0
	}
	for i, weight := range x {
		if weight != 0 {
			sum += p.threshold(i) * math.Abs(weight)
		}
	}
	return sum
}

// Change is the difference of two Values, without their rounding.
func (p *Penalty) Change(from, to []float64) (sum float64) {
	for i, weight := range from {
		if weight != to[i] {
			sum += p.threshold(i) * (math.Abs(to[i]) - math.Abs(weight))
		}
	}
	return sum
}

// Residual is F's shortest subgradient, given the gradient of its smooth part. It
// is zero at the optimum, and nowhere else. A nil Penalty returns the gradient.
func (p *Penalty) Residual(x, gradient []float64) []float64 {
	if p == nil {
		return gradient
	}
	all := hugepage.Floats(len(x))
	for j, threshold := range p.Thresholds {
		for i := j * p.Outputs; i < (j+1)*p.Outputs; i++ {
			all[i] = residual(x[i], gradient[i], threshold)
		}
	}
	return all
}

func residual(weight, gradient, threshold float64) float64 {
	if weight == 0 {
		return shrink(gradient, threshold)
	}
	return gradient + math.Copysign(threshold, weight)
}

// Slope is the gradient itself.
func (*Penalty) Slope(dst, gradient []float64, _ float64) { copy(dst, gradient) }

// Confine is the soft threshold of the proximal gradient method.
func (p *Penalty) Confine(_, to []float64, length float64) {
	for j, threshold := range p.Thresholds {
		for i := j * p.Outputs; i < (j+1)*p.Outputs; i++ {
			to[i] = shrink(to[i], length*threshold)
		}
	}
}

// shrink moves a number towards zero, and no further.
func shrink(value, by float64) float64 {
	if math.Abs(value) <= by {
		return 0
	}
	return value - math.Copysign(by, value)
}
