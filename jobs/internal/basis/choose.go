package basis

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Model is what a basis depends on, besides the rows.
type Model struct {
	Features                 int
	Intercept, FreeIntercept bool
	// Penalty is the penalty's curvature, over the loss's in a column of ones.
	Penalty float64
	// Offset is to be taken from the labels, or with ShiftsOutputs added to the rows' offsets.
	Offset        float64
	ShiftsOutputs bool
	// Saturates says that a far row stops mattering once it is fitted, as in a classifier.
	Saturates bool
	// Origin is how far from zero each feature's zero lay before the data was scaled, in its present units.
	Origin []float64
	// Bearable is the ratio of curvatures that the method copes with. With +Inf, no column changes.
	Bearable float64
	// KeepsAxes lets no feature be mixed with another, so that a weight is zero when its coordinate is.
	KeepsAxes bool
}

// Choose leaves alone all that the method can bear, so ordinary data keeps its
// own coordinates. All processes call it together.
func Choose(d Data, m Model) *Basis {
	b := &Basis{width: m.Features, intercept: m.Intercept, offset: m.Offset, shiftsOutputs: m.ShiftsOutputs}
	if m.Intercept {
		b.width++
	}
	c := d.takeCensus(b)
	p := d.takeProfile(c)
	b.Entries, b.Typical, b.Magnitude = c.entries, c.size, slices.Clone(c.size)
	for _, numeric := range c.numeric[:m.Features] {
		b.Indicators = append(b.Indicators, !numeric)
	}
	for place, j := range p.columns {
		b.Magnitude[j] = math.Abs(p.centre[place]) + p.spread[place]
	}
	if math.IsInf(m.Bearable, 1) {
		return b
	}
	b.standardizeDense(p, m)
	b.scaleSparse(c, m)
	if m.KeepsAxes {
		b.findHidden(d, m, c, p)
	} else {
		newOrthogonalizer(b, d, m, c, p).run()
	}
	if b.Changes() {
		b.Typical = d.takeCensus(b).size
	}
	return b
}

// outside reports that the square of a size, or its reciprocal, exceeds a ratio.
func outside(size, ratio float64) bool { return size > math.Sqrt(ratio) || size < 1/math.Sqrt(ratio) }

// standardizeDense centres and scales all dense columns, if one needs it. A
// penalized intercept rules out centring, which would move the cost of an offset
// into the penalty.
func (b *Basis) standardizeDense(p profile, m Model) {
	centres := m.Intercept && (m.FreeIntercept || m.Penalty == 0)
	sizes, needed := make([]float64, len(p.columns)), false
	for place, j := range p.columns {
		size := b.Magnitude[j]
		if centres && p.spread[place] > 0 {
			size = p.spread[place]
		}
		// Below the penalty's curvature, a column's own is no matter.
		sizes[place] = math.Hypot(size, math.Sqrt(m.Penalty))
		needed = needed || sizes[place] > 0 && (outside(sizes[place], m.Bearable) || b.Magnitude[j] > math.Sqrt(m.Bearable)*sizes[place])
	}
	// Many modest offsets together also make the intercept nearly collinear with their columns.
	if !needed && (!centres || len(p.columns) > largestBlock || floats.Dot(p.centre, p.centre) <= math.Sqrt(m.Bearable)) {
		return
	}
	b.beginChanges()
	for place, j := range p.columns {
		if needed && sizes[place] > 0 {
			b.scale[j] = reciprocal(sizes[place])
		}
		if centres && p.spread[place] > 0 {
			b.shears = append(b.shears, shear{j, []term{{b.width - 1, p.centre[place] * b.scale[j]}}, 1})
		}
	}
}

// scaleSparse touches only columns in extreme units. In wide data the penalty is
// what curves most directions, and it does that evenly only while scales are alike.
func (b *Basis) scaleSparse(c census, m Model) {
	const extreme = 1e6
	for j, size := range c.size {
		if c.numeric[j] && !c.dense[j] && outside(size, max(extreme, m.Bearable)) && (size > 1 || m.Penalty == 0) {
			b.beginChanges()
			b.scale[j] = reciprocal(size)
		}
	}
}
