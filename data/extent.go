package data

import (
	"math"
	"slices"
)

// extent is the range of a column's stored values, which leave out zeros. It
// does not depend on the order of the rows.
type extent struct {
	Low, High float64
	// Stored counts the values, and Missing the NaNs.
	Stored, Missing int
}

var emptyExtent = extent{Low: math.Inf(1), High: math.Inf(-1)}

func (e *extent) add(v float64) {
	if e.Stored++; v >= e.Low && v <= e.High {
		return
	}
	if math.IsNaN(v) {
		e.Stored, e.Missing = e.Stored-1, e.Missing+1
	} else {
		e.Low, e.High = min(e.Low, v), max(e.High, v)
	}
}

func (e extent) merged(other extent) extent {
	return extent{min(e.Low, other.Low), max(e.High, other.High), e.Stored + other.Stored, e.Missing + other.Missing}
}

// withZeros widens the range to zero, if some of so many rows store nothing.
func (e extent) withZeros(rows int) extent {
	if e.Stored+e.Missing < rows {
		e.Low, e.High = min(e.Low, 0), max(e.High, 0)
	}
	return e
}

// largest is the greatest magnitude.
func (e extent) largest() float64 { return max(0, -e.Low, e.High) }

// binary reports whether the column holds only 0 and 1.
func (e extent) binary() bool { return e.Stored == 0 || e.Low == 1 && e.High == 1 }

// featureExtents describes the first few features over the whole set.
func (l *loader) featureExtents(features int) []extent {
	extents := slices.Repeat([]extent{emptyExtent}, features)
	for _, b := range l.blocks {
		values := b.Value[:len(b.Index)]
		for k, j := range b.Index {
			if uint(j) < uint(len(extents)) {
				extents[j].add(values[k])
			}
		}
	}
	return allReduceEach(l.group, extents, extent.merged)
}

func (l *loader) labelExtent() extent {
	e := emptyExtent
	for _, b := range l.blocks {
		for _, label := range b.Labels {
			if label != 0 {
				e.add(label)
			}
		}
	}
	return allReduceEach(l.group, []extent{e}, extent.merged)[0]
}
