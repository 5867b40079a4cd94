package problem

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/basis"
)

// mayFallForEver reports a loss that is least, for some labels, at no finite output.
func (p *Problem) mayFallForEver() bool { return p.Task.Loss.Classifies() || p.Task.Loss.Counts() }

// Unbounded reports a model that nothing keeps finite if its classes, or its counts of 0, are separable.
func (p *Problem) Unbounded() bool {
	return p.mayFallForEver() && p.Task.L2 == 0 && p.Task.L1 == 0 && p.Constraint() == nil
}

// Separates reports that a value of F proves the classes separable: one row on
// the wrong side would cost more.
func (p *Problem) Separates(value float64) bool {
	return p.Unbounded() && p.Task.Loss.Classifies() && value*float64(p.Rows) < math.Ln2*p.labels.leastWeight
}

// LargestMove is the feature whose part of a step moves its usual row the most,
// and by how much. A feature too rare to have a usual row is taken to move one by rare.
func (p *Problem) LargestMove(step []float64, rare float64) (feature int, move float64) {
	outputs := p.Outputs()
	for j := range p.Schema.Features() {
		size := floats.Norm(step[j*outputs:][:outputs], math.Inf(1))
		if typical := p.basis.Typical[j]; typical > 0 {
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
func (p *Problem) SteepestFeature(gradient []float64) (feature int, fall float64) {
	outputs := p.Outputs()
	for j, typical := range p.basis.Typical[:p.Schema.Features()] {
		slope := floats.Norm(gradient[j*outputs:][:outputs], math.Inf(1))
		if own := slope * slope / (2 * (p.labels.meanWeight*max(typical*typical, 1) + p.PenaltyAt(j, j))); own > fall {
			feature, fall = j, own
		}
	}
	return feature, fall
}

// ConstrainedFall is what F could gain within the box or ball, if each weight
// curved it by itself. Unlike the projected gradient, it is blind to units.
func (p *Problem) ConstrainedFall(x, gradient []float64) (fall float64) {
	outputs, curvature, moved := p.Outputs(), make([]float64, len(x)), make([]float64, len(x))
	unit := p.labels.curvatureUnit(p.Family)
	if delta := p.Task.HuberDelta; delta > 0 && p.labels.deviation > delta {
		unit *= delta / p.labels.deviation
	}
	for i := range x {
		size := cmp.Or(p.basis.Magnitude[i/outputs], 1)
		curvature[i] = 2*unit*size*size + p.Convexity()
		moved[i] = x[i] - gradient[i]/curvature[i]
	}
	p.Constraint().Project(moved)
	for i := range x {
		move := moved[i] - x[i]
		fall -= move * (gradient[i] + curvature[i]*move/2)
	}
	return fall
}

// Unrepresentable names a feature if float64 cannot hold the model at a point,
// where F has the given value: its weight cancels against others so far that
// their rounding shows in the predictions.
func (p *Problem) Unrepresentable(x []float64, value float64) (feature int, found bool) {
	if lost := p.basis.Unresolved; len(lost) > 0 {
		return lost[0], true
	}
	weights, outputs := p.Weights(x), p.Outputs()
	rounding, largest := 0.0, 0.0
	for j, magnitude := range p.basis.Magnitude {
		part := basis.Epsilon * magnitude * floats.Norm(weights[j*outputs:][:outputs], math.Inf(1))
		if rounding += part; part > largest && j < p.Schema.Features() {
			feature, largest = j, part
		}
	}
	// It may be a thousandth of a logarithm or of the residuals. Labels without noise
	// allow a millionth of their deviation, and a few times their own rounding.
	allowed := 1e-3
	if !p.Task.Loss.Classifies() && !p.Family.LogLink {
		allowed = max(1e-3*math.Sqrt(value/p.labels.meanWeight), 1e-6*p.labels.deviation, 16*basis.Epsilon*math.Abs(p.labels.mean))
	}
	return feature, rounding > allowed
}
