package data

import (
	"math"

	"gradmesh/data/internal/number"
	"gradmesh/data/internal/rows"
	"gradmesh/data/internal/stream"
)

// batchReader turns the rows of a batch into those of a block.
type batchReader struct {
	batch
	layout  tableLayout
	fields  []rows.Field
	missing *rows.MissingRule
	// special lists, and ends with the number of columns, those that are not
	// numeric features stored as numbers.
	special []int
	slots   []int32

	block rows.Block
	// line counts the rows that were read for the block.
	line  int
	row   rows.Row
	fault *stream.Fault
}

func newBatchReader(layout tableLayout, fields []rows.Field, missing *rows.MissingRule) *batchReader {
	r := &batchReader{layout: layout, fields: fields, missing: missing}
	r.resize(layout, 1)
	for c, field := range fields[:min(len(fields), layout.columns)] {
		if r.slots = append(r.slots, field.Slot); field.Role != rows.Number || r.text[c] != nil {
			r.special = append(r.special, c)
		}
	}
	r.special = append(r.special, layout.columns)
	return r
}

func (r *batchReader) addRow(i int) *stream.Fault {
	switch {
	case r.layout.sparse == nil:
		r.addDense(i)
	case r.layout.columns == 0:
		r.addNumbered(r.entries.Row(i))
	default:
		r.addSparse(r.entries.Row(i))
	}
	switch label := r.layout.columns; r.layout.labels {
	case textLabels:
		r.putText(label, r.textLabels[i])
	case numberLabels:
		r.putNumber(label, r.numberLabels[i])
	}
	r.row.End(r.missing, &r.block)
	r.line++
	return r.fault
}

func (r *batchReader) addDense(i int) {
	width, c := r.layout.columns, 0
	numbers := r.numbers[i*width : (i+1)*width]
	r.row.Start(&r.block, width)
	for _, stop := range r.special {
		for c < stop {
			if c = r.putFinite(numbers[:stop], c); c < stop {
				r.putNumber(c, numbers[c])
				c++
			}
		}
		if c++; stop < width && r.text[stop] != nil {
			r.putText(stop, r.text[stop][i])
		} else if stop < width {
			r.putNumber(stop, numbers[stop])
		}
	}
}

// putFinite takes features from column c on, and returns the first column that is not finite.
func (r *batchReader) putFinite(numbers []float64, c int) int {
	index, value, n, slots := r.row.Index, r.row.Value, r.row.N, r.slots[:len(numbers)]
	for ; c < len(numbers); c++ {
		if v := numbers[c]; v != 0 {
			if math.IsNaN(v - v) {
				break
			}
			index[n], value[n] = slots[c], v
			n++
		}
	}
	r.row.N = n
	return c
}

// addSparse visits the entries, and the zeros of the special columns.
func (r *batchReader) addSparse(index []int32, value []float64) {
	r.row.Start(&r.block, len(index)+len(r.special))
	k := 0
	for _, stop := range r.special {
		for ; k < len(index) && int(index[k]) < stop; k++ {
			r.putNumber(int(index[k]), value[k])
		}
		v := 0.0
		if k < len(index) && int(index[k]) == stop {
			v, k = value[k], k+1
		}
		if stop < r.layout.columns {
			r.putNumber(stop, v)
		}
	}
}

// addNumbered has no columns to blame, so its first fault ends the reading.
func (r *batchReader) addNumbered(index []int32, value []float64) {
	r.row.Start(&r.block, len(index))
	for k, j := range index {
		field := rows.Field{Role: rows.Number, Slot: j}
		v, keep, err := r.numberCell(&field, value[k], false)
		if err != nil && r.fault == nil {
			r.fault = &stream.Fault{Line: r.line, Column: int(j) + 1, Cause: err.Error()}
		}
		r.row.Put(&field, v, keep)
	}
}

func (r *batchReader) putText(c int, text string) {
	value, keep, err := r.textCell(c, text)
	r.put(c, value, keep, err)
}

func (r *batchReader) putNumber(c int, v float64) {
	field := &r.fields[c]
	if field.Role.Numeric() && !math.IsNaN(v-v) && field.Admits(v) {
		r.row.Put(field, v, true)
		return
	}
	value, keep, err := r.numberCell(field, v, r.isBoolean(c))
	r.put(c, value, keep, err)
}

func (r *batchReader) put(c int, value float64, keep bool, err error) {
	if err != nil && r.fault == nil {
		value, keep, r.fault = r.missing.Excuse(&r.fields[c], r.line, c+1, err)
	}
	r.row.Put(&r.fields[c], value, keep)
}

func (r *batchReader) isBoolean(c int) bool {
	return c < len(r.layout.types) && r.layout.types[c].Kind == rows.Boolean
}

func (r *batchReader) textCell(c int, text string) (value float64, keepRow bool, err error) {
	return r.missing.Cell(&r.fields[c], number.Plain, []byte(text))
}

func (r *batchReader) numberCell(field *rows.Field, v float64, boolean bool) (value float64, keepRow bool, err error) {
	text := field.Role == rows.Text || field.Role == rows.TextLabel
	switch {
	case field.Role == rows.Skip:
		return 0, true, nil
	case math.IsInf(v, 0):
		return 0, false, &rows.CellError{Flaw: rows.Infinite, Cell: number.Format(v), Label: field.Role >= rows.NumberLabel}
	case math.IsNaN(v) && r.layout.types != nil:
		return r.missing.Cell(field, number.Plain, nil) // a null, which is an empty cell
	case text && boolean:
		return r.missing.Text(field, []byte(rows.SpellBoolean(v)))
	case text:
		return r.missing.Text(field, []byte(number.Format(v)))
	case math.IsNaN(v):
		return r.missing.Fill(field.Role, "NaN")
	}
	return field.Finite(v)
}
