package data

import (
	"math"
	"slices"

	"gradmesh/data/internal/rows"
)

// A columnar table is read faster a column at a time.
type columnar interface {
	// readColumn gives rows lo to hi-1 as numbers, or as text for a text column.
	readColumn(c, lo, hi int, numbers *rows.Cells[float64], text *rows.Cells[string]) error
}

// columnReader counts each row's entries, and then deals the values of one
// column after another out to their rows. It spends no time on zeros.
type columnReader struct {
	*batchReader
	table columnar
	// columns has the values to store of each column.
	columns []rows.Cells[float64]
	// places has each row's number of entries, and then where its next one goes.
	places  []int32
	labels  []float64
	dropped []bool

	// A column that is not all finite features is spread over one of these.
	spread []float64
	texts  []string
	words  rows.Cells[string]
}

// zeroed returns n zeros, in the buffer if they fit.
func zeroed[T any](buffer []T, n int) []T {
	buffer = slices.Grow(buffer[:0], n)[:n]
	clear(buffer)
	return buffer
}

// addRows adds rows lo to hi-1 to the block.
func (r *columnReader) addRows(lo, hi int) error {
	r.places, r.labels, r.dropped = zeroed(r.places, hi-lo), zeroed(r.labels, hi-lo), zeroed(r.dropped, hi-lo)
	if r.columns == nil {
		r.columns = make([]rows.Cells[float64], len(r.fields))
	}
	total, full := 0, int32(0)
	for c := range r.fields {
		if r.fields[c].Role == rows.Skip {
			continue
		}
		cells := &r.columns[c]
		if err := r.table.readColumn(c, lo, hi, cells, &r.words); err != nil {
			return err
		}
		if r.text[c] != nil || r.fields[c].Role != rows.Number || !allFinite(cells.Values) {
			if err := r.convert(c, cells); err != nil {
				return err
			}
		}
		places := r.places
		if total += len(cells.Rows); len(cells.Rows) == len(places) {
			full++
			continue
		}
		for _, i := range cells.Rows {
			places[i]++
		}
	}
	r.store(total, full)
	r.line += hi - lo
	return nil
}

func allFinite(values []float64) bool {
	// Only an exponent of all ones carries into the sign.
	const exponent, one = 0x7ff << 52, 1 << 52
	var carries uint64
	for _, v := range values {
		carries |= math.Float64bits(v)&exponent + one
	}
	return carries>>63 == 0
}

// convert looks at every cell of a column, and leaves in cells what is to be stored.
func (r *columnReader) convert(c int, cells *rows.Cells[float64]) error {
	field, isText, boolean := &r.fields[c], r.text[c] != nil, r.isBoolean(c)
	if r.spread = zeroed(r.spread, len(r.places)); isText {
		r.texts = zeroed(r.texts, len(r.places))
		r.words.Spread(r.texts, 1)
	} else {
		cells.Spread(r.spread, 1)
	}
	finite := !isText && field.Role == rows.NumberLabel && !field.Unsigned && allFinite(cells.Values)
	if cells.Rows, cells.Values = cells.Rows[:0], cells.Values[:0]; finite {
		copy(r.labels, r.spread)
		return nil
	}
	for i, v := range r.spread {
		var keep bool
		var err error
		if isText {
			v, keep, err = r.textCell(c, r.texts[i])
		} else {
			v, keep, err = r.numberCell(field, v, boolean)
		}
		if err != nil {
			if v, keep, r.fault = r.missing.Excuse(field, r.line+i, c+1, err); r.fault != nil {
				return r.fault
			}
		}
		if r.dropped[i] = r.dropped[i] || !keep; field.Role >= rows.NumberLabel {
			r.labels[i] = v
		} else if v != 0 {
			cells.Rows, cells.Values = append(cells.Rows, int32(i)), append(cells.Values, v)
		}
	}
	return nil
}

// store writes so many entries to the block. Those of dropped rows go behind
// the others. The full columns, which have no zero, have not been counted.
func (r *columnReader) store(total int, full int32) {
	index, value := r.block.Room(total)
	places, front, back := r.places, int32(0), int32(total)
	for i, n := range places {
		n += full
		if r.missing.EndRow(&r.block, int(n), r.labels[i], !r.dropped[i]); r.dropped[i] {
			back -= n
			places[i] = back
		} else {
			places[i], front = front, front+n
		}
	}
	value = value[:len(index)]
	for c := 0; c < len(r.columns); c++ {
		cells := &r.columns[c]
		slot, values := r.fields[c].Slot, cells.Values[:len(cells.Rows)]
		if c+1 < len(r.columns) && len(values) == len(places) && len(r.columns[c+1].Values) == len(places) {
			// Two full columns take one pass over the rows.
			c++
			nextSlot, next := r.fields[c].Slot, r.columns[c].Values[:len(places)]
			for i, at := range places {
				*(*[2]int32)(index[at:]), *(*[2]float64)(value[at:]), places[i] = [2]int32{slot, nextSlot}, [2]float64{values[i], next[i]}, at+2
			}
			continue
		}
		for k, i := range cells.Rows {
			at := places[i]
			index[at], value[at], places[i] = slot, values[k], at+1
		}
	}
}
