package data

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gradmesh/data/internal/delimited"
	"gradmesh/data/internal/number"
	"gradmesh/data/internal/rows"
	"gradmesh/data/internal/stream"
)

// batchSize is how many values are read at a time: enough to span a file's chunks.
const batchSize = 1 << 20

// blockEntries is about how many values go in a block, so that it stays in the cache.
const blockEntries = pieceSize / 8

// examineTable describes a table as if its last column held any separate labels.
func (l *loader) examineTable(s *source, formatName string) error {
	format, err := formatNamed(formatName)
	if err != nil {
		return err
	}
	if format.binary != nil && l.Format != "" && l.Format != format.name {
		return fmt.Errorf("the file is %s, though --format says %s", format.title, l.Format)
	}
	t, err := format.openTable(s.Path, l.Request)
	if err != nil {
		return err
	}
	layout := t.layout()
	switch err := t.close(); {
	case err != nil:
		return err
	case layout.rows == 0 || layout.columns == 0 && layout.sparse == nil:
		return delimited.ErrNoRows
	case layout.columns > delimited.MaxColumns:
		return fmt.Errorf("the table has %d columns, which is past the limit of %d", layout.columns, delimited.MaxColumns)
	}
	s.setFormat(format)
	s.setColumns(layout)
	if layout.shard != nil {
		return s.setShard(layout.shard)
	}
	return nil
}

func (s *source) setColumns(layout tableLayout) {
	numbers, words := delimited.Profile{Numbers: 1}, delimited.Profile{Words: 1}
	s.Columns = slices.Repeat([]delimited.Profile{numbers}, layout.columns)
	for _, c := range layout.textColumns {
		s.Columns[c] = words
	}
	switch layout.labels {
	case numberLabels:
		s.Columns = append(s.Columns, numbers)
	case textLabels:
		s.Columns = append(s.Columns, words)
	}
	s.SeparateLabels, s.LabelName, s.Dialect.Numbers = layout.labels != noLabels, layout.labelName, number.Plain
	names := layout.names
	if s.SeparateLabels && names != nil {
		names = append(slices.Clip(names), cmp.Or(layout.labelName, "label"))
	}
	s.Names = distinctNames(names)
}

// readTable reads this rank's range of rows.
func (l *loader) readTable(g Group, index int, format format) {
	sequence := firstSequence(index + g.Rank())
	t, err := format.openTable(l.sources[index].Path, l.Request)
	if err != nil {
		l.fail(sequence, err)
		return
	}
	layout := t.layout()
	step := max(1, batchSize/max(1, layout.columns))
	if sparse := layout.sparse; sparse != nil {
		step = max(1, blockEntries/(1+sparse.entries/layout.rows))
		l.own.SawZero, l.own.End = l.own.SawZero || sparse.base == 0, max(l.own.End, sparse.end)
	}
	lo, end := layout.rows*g.Rank()/g.Size(), layout.rows*(g.Rank()+1)/g.Size()
	r := batchReader{fields: l.fields(index), missing: &l.missingRule, layout: layout}
	for ; lo < end && err == nil; lo += step {
		hi := min(lo+step, end)
		r.resize(layout, hi-lo)
		if err = t.read(lo, hi, &r.batch); err != nil {
			break
		}
		for i, first := 0, 0; i < hi-lo; i++ {
			if fault := r.row(i); fault != nil {
				fault.Line, err = i-first, fault
				break
			}
			if len(r.block.Index) > blockEntries || i == hi-lo-1 {
				l.keep(&r.block, sequence, i+1-first)
				r.block.Reset()
				first, sequence = i+1, sequence+1
			}
		}
	}
	if err = cmp.Or(err, t.close()); err != nil {
		l.fail(sequence, err)
	}
}

// batchReader turns the rows of a batch into those of a block.
type batchReader struct {
	batch
	layout  tableLayout
	fields  []rows.Field
	missing *rows.MissingRule
	block   rows.Block
}

func (r *batchReader) row(i int) *stream.Fault {
	width := r.layout.columns
	index, value := r.block.Room(width)
	n, label, keepRow := 0, 0.0, true
	if r.layout.sparse != nil {
		givenIndex, givenValue := r.entries.Row(i)
		index, value = r.block.Room(len(givenIndex))
		n = copy(index, givenIndex)
		copy(value, givenValue)
	}
	numbers, hasText := r.numbers[i*width:(i+1)*width], len(r.layout.textColumns) > 0
	for c := range r.fields {
		field := &r.fields[c]
		var v float64
		var err error
		keep := true
		switch {
		case hasText && c < width && r.text[c] != nil:
			v, keep, err = r.textCell(field, r.text[c][i])
		case c < len(numbers) && field.Role == rows.Number && numbers[c]-numbers[c] == 0:
			v = numbers[c]
		case c < len(numbers):
			v, keep, err = r.numberCell(field, numbers[c])
		case r.layout.labels == textLabels:
			v, keep, err = r.textCell(field, r.textLabels[i])
		default:
			v, keep, err = r.numberCell(field, r.numberLabels[i])
		}
		if err != nil {
			return &stream.Fault{Column: c + 1, Name: field.Name, Cause: err.Error()}
		}
		if keepRow = keepRow && keep; field.Role >= rows.NumberLabel {
			label = v
		} else if v != 0 {
			index[n], value[n] = field.Slot, v
			n++
		}
	}
	r.missing.EndRow(&r.block, n, label, keepRow)
	return nil
}

func (r *batchReader) textCell(field *rows.Field, text string) (value float64, keepRow bool, err error) {
	switch field.Role {
	case rows.Skip:
		return 0, true, nil
	case rows.Text, rows.TextLabel:
		return r.missing.Text(field, []byte(text))
	case rows.NumberLabel:
		return 0, false, fmt.Errorf("the label %s is text, but the model predicts a number", stream.Quote(text))
	}
	return 0, false, fmt.Errorf("%s is text, but the model needs a number", stream.Quote(text))
}

func (r *batchReader) numberCell(field *rows.Field, v float64) (value float64, keepRow bool, err error) {
	switch {
	case field.Role == rows.Skip:
		return 0, true, nil
	case math.IsInf(v, 0):
		return 0, false, fmt.Errorf("%v is not a finite number", v)
	case field.Role == rows.Text || field.Role == rows.TextLabel:
		return r.missing.Text(field, []byte(number.Format(v)))
	case math.IsNaN(v):
		return r.missing.Fill(field.Role, "NaN")
	}
	return v, true, nil
}
