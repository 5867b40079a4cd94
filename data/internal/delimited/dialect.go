package delimited

import (
	"bytes"
	"slices"

	"gradmesh/data/internal/number"
	"gradmesh/data/internal/stream"
)

// line is a record of the sample that is not blank.
type line struct {
	record
	// start is its offset, and number counts the lines before it.
	start, number int
}

// sample splits up to limit records. It stops at the first fault.
func (d Dialect) sample(head []byte, limit int) (lines []line, fault *stream.Fault) {
	const mostCells = 1 << 16
	for i, n, plain, cells := 0, 0, 0, 0; i < len(head) && plain < limit && (cells < mostCells || plain < 20); {
		l := line{start: i, number: n}
		if len(lines) > 0 {
			l.cells = make([][]byte, 0, len(lines[len(lines)-1].cells))
		}
		if fault := d.split(head, i, &l.record); fault != nil {
			fault.Line += n
			return lines, fault
		}
		if used(l.cells) > 0 {
			lines = append(lines, l)
			if !l.hashed {
				plain, cells = plain+1, cells+len(l.cells)
			}
		}
		i, n = l.next, n+l.lines
	}
	return lines, nil
}

// withoutComments takes lines that start with # for comments, unless the rows
// are such lines, as when each starts with a colour. Then it says so in d.
func (d *Dialect) withoutComments(lines []line) []line {
	kept := slices.DeleteFunc(slices.Clone(lines), func(l line) bool { return l.hashed && (d.Hash == HashComment || !l.startsWithError()) })
	wider := slices.DeleteFunc(slices.Clone(lines), func(l line) bool { return l.hashed && (len(l.cells) < 2 || !l.mayBeRow(len(l.cells))) })
	if d.Hash == HashUnsure && len(kept) <= 1 && len(wider) > 2 && wider[len(wider)-1].hashed {
		d.Hash = HashRows
		return wider
	}
	return kept
}

func isNumber(cell []byte) bool {
	if _, end := number.Scan(cell, 0, '.'); end == len(cell) {
		return end > 0
	}
	asPoint, asComma := readings(cell)
	return asPoint || asComma
}

// readings says under which decimal marks a cell is a number.
func readings(cell []byte) (asPoint, asComma bool) {
	if _, end := number.Scan(cell, 0, 0); end == len(cell) {
		return end > 0, end > 0
	}
	if !bytes.ContainsAny(cell, "0123456789") {
		return false, false
	}
	_, point := number.Style{Mark: '.', Grouped: true}.Parse(cell)
	_, comma := number.Style{Mark: ',', Grouped: true}.Parse(cell)
	return point == number.Finite, comma == number.Finite
}

// usualWidth is the count of cells that most lines have, lines with a number
// first, so that a long preamble does not outvote a short table. Of two counts
// that are equally common it is the first.
func usualWidth(lines []line) (width int) {
	votes := map[int]int{}
	for _, l := range lines {
		votes[len(l.cells)]++
		if mostlyNumbers(l.cells[:min(len(l.cells), 8)]) {
			votes[len(l.cells)] += 3
		}
	}
	for _, l := range lines {
		if votes[len(l.cells)] > votes[width] {
			width = len(l.cells)
		}
	}
	return width
}

func countNumbers(cells [][]byte) (numbers, filled int) {
	for _, cell := range cells {
		if isNumber(cell) {
			numbers++
		}
		if !isEmpty(cell) {
			filled++
		}
	}
	return numbers, filled
}

func mostlyNumbers(cells [][]byte) bool {
	numbers, filled := countNumbers(cells)
	return 2*numbers > filled
}

// findDelimiter picks the mark that gives rows of one width and the most numbers.
func findDelimiter(head []byte, hash Hash) byte {
	best, bestScore := byte(','), 0.0
	for _, mark := range []byte("\t;|, ") {
		if bytes.IndexByte(head, mark) < 0 && (mark != ' ' || bytes.IndexByte(head, '\t') < 0) {
			continue
		}
		if score := (Dialect{Delimiter: mark, Hash: hash}).score(head, bestScore > 0); score > bestScore {
			best, bestScore = mark, score
		}
	}
	return best
}

func (d Dialect) score(head []byte, rival bool) float64 {
	lines, _ := d.sample(head, 100)
	lines = d.withoutComments(lines)
	width := usualWidth(lines)
	if width < 2 {
		return 0
	}
	var regular, numbers, filled, spaced, alike int
	headerSemicolons := 0
	if rival && d.Delimiter == ',' && len(lines[0].cells) == 1 {
		headerSemicolons = countSemicolons(lines[0].cells)
	}
	for _, l := range lines {
		if len(l.cells) != width {
			continue
		}
		cells := l.cells[:min(width, 64)]
		n, f := countNumbers(cells)
		regular, numbers, filled = regular+1, numbers+n, filled+f
		if d.Delimiter == ' ' && slices.ContainsFunc(cells, func(c []byte) bool { return bytes.ContainsAny(c, ",;|") && !isNumber(c) }) {
			spaced++
		}
		if headerSemicolons > 0 && countSemicolons(l.cells) == headerSemicolons {
			alike++
		}
	}
	score := float64(regular)/float64(len(lines)) + float64(numbers)/float64(2*filled+1)
	switch {
	case d.Delimiter == '\t':
		score += 0.2 // a tab is rarely part of a cell
	case rival && 2*spaced > regular:
		return 0 // the spaces only pad another delimiter, or belong to text
	case alike > 0 && alike == regular:
		return 0 // semicolons split the header and every row alike, so the commas are decimal
	}
	return score
}

func countSemicolons(cells [][]byte) (n int) {
	for _, cell := range cells {
		n += bytes.Count(cell, []byte{';'})
	}
	return n
}

// findStyle decides on the decimal mark from the numbers that allow only one.
func findStyle(body []line, delimiter byte) (style number.Style, warning string, fault *stream.Fault) {
	var points, commas int
	var doubt *stream.Fault
	var pointed []byte
	for _, l := range body {
		for c, cell := range l.cells {
			point, comma := bytes.IndexByte(cell, '.') >= 0, bytes.IndexByte(cell, ',') >= 0
			if !point && !comma || !comma && points > 100 && commas == 0 {
				continue
			}
			asPoint, asComma := readings(cell)
			switch {
			case asPoint && asComma && comma && doubt == nil:
				doubt = stream.Faultf(c+1, "%s may have a decimal comma or a thousands separator; say which with --decimal comma or --decimal point", stream.Quote(cell))
				doubt.Line = l.number
			case asPoint && asComma:
				pointed = cell
			case asPoint:
				points++
			case asComma:
				commas++
			}
			style.Grouped = style.Grouped || point && comma && (asPoint || asComma)
		}
	}
	style.Mark = '.'
	switch {
	case commas > points:
		style.Mark = ','
	case points == 0 && doubt != nil:
		fault = doubt
	case points == 0 && pointed != nil && delimiter == ';':
		warning = "read the point in " + stream.Quote(pointed) + " as a decimal mark; if it separates thousands, use --decimal comma"
	}
	return style, warning, fault
}
