package basis

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"gradmesh/kernels"
)

const (
	// largestBlock bounds the columns that are compared with each other, as the time grows with the cube.
	largestBlock = 1200
	// oddSize picks the columns to compare where not all can be. Counts and pixels lie below it.
	oddSize = 300
	// mostRounds suffice for any column: each gains six digits or more.
	mostRounds = 5
	// A row is wild if an entry lies so many spreads from its column's centre.
	wildSpreads = 1e4
	// A wild row that will saturate counts as if that entry were of this size: too
	// little to hide the collinearity of the others, but not nothing.
	saturatedSize = 1e-5
	// A column is redundant if what is left of it is within so many times its rounding.
	redundantRoundings = 4
)

// orthogonalizer replaces each column that the earlier ones nearly explain by
// what they leave of it. One Gram matrix resolves only half of float64's digits,
// so it repeats that on the new rows, as in CholeskyQR2.
type orthogonalizer struct {
	basis   *Basis
	data    Data
	model   Model
	profile profile
	// block has the columns in their order. Those before firstNumeric are the
	// intercept and the indicators, which stay as they are, and sparse.
	block        []int
	firstNumeric int
}

// newOrthogonalizer allows for columns that outnumber the rows, any of which are
// collinear. Mending that gains nothing, unless a penalty singles out one of the
// models that fit, and all columns can be compared to find it.
func newOrthogonalizer(b *Basis, d Data, m Model, c census, p profile) orthogonalizer {
	if m.Features <= largestBlock {
		all := comparing(largestBlock, b, d, m, c, p)
		if m.Penalty > 0 || m.Features <= d.Rows/2 || !m.KeepsAxes && !all.spansRows() {
			return all
		}
	}
	return comparing(min(largestBlock, d.Rows/2), b, d, m, c, p)
}

// spansRows reports that there are nearly as many independent columns as rows that have a weight.
func (o orthogonalizer) spansRows() bool {
	const nearly = 0.9
	rows, _ := o.weightedRows()
	return o.measure(1).rank(len(o.block)) >= nearly*rows
}

// weightedRows counts those that have a weight, and how many of equal weight would tell as much (Kish).
func (o orthogonalizer) weightedRows() (rows, effective float64) {
	sums := make([]float64, 3)
	for _, shard := range o.data.Shards {
		for i, weighted := 0, kernels.Weighted(shard); i < shard.Len(); i++ {
			weight := weighted.Weight(i) / cmp.Or(o.data.MeanWeight, 1)
			sums[0], sums[1], sums[2] = sums[0]+math.Ceil(min(1, weight)), sums[1]+weight, sums[2]+weight*weight
		}
	}
	o.data.Sum(sums)
	return sums[0], sums[1] * sums[1] / sums[2]
}

// comparing has room for so many columns.
func comparing(room int, b *Basis, d Data, m Model, c census, p profile) orthogonalizer {
	o := orthogonalizer{basis: b, data: d, model: m, profile: p}
	if m.Intercept {
		o.block = append(o.block, b.width-1)
	}
	var numeric []int
	for j := range m.Features {
		switch fits := m.Features <= room; {
		case c.numeric[j] && (fits || c.dense[j] || o.oddness(j) > oddSize):
			numeric = append(numeric, j)
		case fits:
			o.block = append(o.block, j)
		}
	}
	if len(numeric) > room {
		numeric = slices.DeleteFunc(numeric, func(j int) bool { return o.oddness(j) <= oddSize })
		slices.SortStableFunc(numeric, func(i, j int) int { return cmp.Compare(o.oddness(j), o.oddness(i)) })
		numeric = slices.Sorted(slices.Values(numeric[:min(room, len(numeric))]))
	}
	o.firstNumeric, o.block = len(o.block), append(o.block, numeric...)
	return o
}

// oddness is how large a column's values are, by themselves or beside their
// spread. In wide data only such columns can be collinear beyond what the penalty evens out.
func (o orthogonalizer) oddness(j int) float64 {
	size := o.basis.Magnitude[j]
	if place := o.profile.place[j]; place >= 0 && o.profile.spread[place] > 0 {
		return max(size, (size+math.Abs(o.model.Origin[j]))/o.profile.spread[place])
	}
	return size
}

func (o orthogonalizer) run() {
	if o.firstNumeric == len(o.block) {
		return
	}
	// A sample tells whether all rows are worth reading.
	const fewestRows, rowsPerColumn = 1024, 4
	stride := o.data.stride(max(fewestRows, rowsPerColumn*len(o.block)))
	if stride > 1 && len(o.poorColumns(o.measure(stride))) == 0 {
		return
	}
	for range mostRounds {
		f := o.measure(1)
		poor := o.poorColumns(f)
		if len(poor) == 0 {
			return
		}
		rounding := o.rounding()
		rows, effective := o.weightedRows()
		o.basis.beginChanges()
		// Last first, so that each is made of the columns that were measured.
		for _, place := range slices.Backward(poor) {
			o.mend(place, f, rounding[o.block[place]], effective*(1-f.rank(place)/rows))
		}
	}
}

// measure factors the Gram matrix of the block, the penalty included, and the label.
func (o orthogonalizer) measure(stride int) factors {
	b, label := o.basis, len(o.block)
	place := slices.Repeat([]int{-1}, b.width)
	for at, j := range o.block {
		place[j] = at
	}
	g := newGram(label + 1)
	for _, shard := range o.data.Shards {
		rows := kernels.Weighted(b.Rows(shard))
		add := func(i int, weight float64) {
			row := g.Next()
			index, value := rows.Row(i)
			for e, j := range index {
				if place[j] >= 0 {
					row[place[j]] = value[e]
				}
			}
			if row[label] = rows.Label(i); b.intercept {
				row[0] = 1
			}
			floats.Scale(math.Sqrt(weight*rows.Weight(i)/cmp.Or(o.data.MeanWeight, 1)/float64(o.data.Rows)), row)
		}
		for i := range sampled(shard.Len(), stride) {
			if spreads := o.profile.farthest(shard.Row(i)); spreads > wildSpreads && o.model.Saturates {
				shrunk := saturatedSize / spreads
				add(i, shrunk*shrunk)
			} else {
				add(i, float64(stride))
			}
		}
		// One row can make a regression's columns collinear, so a sample must have it.
		for i := 0; stride > 1 && !o.model.Saturates && i < shard.Len(); i++ {
			if o.profile.farthest(shard.Row(i)) > wildSpreads {
				add(i, 1)
			}
		}
	}
	o.data.Sum(g.Total())
	if penalized := b.width; o.model.Penalty > 0 {
		if o.model.FreeIntercept {
			penalized--
		}
		b.addPenaltyRows(g, o.block, penalized, o.model.Penalty)
	}
	return factor(g.Total(), label+1)
}

// poorColumns has the places of those that are too collinear, or dense and of a size far from 1.
func (o orthogonalizer) poorColumns(f factors) (places []int) {
	rounding := o.rounding()
	for place := o.firstNumeric; place < len(o.block); place++ {
		j, square := o.block[place], f.square[place]
		if square == 0 && !o.basis.isSheared(j) || math.IsInf(square, 0) || slices.Contains(o.basis.Redundant, j) {
			continue
		}
		if f.rest[place]*o.model.Bearable < square || isRounding(place, f, rounding[j]) ||
			o.profile.place[j] >= 0 && outside(math.Sqrt(square), o.model.Bearable) {
			places = append(places, place)
		}
	}
	return places
}

func (b *Basis) isSheared(column int) bool {
	return slices.ContainsFunc(b.shears, func(s shear) bool { return s.column == column })
}

// rounding is how far each column's entries may be from what the data meant.
func (o orthogonalizer) rounding() []float64 {
	b := o.basis
	rounding := make([]float64, b.width)
	for j := range rounding {
		if rounding[j] = Epsilon * b.Magnitude[j]; j < o.model.Features {
			rounding[j] += Epsilon * math.Abs(o.model.Origin[j])
		}
	}
	b.multiply(matrix{rounding, 1})
	for _, s := range b.shears {
		for _, t := range s.terms {
			rounding[s.column] += math.Abs(t.times) * rounding[t.column]
		}
		rounding[s.column] *= s.factor
	}
	return rounding
}

// restAtMost allows for what the Gram matrix cannot resolve.
func (f factors) restAtMost(place int) float64 {
	return math.Sqrt(f.rest[place] + gramRounding*f.square[place])
}

func isRounding(place int, f factors, rounding float64) bool {
	return f.restAtMost(place) <= redundantRoundings*rounding
}

// mend takes the degrees of freedom that the earlier columns leave to the label.
func (o orthogonalizer) mend(place int, f factors, rounding, freedom float64) {
	b, s := o.basis, shear{column: o.block[place], factor: 1}
	if f.square[place] > 0 {
		s.factor = reciprocal(math.Sqrt(f.square[place]))
	}
	redundant := isRounding(place, f, rounding)
	if redundant || f.rest[place]*o.model.Bearable < f.square[place] {
		for earlier, times := range f.regression(place) {
			if times != 0 {
				s.terms = append(s.terms, term{o.block[earlier], times})
			}
		}
		if !redundant {
			s.factor = reciprocal(f.restAtMost(place))
		}
	}
	if b.shears = append(b.shears, s); !redundant {
		return
	}
	b.Redundant = append(b.Redundant, s.column)
	// Mere rounding explains about one degree's share of what is left of the label.
	const significant, visible = 36, 1e-8 // six standard deviations, and four digits of the label
	label := len(o.block)
	explained := f.row(label)[:place+1]
	part, left := explained[place]*explained[place], f.square[label]-floats.Dot(explained, explained)
	if part*freedom > significant*left && part > visible*f.square[label] {
		b.Unresolved = append(b.Unresolved, s.column)
	}
}
