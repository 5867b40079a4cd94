package data

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// maxWarnedColumns get a warning of one kind each. Further ones share a list.
const maxWarnedColumns = 5

func (l *loader) notef(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !slices.Contains(l.notes, note) {
		l.notes = append(l.notes, note)
	}
}

// warnf makes a note that is also a warning.
func (l *loader) warnf(format string, args ...any) {
	l.notef(format, args...)
	if warning := fmt.Sprintf(format, args...); !slices.Contains(l.warnings, warning) {
		l.warnings = append(l.warnings, warning)
	}
}

// warnOfMoreColumns lists the features past those that had their own warnings.
func (l *loader) warnOfMoreColumns(features []int, fault string) {
	var names []string
	for _, j := range features[min(len(features), maxWarnedColumns):] {
		names = append(names, l.schema.Name(j))
	}
	if names != nil {
		l.warnf("more columns %s: %s", fault, list(names, 10))
	}
}

// featureTitle names a numeric feature, or theLabel, in a message.
func (l *loader) featureTitle(j int) string {
	switch {
	case j == theLabel && l.schema.Label == "label":
		return "the label"
	case j == theLabel:
		return fmt.Sprintf("the label %q", l.schema.Label)
	case l.sparse():
		return "feature " + l.schema.Name(j)
	}
	return fmt.Sprintf("the column %q", l.schema.Name(j))
}

// rowAt is a row of the piece with that Sequence, counted from 0.
type rowAt struct {
	Sequence int64
	Row      int
}

// findCell names the file and the row where a feature, or theLabel, first has
// a value. It is collective, and needs the rows where they were parsed.
func (l *loader) findCell(feature int, value float64) string {
	at := allReduce(l.group, l.firstRowWith(feature, value), func(all []rowAt) rowAt {
		return slices.MinFunc(all, func(a, b rowAt) int { return cmp.Compare(a.Sequence, b.Sequence) })
	})
	index := l.sourceAt(at.Sequence)
	row, rows, lines := at.Row+1, 0, 0
	for _, p := range l.total.Pieces {
		if l.sourceAt(p.Sequence) != index {
			continue
		}
		if rows, lines = rows+p.Rows, lines+p.Lines; p.Sequence < at.Sequence {
			row += p.Rows
		}
	}
	s := &l.sources[index]
	path := cmp.Or(s.Path, formatSynthetic)
	// Rows do not keep their lines, so those are known only where each line is a row.
	switch {
	case lines == rows:
		return fmt.Sprintf("%s, %s %d", path, s.unit(), s.Line+row)
	case l.total.Dropped > 0:
		return fmt.Sprintf("%s, row %d of those kept", path, row)
	}
	return fmt.Sprintf("%s, row %d of the data", path, row)
}

func (l *loader) firstRowWith(feature int, value float64) rowAt {
	var at rowAt
	for _, b := range l.blocks {
		if b.Sequence != at.Sequence {
			at = rowAt{Sequence: b.Sequence}
		}
		for i, cell := range b.Labels {
			if feature != theLabel {
				index, values := b.Row(i)
				cell = 0
				if k, ok := slices.BinarySearch(index, int32(feature)); ok {
					cell = values[k]
				}
			}
			if cell == value {
				return at
			}
			at.Row++
		}
	}
	return rowAt{Sequence: math.MaxInt64}
}
