package rows

import (
	"errors"
	"fmt"
	"maps"
	"strings"

	"gradmesh/data/internal/number"
	"gradmesh/data/internal/stream"
)

// Flaw is a fault of one cell, which leaves the rest of the file readable.
type Flaw uint8

const (
	// NoNumber and NoLabel are missing values.
	NoNumber Flaw = iota
	NoLabel
	// Word stands where a number should.
	Word
	// Grouped is a number with a thousands separator, in a file that began without.
	Grouped
	// OtherMark is a number with the other decimal mark.
	OtherMark
	Infinite
	// Filled is a value in a column that began empty.
	Filled
	// ManyLevels is a value past MaxLevels.
	ManyLevels
	// NoAttribute is a missing weight or offset.
	NoAttribute
	// Negative is a weight or a count below 0.
	Negative
)

// CellError is a flaw and its cell. It is worded late, since there may be millions.
type CellError struct {
	Flaw Flaw
	Cell string
	// Label is true if the cell is its row's label.
	Label bool
}

func (e *CellError) Error() string {
	shown := stream.Quote(e.Cell)
	if shown == `""` {
		shown = "the cell is empty"
	}
	switch e.Flaw {
	case NoNumber:
		return fmt.Sprintf("a number is missing (%s); use --missing drop or --missing impute", shown)
	case NoLabel:
		return fmt.Sprintf("the label is missing (%s); --missing drop leaves such rows out", shown)
	case NoAttribute:
		return fmt.Sprintf("a weight or offset is missing (%s), and is never imputed; --missing drop leaves such rows out", shown)
	case Negative:
		if e.Label {
			return fmt.Sprintf("the label %s is negative, but the loss takes counts; correct it, or choose another --loss", shown)
		}
		return fmt.Sprintf("the weight %s is negative; correct it", shown)
	case Grouped, OtherMark:
		return shown + " is not a number; say which mark is the decimal one with --decimal point or --decimal comma"
	case Infinite:
		return shown + " is not a finite number"
	case Filled:
		return shown + " stands in a column that is empty in the first rows; leave it out with --ignore, or name it in a header"
	case ManyLevels:
		return fmt.Sprintf("more than %d different values, which is the limit", MaxLevels)
	}
	return shown + " is not a number; correct it"
}

func flawed[T string | []byte](flaw Flaw, role Role, cell T) error {
	return &CellError{flaw, string(cell), role >= NumberLabel}
}

// Finite is Cell for a finite number.
func (f *Field) Finite(v float64) (value float64, keep bool, err error) {
	if !f.Admits(v) {
		return 0, false, flawed(Negative, f.Role, number.Format(v))
	}
	return v, true, nil
}

// Cell reads any cell of a text file. It returns the value to store and whether
// to keep the row, or a refusal.
func (m *MissingRule) Cell(field *Field, style number.Style, cell []byte) (value float64, keep bool, err error) {
	switch field.Role {
	case Skip:
		return 0, true, nil
	case Empty:
		if stream.Tidy(cell) != "" {
			err = flawed(Filled, Empty, cell)
		}
		return 0, true, err
	case Text, TextLabel:
		return m.Text(field, cell)
	}
	value, kind := style.Parse(cell)
	switch {
	case kind == number.Finite:
		return field.Finite(value)
	case kind == number.Missing:
		return m.Fill(field.Role, string(cell))
	case kind == number.Infinite:
		return 0, false, flawed(Infinite, field.Role, cell)
	case field.Booleans && strings.EqualFold(stream.Tidy(cell), "true"):
		return 1, true, nil
	case field.Booleans && strings.EqualFold(stream.Tidy(cell), "false"):
		return 0, true, nil
	case field.Name != "" && stream.Tidy(cell) == field.Name:
		return 0, false, fmt.Errorf("%s is not a number; the header is repeated here, so remove the line", stream.Quote(cell))
	}
	for flaw, mark := range [...]byte{style.Mark, '.' + ',' - style.Mark} {
		if _, kind := (number.Style{Mark: mark, Grouped: true}).Parse(cell); kind == number.Finite {
			return 0, false, flawed(Grouped+Flaw(flaw), field.Role, cell)
		}
	}
	return 0, false, flawed(Word, field.Role, cell)
}

// Topic is one flaw in one of the set's columns.
type Topic struct {
	Column int
	Flaw   Flaw
}

// FewValues is the most different values that suggest a column of categories.
const FewValues = 32

// A Finding counts the cells of a Topic.
type Finding struct {
	Cells int
	// First is the first of them, in the piece with that Sequence.
	First    stream.Fault
	Sequence int64
	// Spellings has the different ones, or more than FewValues of them.
	Spellings map[string]bool
}

// Merged adds up two ranks' findings, of which the other may be nil.
func (f *Finding) Merged(other *Finding) *Finding {
	sum := *f
	if sum.Spellings = maps.Clone(f.Spellings); other == nil {
		return &sum
	}
	if other.Sequence < f.Sequence {
		sum.First, sum.Sequence = other.First, other.Sequence
	}
	sum.Cells += other.Cells
	maps.Copy(sum.Spellings, other.Spellings)
	return &sum
}

// Excuse records a cell's flaw, so that the reading goes on and finds the
// others. It returns what Cell would, and an error only if err is no flaw.
func (m *MissingRule) Excuse(field *Field, line, column int, err error) (value float64, keep bool, fault *stream.Fault) {
	place := func() stream.Fault {
		return stream.Fault{Line: line, Column: column, Name: field.Name, Cause: err.Error()}
	}
	flaw, ok := errors.AsType[*CellError](err)
	if !ok {
		return 0, false, new(place())
	}
	topic := Topic{field.Column, flaw.Flaw}
	found := m.Findings[topic]
	if found == nil {
		if m.Findings == nil {
			m.Findings = map[Topic]*Finding{}
		}
		found = &Finding{First: place(), Sequence: m.Sequence, Spellings: map[string]bool{}}
		m.Findings[topic] = found
	}
	if found.Cells++; len(found.Spellings) <= FewValues {
		found.Spellings[flaw.Cell[:min(len(flaw.Cell), 64)]] = true
	}
	if field.Role == Number {
		value = unknown
	}
	return value, !flaw.Label, nil
}
