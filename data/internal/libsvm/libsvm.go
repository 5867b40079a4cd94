// Package libsvm reads the sparse text format of LIBSVM and SVM-light:
//
//	label [qid:N] index:value ... [# comment]
package libsvm

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strconv"

	"gradmesh/data/internal/number"
	"gradmesh/data/internal/rows"
	"gradmesh/data/internal/stream"
)

// MaxIndex limits the features, so that a stray index cannot claim all memory.
const MaxIndex = 1 << 25

// Parser turns lines into blocks, with the indices as the file has them.
type Parser struct {
	// Labelled rows start with a label, whose role is NumberLabel, TextLabel or Skip.
	Labelled bool
	Label    rows.Field
	Missing  *rows.MissingRule
	// OneBased refuses index 0.
	OneBased bool

	// SawZero and End tell of the indices so far: End is past the highest.
	SawZero bool
	End     int
}

func isBlank(c byte) bool { return c == ' ' || c == '\t' }

func endsToken(c byte) bool { return isBlank(c) || endsRow(c) }

// endsRow includes the end-of-file mark of DOS.
func endsRow(c byte) bool { return stream.IsBreak(c) || c == '#' || c == '\x1a' }

func skipBlanks(text []byte, i int) int {
	for isBlank(text[i]) {
		i++
	}
	return i
}

func tokenAt(text []byte, i int) []byte {
	end := i
	for !endsToken(text[end]) {
		end++
	}
	return text[i:end]
}

// Parse appends the rows of text, which ends with a line break, and counts its lines.
func (p *Parser) Parse(text []byte, out *rows.Block) (lines int, fault *stream.Fault) {
	// No line has more entries than this, so the room need not be checked again.
	index, value := out.Room(bytes.Count(text, []byte{':'}))
	for start := 0; start < len(text); lines++ {
		i := skipBlanks(text, start)
		if !endsRow(text[i]) {
			r := row{index: index, value: value, keep: true}
			var err error
			if i, err = p.row(text, i, &r); err != nil {
				return lines, &stream.Fault{Line: lines, Column: i - start + 1, Cause: err.Error()}
			}
			if p.Missing.EndRow(out, r.n, r.label, r.keep); r.keep {
				index, value = index[r.n:], value[r.n:]
			}
		}
		start = stream.NextLine(text, i)
	}
	return lines, nil
}

type row struct {
	index []int32
	value []float64
	n     int
	label float64
	keep  bool
}

// row reads one line, and returns where its entries end or where the fault is.
func (p *Parser) row(text []byte, i int, r *row) (int, error) {
	if p.Labelled {
		token := tokenAt(text, i)
		var err error
		if r.label, r.keep, err = p.label(token); err != nil {
			return i, err
		}
		i += len(token)
	}
	first, tidy := i, true
	for {
		i, r.n = plainEntries(text, skipBlanks(text, i), r.n, r.index, r.value)
		if i = skipBlanks(text, i); endsRow(text[i]) {
			break
		}
		token := tokenAt(text, i)
		if err := p.entry(token, r); err != nil {
			return i, err
		}
		i += len(token)
	}
	index, value := r.index[:r.n], r.value[:r.n]
	previous := int32(-1)
	for k, j := range index {
		if j <= previous || value[k] == 0 {
			tidy = false
		}
		previous = j
	}
	if !tidy {
		rows.SortEntries(index, value)
		for k := 1; k < len(index); k++ {
			if index[k] == index[k-1] {
				return findEntry(text, first, index[k], 2), fmt.Errorf("index %d appears twice in the row", index[k])
			}
		}
	}
	if r.n > 0 && index[0] == 0 && p.OneBased {
		return findEntry(text, first, 0, 1), fmt.Errorf("index 0 appears, but indices start at 1; if this file counts from 0, use --index-base 0")
	}
	if r.n > 0 && r.keep {
		p.SawZero, p.End = p.SawZero || index[0] == 0, max(p.End, int(index[r.n-1])+1)
	}
	if !tidy {
		r.n = 0
		for k, v := range value {
			if v != 0 {
				index[r.n], value[r.n] = index[k], v
				r.n++
			}
		}
	}
	return i, nil
}

// plainEntries is the fast twin of entry, for as long as entries are ordinary.
func plainEntries(text []byte, i, n int, index []int32, value []float64) (int, int) {
	for i+24 <= len(text) {
		window := (*[24]byte)(text[i:])
		j, digits := number.Digits(binary.LittleEndian.Uint64(window[:8]))
		if digits == 0 || window[digits&15] != ':' || j > MaxIndex {
			break
		}
		at := digits + 1
		word := binary.LittleEndian.Uint64(window[at&15:])
		v, end := 1.0, i+at+1
		if uint16(word) != '1'|' '<<8 {
			whole, digits := number.Digits(word)
			if v, end = float64(int64(whole)), i+at+digits; digits == 0 || text[end] != ' ' {
				if v, end = number.Scan(text, i+at, '.'); end == i+at || !endsToken(text[end]) {
					break
				}
			}
		}
		index[n], value[n] = int32(j), v
		if i, n = end, n+1; text[i] != ' ' {
			break
		}
		i++
	}
	return i, n
}

func (p *Parser) label(token []byte) (label float64, keep bool, err error) {
	if p.Label.Role == rows.NumberLabel {
		if label, end := number.Scan(token, 0, '.'); end == len(token) {
			return p.Label.Finite(label)
		}
	}
	if isEntry(token) {
		return 0, false, fmt.Errorf("the row starts with %s, and so has no label", stream.Quote(token))
	}
	if len(token) > 1 && token[0]-'0' <= 9 && slices.Contains(token, ',') {
		return 0, false, fmt.Errorf("%s is a list of labels; a row takes only one", stream.Quote(token))
	}
	switch p.Label.Role {
	case rows.Skip:
		return 0, true, nil
	case rows.TextLabel:
		return p.Missing.Text(&p.Label, token)
	}
	label, kind := number.Plain.Parse(token)
	if kind == number.Missing {
		return p.Missing.Fill(rows.NumberLabel, string(token))
	}
	if kind != number.Finite {
		return label, true, fmt.Errorf("the label %s is not a finite number", stream.Quote(token))
	}
	return p.Label.Finite(label)
}

func (p *Parser) entry(token []byte, r *row) error {
	if bytes.HasPrefix(token, []byte("qid:")) {
		return nil
	}
	if !isEntry(token) {
		return fmt.Errorf("%s is not of the form index:value", stream.Quote(token))
	}
	key, cell, _ := bytes.Cut(token, []byte{':'})
	j, err := strconv.Atoi(string(key))
	if err != nil || j > MaxIndex {
		return fmt.Errorf("index %s is past the limit of %d features", stream.Quote(key), MaxIndex)
	}
	v, kind := number.Plain.Parse(cell)
	if kind == number.Missing {
		var keep bool
		if v, keep, err = p.Missing.Fill(rows.Number, string(cell)); !keep {
			v, r.keep = math.NaN(), false
		}
	} else if kind != number.Finite {
		err = fmt.Errorf("the value in %s is not a finite number", stream.Quote(token))
	}
	r.index[r.n], r.value[r.n] = int32(j), v
	r.n++
	return err
}

// isEntry reports whether a token starts with an index and a colon.
func isEntry(token []byte) bool {
	rest := bytes.TrimLeft(token, "0123456789")
	return len(rest) < len(token) && len(rest) > 0 && rest[0] == ':'
}

// findEntry returns where the nth entry with the given index starts.
func findEntry(text []byte, i int, index int32, nth int) int {
	for {
		i = skipBlanks(text, i)
		token := tokenAt(text, i)
		key, _, _ := bytes.Cut(token, []byte{':'})
		if j, err := strconv.Atoi(string(key)); err == nil && j == int(index) {
			if nth--; nth == 0 {
				return i
			}
		}
		i += len(token)
	}
}
