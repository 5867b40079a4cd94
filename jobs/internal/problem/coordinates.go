package problem

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/basis"
)

// Coordinates are those that methods work in. They are the model's own weights,
// unless other ones are better conditioned, or a regression starts from a constant.
type Coordinates struct {
	// basis is nil for a program's own objective.
	basis   *basis.Basis
	outputs int
	// From the weight firstFree on, nothing decides the number that a softmax's classes have in common.
	firstFree int
}

// Coordinates are the problem's.
func (p *Problem) Coordinates() Coordinates {
	c := Coordinates{basis: p.Basis, outputs: p.Outputs()}
	switch {
	case p.Basis == nil, p.Unbounded():
	case p.unpenalizedIntercept():
		c.firstFree = (p.width() - 1) * c.outputs
	default:
		c.firstFree = p.width() * c.outputs
	}
	return c
}

// Signature tells the coordinates from others. It is 0 if they are the weights.
func (c Coordinates) Signature() float64 {
	if c.basis == nil {
		return 0
	}
	return c.basis.Signature()
}

// Of is the point of some weights.
func (c Coordinates) Of(weights []float64) []float64 {
	if c.basis == nil {
		return weights
	}
	return c.basis.Coordinates(weights)
}

// WeightGradient is F's gradient in the weights, for reading.
func (c Coordinates) WeightGradient(gradient []float64) []float64 {
	if c.basis == nil {
		return gradient
	}
	return c.basis.WeightGradient(gradient)
}

// Weights is the model at a point. A softmax does not change when one number is
// added to a column's weights for all classes; where nothing else decides that
// number, they are made to sum to zero.
func (c Coordinates) Weights(x []float64) []float64 {
	if c.basis == nil {
		return x
	}
	// In the coordinates first, or that number could round away the weights.
	return c.centreClasses(c.basis.Weights(c.centreClasses(slices.Clone(x))))
}

func (c Coordinates) centreClasses(x []float64) []float64 {
	if c.outputs > 1 {
		for row := range slices.Chunk(x[c.firstFree:], c.outputs) {
			floats.AddConst(-floats.Sum(row)/float64(c.outputs), row)
		}
	}
	return x
}
