package rows

import (
	"math"
	"slices"
	"sort"

	"gradmesh/data/internal/stream"
)

// MaxLevels limits the distinct values of a text column, and the classes.
const MaxLevels = 100_000

// Role is what a reader does with a column.
type Role uint8

const (
	// Skip passes over it.
	Skip Role = iota
	// Empty passes over a column that must hold nothing.
	Empty
	// Number stores it, with NaN for a value to impute.
	Number
	// Text stores its Code.
	Text
	// Aside stores a number that is never imputed, under the Slot of an Attribute.
	Aside
	// NumberLabel and TextLabel make a Number or Text the row's label.
	NumberLabel
	TextLabel
)

// Numeric reports whether the role reads a cell as a number.
func (r Role) Numeric() bool { return r == Number || r == Aside || r == NumberLabel }

// Field tells a reader about one column of its file.
type Field struct {
	Role Role
	// Slot is the index under which a Number or Text is stored.
	Slot int32
	// Column is its place among the set's columns, whose order may not be the file's.
	Column int
	// Name is for messages, and empty if the file has no names.
	Name string
	// Booleans lets a Number be true or false, which a model may have met as 1 and 0.
	Booleans bool
	// Unsigned refuses a negative number.
	Unsigned bool
	// Levels serves Text and TextLabel.
	Levels *Levels
}

// Admits reports whether the column may hold a finite number.
func (f *Field) Admits(value float64) bool { return !f.Unsigned || value >= 0 }

// Levels numbers the values of a text column as they come.
type Levels struct {
	// Values has each spelling; that with code c is at c-1.
	Values []string
	// Literal takes NA and ? as classes, not as signs of a missing label.
	Literal bool

	codes  map[string]float64
	absent []bool
}

// Code returns the cell's number, from 1, or 0 if there is no room for it.
func (l *Levels) Code(cell []byte) float64 {
	if code, ok := l.codes[string(cell)]; ok || len(l.Values) == MaxLevels {
		return code
	}
	if l.codes == nil {
		l.codes = map[string]float64{}
	}
	value, tidy := string(cell), stream.Tidy(cell)
	absent := tidy == "" || !l.Literal && IsAbsent(tidy)
	l.Values, l.absent = append(l.Values, value), append(l.absent, absent)
	l.codes[value] = float64(len(l.Values))
	return l.codes[value]
}

// IsAbsent reports whether text is a sign for a missing label. These are fewer
// than for a number, since "none" and "-" are good names for a class.
func IsAbsent(text string) bool {
	return slices.Contains([]string{"?", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", `\N`}, text)
}

// Absent reports whether a code stands for a missing label.
func (l *Levels) Absent(code float64) bool { return l.absent[int(code)-1] }

// MissingRule applies the user's rule for missing values.
type MissingRule struct {
	// Action is "drop" or "impute"; anything else refuses.
	Action string
	// Dropped counts rows.
	Dropped int
	// Mark keeps a dropped row's place, as an empty row whose label is NaN, for
	// labels that are joined to their rows by position.
	Mark bool
	// Findings has what Excuse recorded, and Sequence is that of the piece being read.
	Findings map[Topic]*Finding
	Sequence int64
}

var unknown = math.NaN()

// Fill decides on a missing cell: it returns the value to store and whether to
// keep the row, or a refusal. A label is never imputed.
func (m *MissingRule) Fill(role Role, cell string) (value float64, keep bool, err error) {
	switch {
	case m.Action == "impute" && role == Number:
		return unknown, true, nil
	case role == Aside && m.Action != "drop":
		return 0, false, flawed(NoAttribute, role, cell)
	case m.Action == "impute" || m.Action == "drop":
		return 0, false, nil
	case role == Number:
		return 0, false, flawed(NoNumber, role, cell)
	}
	return 0, false, flawed(NoLabel, role, cell)
}

// Text is Fill for any cell of a Text or TextLabel column.
func (m *MissingRule) Text(field *Field, cell []byte) (code float64, keep bool, err error) {
	if code = field.Levels.Code(cell); code == 0 {
		return 0, false, flawed(ManyLevels, field.Role, cell)
	}
	if field.Role == TextLabel && field.Levels.Absent(code) {
		return m.Fill(TextLabel, string(cell))
	}
	return code, true, nil
}

// EndRow completes a row of n entries, written to b's Room, or counts it as dropped.
func (m *MissingRule) EndRow(b *Block, n int, label float64, keep bool) {
	switch {
	case keep:
		b.Keep(n)
		b.EndRow(label)
	case m.Mark:
		b.EndRow(unknown)
	default:
		m.Dropped++
	}
}

// SortEntries orders a row by index.
func SortEntries(index []int32, value []float64) {
	sort.Sort(entries{index, value})
}

type entries struct {
	index []int32
	value []float64
}

func (e entries) Len() int           { return len(e.index) }
func (e entries) Less(i, j int) bool { return e.index[i] < e.index[j] }
func (e entries) Swap(i, j int) {
	e.index[i], e.index[j] = e.index[j], e.index[i]
	e.value[i], e.value[j] = e.value[j], e.value[i]
}
