package delimited

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"gradmesh/data/internal/number"
	"gradmesh/data/internal/rows"
	"gradmesh/data/internal/stream"
)

// Parser turns the rows of one file into blocks.
type Parser struct {
	Dialect
	fields  []rows.Field
	missing *rows.MissingRule
	// steps is the part of fields that the inner loop needs.
	steps []step
	// zeros is four cells of 0, as one word.
	zeros  uint64
	record record
	// line counts the lines of the piece before the row that anyRow reads.
	line int
}

type step struct {
	slot int32
	// numbers counts the Number columns from here on that a delimiter follows.
	numbers int32
}

// NewParser takes a field for each column.
func NewParser(d Dialect, fields []rows.Field, missing *rows.MissingRule) *Parser {
	p := &Parser{Dialect: d, fields: fields, missing: missing, steps: make([]step, len(fields))}
	p.zeros = ('0' | uint64(d.Delimiter)<<8) * 0x0001000100010001
	for c := len(fields) - 2; c >= 0; c-- {
		if fields[c].Role == rows.Number {
			p.steps[c] = step{fields[c].Slot, p.steps[c+1].numbers + 1}
		}
	}
	return p
}

// Parse appends the rows of text, which ends with a line break, and counts its lines.
func (p *Parser) Parse(text []byte, out *rows.Block) (lines int, fault *stream.Fault) {
	for i := 0; i < len(text); {
		if next := p.plainRow(text, i, out); next > 0 {
			i, lines = next, lines+1
			continue
		}
		p.line = lines
		if fault := p.anyRow(text, i, out); fault != nil {
			if fault.Line += lines; fault.Column > 0 && fault.Column <= len(p.fields) {
				fault.Name = p.fields[fault.Column-1].Name
			}
			return lines, fault
		}
		i, lines = p.record.next, lines+p.record.lines
	}
	return lines, nil
}

// plainRow is the fast twin of anyRow. It returns where the next row starts,
// or 0, having added nothing, on meeting anything out of the ordinary.
func (p *Parser) plainRow(text []byte, i int, out *rows.Block) int {
	index, value := out.Room(len(p.steps))
	n, label := 0, 0.0
	if text[p.skipBlanks(text, i)] == '#' {
		return 0
	}
	for c := 0; ; c++ {
		if p.steps[c].numbers > 0 {
			i, c, n = p.numberRun(text, i, c, n, index, value)
		}
		field := &p.fields[c]
		v, end := p.plainCell(text, p.skipBlanks(text, i), field)
		if end == 0 || !field.Admits(v) {
			return 0
		}
		if field.Role >= rows.NumberLabel {
			label = v
		} else if v != 0 {
			index[n], value[n] = field.Slot, v
			n++
		}
		if c == len(p.fields)-1 {
			i = end
			break
		}
		if stream.IsBreak(text[end]) {
			return 0
		}
		i = end + 1
	}
	for text[i] == p.Delimiter || p.isBlank(text[i]) {
		i++
	}
	if !stream.IsBreak(text[i]) {
		return 0
	}
	out.Keep(n)
	out.EndRow(label)
	return stream.NextLine(text, i)
}

// numberRun reads numbers from column c on, for as long as a delimiter follows
// each at once. It takes up to four zeros, or a whole number, in one step.
func (p *Parser) numberRun(text []byte, i, c, n int, index []int32, value []float64) (int, int, int) {
	steps, zeros, delimiter := p.steps, p.zeros, p.Delimiter
	for stop := c + int(steps[c].numbers); c < stop && i+8 <= len(text); {
		word := binary.LittleEndian.Uint64(text[i : i+8])
		if word == zeros && c+4 <= stop {
			i, c = i+8, c+4
			continue
		}
		if uint16(word) == uint16(zeros) {
			skipped := min(bits.TrailingZeros64(word^zeros)>>4, stop-c)
			i, c = i+2*skipped, c+skipped
			continue
		}
		whole, digits := number.Digits(word)
		v, end := float64(int64(whole)), i+digits
		if digits == 0 || text[end] != delimiter {
			if v, end = number.Scan(text, i, p.Numbers.Mark); end == i || text[end] != delimiter || delimiter == p.Numbers.Mark {
				break
			}
		}
		if v != 0 {
			index[n], value[n] = steps[c].slot, v
			n++
		}
		i, c = end+1, c+1
	}
	return i, c, n
}

// plainCell returns a cell's value and end, or an end of 0 to leave the row to anyRow.
func (p *Parser) plainCell(text []byte, i int, field *rows.Field) (value float64, end int) {
	numeric := field.Role.Numeric()
	if numeric && p.Delimiter != p.Numbers.Mark {
		if value, end = number.Scan(text, i, p.Numbers.Mark); end > i && p.endsCell(text[end]) {
			return value, end
		}
	}
	cell, end, fault := p.cell(text, i)
	if fault != nil || isEmpty(cell) || field.Role == rows.Empty || text[i] == '"' && stream.LineEnd(cell, 0) < len(cell) {
		return 0, 0
	}
	switch {
	case numeric:
		var n int
		if value, n = number.Scan(cell, 0, p.Numbers.Mark); n < len(cell) {
			return 0, 0
		}
	case field.Role != rows.Skip:
		if value = field.Levels.Code(cell); value == 0 || field.Role == rows.TextLabel && field.Levels.Absent(value) {
			return 0, 0
		}
	}
	return value, end
}

// anyRow reads the record at text[i:], which may also be blank or a comment.
func (p *Parser) anyRow(text []byte, i int, out *rows.Block) *stream.Fault {
	r, width := &p.record, len(p.fields)
	if fault := p.split(text, i, r); fault != nil {
		return fault
	}
	filled := used(r.cells)
	if comment, fault := p.isComment(r); comment || fault != nil || filled == 0 {
		return fault
	}
	if len(r.cells) < width && !p.Apostrophes {
		// Two cells, such as 'tis and dogs', may have passed for one in quotes.
		literal, again := p.Dialect, record{}
		if literal.Apostrophes = true; literal.split(text, i, &again) == nil && again.fits(width) {
			*r, filled = again, used(again.cells)
		}
	}
	if len(r.cells) < width {
		return shortRow(len(r.cells), width)
	}
	if filled > width {
		return longRow(filled, width)
	}
	var row rows.Row
	row.Start(out, width)
	for c, cell := range r.cells[:width] {
		field := &p.fields[c]
		value, keep, err := p.missing.Cell(field, p.Numbers, cell)
		if err != nil {
			line := p.line
			if r.lines > 1 {
				line += stream.CountLines(slices.Concat(r.cells[:c]...))
			}
			var fault *stream.Fault
			if value, keep, fault = p.missing.Excuse(field, line, c+1, err); fault != nil {
				fault.Line -= p.line
				return fault
			}
		}
		row.Put(field, value, keep)
	}
	row.End(p.missing, out)
	return nil
}

func (p *Parser) isComment(r *record) (bool, *stream.Fault) {
	first := p.fields[0].Role
	switch {
	case !r.hashed || p.Hash == HashComment:
		return r.hashed, nil
	case r.startsWithError():
		return false, nil
	case first.Numeric() || !r.mayBeRow(len(p.fields)):
		return true, nil
	case p.Hash == HashRows:
		return false, nil
	}
	return false, stream.Faultf(1, "the line starts with %s, and may be a comment or a row; say which with --comments yes or --comments no", stream.Quote(r.cells[0]))
}
