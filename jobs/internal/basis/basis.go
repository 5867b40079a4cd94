// Package basis finds coordinates in which a linear model is well conditioned,
// whatever the units, offsets and collinearity of its columns. The objective
// stays the same function of the model; only the numbers that name a model change.
package basis

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Epsilon is the relative rounding of a float64.
const Epsilon = 0x1p-53

// Basis maps a row a to Tᵀa, and coordinates V to the weights W = TV + the
// offset in the intercept. Vectors of either have a row for each column, the
// intercept last, and a column for each output.
type Basis struct {
	width     int
	intercept bool
	// offset is taken from the labels of a regression, or added to its outputs.
	offset        float64
	shiftsOutputs bool
	// scale multiplies each column, by a power of two so that nothing is rounded.
	// It is nil if T is the identity. The shears follow, in order.
	scale  []float64
	shears []shear

	// Entries is the mean number of non-zeros in a row of the data.
	Entries float64
	// Indicators marks the features in which the sample holds only 0 and 1. They never change.
	Indicators []bool
	// Redundant has the features that the others determine, up to rounding. The
	// rows hold zeros in their place.
	Redundant []int
	// Unresolved are those of them whose last digits say something about the label.
	Unresolved []int
	// Hidden takes the place of both in a basis that keeps the axes.
	Hidden []Hidden
	// Typical is the usual size of each column's non-zero entries in the new
	// coordinates, and Magnitude that in the old. Both are 0 where none was sampled.
	Typical, Magnitude []float64
}

// shear replaces a column by factor times what the terms leave of it.
type shear struct {
	column int
	terms  []term
	factor float64
}

type term struct {
	column int
	times  float64
}

// Changes reports that T is not the identity.
func (b *Basis) Changes() bool { return b.scale != nil }

// Unit is a feature's weight where its coordinate is 1, in a basis that keeps the axes.
func (b *Basis) Unit(feature int) float64 {
	if !b.Changes() {
		return 1
	}
	return b.scale[feature]
}

func (b *Basis) beginChanges() {
	if b.scale == nil {
		b.scale = slices.Repeat([]float64{1}, b.width)
	}
}

// Signature tells bases apart. It is 0 for the model's own coordinates.
func (b *Basis) Signature() float64 {
	signature := b.offset
	for j, scale := range b.scale {
		signature += float64(j+1) * math.Log2(scale)
	}
	for _, s := range b.shears {
		for _, t := range s.terms {
			signature += t.times * s.factor
		}
	}
	return signature
}

// matrix is a vector seen as a row for each column.
type matrix struct {
	data    []float64
	outputs int
}

func (b *Basis) matrix(x []float64) matrix { return matrix{x, len(x) / b.width} }

func (m matrix) row(column int) []float64 { return m.data[column*m.outputs:][:m.outputs] }

func (m matrix) add(to int, times float64, from int) {
	if m.outputs == 1 {
		m.data[to] += times * m.data[from]
	} else {
		floats.AddScaled(m.row(to), times, m.row(from))
	}
}

func (b *Basis) multiply(m matrix) {
	for j, scale := range b.scale {
		floats.Scale(scale, m.row(j))
	}
}

func (b *Basis) divide(m matrix) {
	for j, scale := range b.scale {
		floats.Scale(1/scale, m.row(j))
	}
}

// Weights is the model that some coordinates name.
func (b *Basis) Weights(coordinates []float64) []float64 {
	return b.toWeights(slices.Clone(coordinates))
}

func (b *Basis) toWeights(x []float64) []float64 {
	m := b.matrix(x)
	for _, s := range slices.Backward(b.shears) {
		floats.Scale(s.factor, m.row(s.column))
		for _, t := range s.terms {
			m.add(t.column, -t.times, s.column)
		}
	}
	if b.multiply(m); b.offset != 0 {
		x[len(x)-1] += b.offset
	}
	return x
}

// Coordinates is the reverse of Weights.
func (b *Basis) Coordinates(weights []float64) []float64 {
	m := b.matrix(slices.Clone(weights))
	m.data[len(weights)-1] -= b.offset
	b.divide(m)
	for _, s := range b.shears {
		for _, t := range s.terms {
			m.add(t.column, t.times, s.column)
		}
		floats.Scale(1/s.factor, m.row(s.column))
	}
	return m.data
}

// transpose multiplies by Tᵀ in place, as for a gradient in the weights.
func (b *Basis) transpose(x []float64) {
	m := b.matrix(x)
	b.multiply(m)
	for _, s := range b.shears {
		for _, t := range s.terms {
			m.add(s.column, -t.times, t.column)
		}
		floats.Scale(s.factor, m.row(s.column))
	}
}

// WeightGradient turns a gradient in the coordinates into that in the weights. It is read-only.
func (b *Basis) WeightGradient(gradient []float64) []float64 {
	if !b.Changes() {
		return gradient
	}
	m := b.matrix(slices.Clone(gradient))
	for _, s := range slices.Backward(b.shears) {
		floats.Scale(1/s.factor, m.row(s.column))
		for _, t := range s.terms {
			m.add(s.column, t.times, t.column)
		}
	}
	b.divide(m)
	return m.data
}

// reciprocal is the power of two nearest to 1/size that is finite and not 0.
func reciprocal(size float64) float64 {
	const widest = 1000
	return math.Ldexp(1, -int(max(-widest, min(math.Round(math.Log2(size)), widest))))
}
