package basis

import (
	"slices"

	"gradmesh/kernels"
)

// Rows is some rows in the new coordinates.
func (b *Basis) Rows(rows kernels.Rows) kernels.Rows {
	switch {
	case b.Changes():
		return b.newView(rows)
	case b.offset != 0:
		return b.shifted(rows)
	}
	return rows
}

type shifted struct {
	kernels.WeightedRows
	fromLabels, toOutputs float64
}

func (b *Basis) shifted(rows kernels.Rows) shifted {
	if b.shiftsOutputs {
		return shifted{kernels.Weighted(rows), 0, b.offset}
	}
	return shifted{kernels.Weighted(rows), b.offset, 0}
}

func (s shifted) Label(i int) float64  { return s.WeightedRows.Label(i) - s.fromLabels }
func (s shifted) Offset(i int) float64 { return s.WeightedRows.Offset(i) + s.toOutputs }

// view transforms each row as it is read.
type view struct {
	shifted
	basis *Basis
	// sheared has the columns that a row may gain, rising.
	sheared []int32
	// dense is zero between rows.
	dense []float64
	index []int32
	value []float64
}

func (b *Basis) newView(rows kernels.Rows) *view {
	v := &view{shifted: b.shifted(rows), basis: b, dense: make([]float64, b.width)}
	for _, s := range b.shears {
		v.sheared = append(v.sheared, int32(s.column))
	}
	slices.Sort(v.sheared)
	v.sheared = slices.Compact(v.sheared)
	return v
}

func (v *view) Row(i int) ([]int32, []float64) {
	b, dense := v.basis, v.dense
	index, value := v.WeightedRows.Row(i)
	for e, j := range index {
		dense[j] = value[e] * b.scale[j]
	}
	if b.intercept {
		dense[b.width-1] = 1
	}
	for _, s := range b.shears {
		rest := dense[s.column]
		for _, t := range s.terms {
			rest -= t.times * dense[t.column]
		}
		dense[s.column] = s.factor * rest
	}
	for _, j := range b.Redundant {
		dense[j] = 0
	}
	v.index, v.value = v.index[:0], v.value[:0]
	for sheared := v.sheared; len(index)+len(sheared) > 0; {
		var j int32
		if len(sheared) == 0 || len(index) > 0 && index[0] < sheared[0] {
			j, index = index[0], index[1:]
		} else {
			j, sheared = sheared[0], sheared[1:]
		}
		if dense[j] != 0 {
			v.index, v.value, dense[j] = append(v.index, j), append(v.value, dense[j]), 0
		}
	}
	return v.index, v.value
}
