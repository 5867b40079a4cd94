package certificate

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/basis"
	"gradmesh/jobs/internal/labels"
	"gradmesh/jobs/internal/lasso"
	"gradmesh/jobs/internal/oracle"
	"gradmesh/kernels"
)

// Columns is what is known of a linear model's rows without a sum.
type Columns struct {
	Features, Outputs, Rows int
	Basis                   *basis.Basis
	Labels                  labels.Summary
	// Weights undoes the coordinates.
	Weights func(x []float64) []float64

	Classifies, LogLink, HasOffset bool
	// HuberDelta is 0 for any other loss.
	HuberDelta float64

	// Convexity is the curvature that the L2 penalty gives a weight, and Ridge its Hessian in the coordinates.
	Convexity float64
	Ridge     func(i, j int) float64
	// Constraint may be nil.
	Constraint kernels.Set
	// Unbounded says that nothing keeps the model finite if its classes, or its counts of 0, are separable.
	Unbounded bool
}

// Separates reports that a value of F proves the classes separable: one row on
// the wrong side would cost more. Offsets can put rows on the right side by themselves.
func (c *Columns) Separates(value float64) bool {
	return c.Unbounded && c.Classifies && !c.HasOffset && value*float64(c.Rows) < math.Ln2*c.Labels.LeastWeight
}

// LargestMove is the feature whose part of a step moves its usual row the most,
// and by how much. A feature too rare to have a usual row is taken to move one by rare.
func (c *Columns) LargestMove(step []float64, rare float64) (feature int, move float64) {
	outputs := c.Outputs
	for j := range c.Features {
		size := floats.Norm(step[j*outputs:][:outputs], math.Inf(1))
		if typical := c.Basis.Typical[j]; typical > 0 {
			size *= typical
		} else {
			size = min(size, rare)
		}
		if size > move {
			feature, move = j, size
		}
	}
	return feature, move
}

// SteepestFeature is the one in which a classifier's F would fall the most if its
// curvature were at most that of usual rows, and a lower bound of that fall.
func (c *Columns) SteepestFeature(gradient []float64) (feature int, fall float64) {
	outputs := c.Outputs
	for j, typical := range c.Basis.Typical[:c.Features] {
		slope := floats.Norm(gradient[j*outputs:][:outputs], math.Inf(1))
		if own := slope * slope / (2 * (c.Labels.MeanWeight*max(typical*typical, 1) + c.Ridge(j, j))); own > fall {
			feature, fall = j, own
		}
	}
	return feature, fall
}

// ConstrainedFall is what F could gain within the box or ball, if each weight
// curved it by itself. Unlike the projected gradient, it is blind to units.
func (c *Columns) ConstrainedFall(x, gradient []float64) (fall float64) {
	outputs, curvature, moved := c.Outputs, make([]float64, len(x)), make([]float64, len(x))
	unit := c.Labels.CurvatureUnit
	if delta := c.HuberDelta; delta > 0 && c.Labels.Deviation > delta {
		unit *= delta / c.Labels.Deviation
	}
	for i := range x {
		size := cmp.Or(c.Basis.Magnitude[i/outputs], 1)
		curvature[i] = 2*unit*size*size + c.Convexity
		moved[i] = x[i] - gradient[i]/curvature[i]
	}
	c.Constraint.Project(moved)
	for i := range x {
		move := moved[i] - x[i]
		fall -= move * (gradient[i] + curvature[i]*move/2)
	}
	return fall
}

// Unrepresentable names a feature if float64 cannot hold the model at a point,
// where F has the given value: its weight cancels against others so far that
// their rounding shows in the predictions.
func (c *Columns) Unrepresentable(x []float64, value float64) (feature int, found bool) {
	if lost := c.Basis.Unresolved; len(lost) > 0 {
		return lost[0], true
	}
	weights, outputs := c.Weights(x), c.Outputs
	rounding, largest := 0.0, 0.0
	for j, magnitude := range c.Basis.Magnitude {
		part := basis.Epsilon * magnitude * floats.Norm(weights[j*outputs:][:outputs], math.Inf(1))
		if rounding += part; part > largest && j < c.Features {
			feature, largest = j, part
		}
	}
	// It may be a thousandth of a logarithm or of the residuals. Labels without noise
	// allow a millionth of their deviation, and a few times their own rounding.
	allowed := 1e-3
	if !c.Classifies && !c.LogLink {
		allowed = max(1e-3*math.Sqrt(value/c.Labels.MeanWeight), 1e-6*c.Labels.Deviation, 16*basis.Epsilon*math.Abs(c.Labels.Mean))
	}
	return feature, rounding > allowed
}

// HiddenStep is the best step from a point along a direction that the Hessian of an
// L1 problem cannot see, with the fall of F that it promises at least, and its feature.
func (c *Columns) HiddenStep(l1 *lasso.Penalty, at oracle.Point) (step []float64, fall float64, feature int) {
	// A step may have to stop well short, where a weight reaches zero.
	const halvings = 40
	outputs, curvature := c.Outputs, 2*c.Labels.CurvatureUnit
	for _, h := range c.Basis.Hidden {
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
