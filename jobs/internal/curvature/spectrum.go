package curvature

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/oracle"
	"gradmesh/kernels/hugepage"
)

// The power method takes a gradient for each step. A step size needs one digit,
// and later steps follow a direction that has moved only a little.
const firstPowerSteps, laterPowerSteps = 8, 2

// spectrum is the top of the spectrum of PH, for an inverse P and the Hessian H, as
// the power method has found it so far.
type spectrum struct {
	largest   float64
	direction []float64
}

// Smoothness estimates the largest eigenvalue of a function's Hessian at p, from its gradients nearby.
func Smoothness(p oracle.Point, gradient func(x []float64) []float64) float64 {
	s := spectrum{1, firstDirection(p, nil)}
	for range firstPowerSteps {
		length := differenceLength(p, s.direction)
		there := gradient(floats.AddScaledTo(make([]float64, len(p.X)), p.X, length, s.direction))
		product := floats.SubTo(make([]float64, len(there)), there, p.Gradient)
		floats.Scale(1/length, product)
		s = s.afterPowerStep(nil, product)
	}
	return s.largest
}

// measured is the spectrum after so many more steps, or after the first.
func (s spectrum) measured(o *oracle.Oracle, at oracle.Point, inverse Inverse, steps int) spectrum {
	if len(s.direction) != len(at.X) {
		steps, s.direction = firstPowerSteps, collective.Share(o.Group, func() []float64 { return firstDirection(at, inverse) })
	}
	for range steps {
		product := hessianTimes(o, at, s.direction)
		s = collective.Share(o.Group, func() spectrum { return s.afterPowerStep(inverse, product) })
	}
	return s
}

func (s *spectrum) state() State {
	return State{map[string]*float64{"largest_eigenvalue": &s.largest}, map[string]*[]float64{"steepest_direction": &s.direction}}
}

// afterPowerStep takes the Hessian's product with the direction.
func (s spectrum) afterPowerStep(inverse Inverse, product []float64) spectrum {
	next := applied(inverse, product)
	// This is the Rayleigh quotient in the inner product of H, in which PH is symmetric.
	largest := math.Abs(floats.Dot(product, next) / floats.Dot(product, s.direction))
	if !(largest > 0) || math.IsInf(largest, 0) {
		return s
	}
	floats.Scale(1/floats.Norm(next, 2), next)
	return spectrum{largest, next}
}

// firstDirection is the gradient's, in which the method will move, and some
// noise, in case that lacks the steepest one.
func firstDirection(p oracle.Point, inverse Inverse) []float64 {
	random := rand.New(rand.NewPCG(1, 1))
	direction := hugepage.Floats(len(p.X))
	noise := max(floats.Norm(p.Gradient, 2), math.SmallestNonzeroFloat32) / float64(len(direction))
	for i, g := range p.Gradient {
		direction[i] = g*(1+random.NormFloat64()) + noise*random.NormFloat64()
	}
	direction = applied(inverse, direction)
	floats.Scale(1/floats.Norm(direction, 2), direction)
	return direction
}

// hessianTimes takes a unit vector.
func hessianTimes(o *oracle.Oracle, at oracle.Point, direction []float64) []float64 {
	return o.HessianTimes(at, direction, collective.Share(o.Group, func() float64 { return differenceLength(at, direction) }))
}

// differenceLength is short beside the scale on which F curves, and long beside rounding.
func differenceLength(from oracle.Point, direction []float64) float64 {
	// The first leaves ten digits of the model to the difference. The second bounds
	// the relative change of F, as columns in large units make it curve within a tiny distance.
	const relativeLength, largestChange = 1e-6, 1e-3
	length := relativeLength * (1 + floats.Norm(from.X, 2))
	if slope := math.Abs(floats.Dot(from.Gradient, direction)); from.Value > 0 && slope*length > largestChange*from.Value {
		length = largestChange * from.Value / slope
	}
	return length
}
