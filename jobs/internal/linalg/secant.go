package linalg

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Secant is a move S, the change Y of the gradient along it, and SᵀY, which is positive.
type Secant struct {
	S, Y      []float64
	Curvature float64
}

// Secants is a memory of pairs, oldest first.
type Secants []Secant

// Solve multiplies x by the BFGS update of the inverse Hessian scale·base, where a nil
// base is the identity. It is the two-loop recursion of Nocedal and Wright,
// "Numerical Optimization", Algorithm 7.4.
func (s Secants) Solve(x []float64, scale float64, base func(dst, src []float64)) {
	along := make([]float64, len(s))
	for i, pair := range slices.Backward(s) {
		along[i] = floats.Dot(pair.S, x) / pair.Curvature
		floats.AddScaled(x, -along[i], pair.Y)
	}
	if base != nil {
		base(x, x)
	}
	floats.Scale(scale, x)
	for i, pair := range s {
		floats.AddScaled(x, along[i]-floats.Dot(pair.Y, x)/pair.Curvature, pair.S)
	}
}

// Work is the multiply-adds of Solve, without those of its base.
func (s Secants) Work() (work float64) {
	for _, pair := range s {
		work += 4 * float64(len(pair.S))
	}
	return work
}
