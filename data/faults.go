package data

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"gradmesh/data/internal/rows"
	"gradmesh/data/internal/survey"
	"gradmesh/data/plural"
)

// The readers go on past a faulty cell, so that one reading finds every faulty
// column, even in a pipe. This file words what they found; cures.go finds the flags.

// A complaint is a fault, and what would mend it.
type complaint struct {
	// column is noColumn for a fault of the file as a whole.
	column  int
	message string
	cure    cure
	// cells counts the missing values, and sequence places the first faulty cell.
	cells    int
	sequence int64
}

const noColumn = -1

func (l *loader) complain(column int, message string, c cure) {
	l.complaints = append(l.complaints, complaint{column: column, message: message, cure: c})
}

// diagnose returns the refusal of a set that has been read, or nil. It is collective.
func (l *loader) diagnose() error {
	few := l.fewValues()
	found := l.cellComplaints(l, few)
	if l.labels != nil {
		found = append(found, l.cellComplaints(l.labels, few)...)
	}
	for c := range l.columns {
		if l.levels[c] != nil {
			found = append(found, l.levelComplaints(c)...)
		}
	}
	slices.SortStableFunc(found, func(a, b complaint) int { return a.column - b.column })
	if l.complaints = append(l.complaints, found...); len(l.complaints) == 0 {
		return nil
	}
	report := l.newReport()
	report.Rows = l.rowCount + l.total.Dropped
	report.Flags, report.Complete = l.advise(report.Rows)
	l.measureColumns(report)
	return report
}

// refuse ends with a fault that stopped the reading, after those that precede it.
func (l *loader) refuse(err error) error {
	if l.bindings == nil || l.levels == nil {
		if len(l.complaints) == 0 {
			return err
		}
		l.columns = nil
	}
	if stop := l.total.Failure; stop != nil {
		for _, c := range l.cellComplaints(l, nil) {
			if c.sequence <= stop.Sequence {
				l.complaints = append(l.complaints, c)
			}
		}
	}
	l.complain(noColumn, err.Error(), cure{})
	return l.newReport()
}

func (l *loader) newReport() *survey.Report {
	report := &survey.Report{Description: l.describeFormat(), Format: l.sources[0].Format}
	for _, c := range l.complaints {
		report.Faults = append(report.Faults, survey.Fault{Column: c.column + 1, Message: c.message})
	}
	for _, column := range l.columns {
		if report.Columns = append(report.Columns, survey.Column{Name: column.Name, Kind: column.Kind}); column.Kind == KindLabel {
			report.Label = column.Name
		}
	}
	return report
}

// cellComplaints words the findings of l, or of the loader of its labels.
func (l *loader) cellComplaints(reader *loader, few map[int]bool) (complaints []complaint) {
	findings := reader.total.Findings
	for _, topic := range slices.SortedFunc(maps.Keys(findings), func(a, b rows.Topic) int { return cmp.Or(a.Column-b.Column, int(a.Flaw)-int(b.Flaw)) }) {
		found, c := findings[topic], topic.Column
		if reader != l {
			c = l.labelColumn()
		}
		message := reader.place(found.Sequence, found.First)
		if topic.Flaw == rows.ManyLevels {
			message = l.columnTitle(c) + " has " + found.First.Cause // where depends on the number of ranks
		} else if found.Cells > 1 && reader.total.Failure == nil {
			message += fmt.Sprintf(" (%s in all)", plural.Count(found.Cells, "such cell"))
		}
		complaints = append(complaints, complaint{c, message, l.cureOfCells(c, topic.Flaw, found, few[c], reader), found.Cells, found.Sequence})
	}
	return complaints
}

func (l *loader) columnTitle(c int) string {
	if l.labels != nil && c == l.labelColumn() {
		return l.labels.title() + ": the label"
	}
	return fmt.Sprintf("%s: column %d (%q)", l.title(), c+1, l.columns[c].Name)
}

// levelComplaints refuses a text column that only seemed to be one.
func (l *loader) levelComplaints(c int) []complaint {
	if l.fitted || l.total.Findings[rows.Topic{Column: c, Flaw: rows.ManyLevels}] != nil {
		return nil
	}
	levels, counts := l.countedLevels(c)
	label, why := l.columns[c].Kind == KindLabel, ""
	if len(levels) > rows.MaxLevels {
		why = fmt.Sprintf("has %v", &rows.CellError{Flaw: rows.ManyLevels})
	} else if !l.categorical[l.columns[c].Name] {
		if why = misreadingOf(levels, counts, l.rowCount); why != "" && label {
			why += "; it is the label, so correct it, or name it in --categorical; if another is, name that in --label and this in --ignore"
		} else if why != "" {
			why += "; correct it, or name it in --categorical or --ignore"
		}
	}
	if why == "" {
		return nil
	}
	return []complaint{{column: c, message: l.columnTitle(c) + " " + why, cure: l.cureOfColumn(c, l.areFew(len(levels)))}}
}

// fewValues finds the numeric columns with words that have few different values in
// all, and no fractions.
func (l *loader) fewValues() map[int]bool {
	values, label := map[int]map[float64]bool{}, l.labelColumn()
	spellings := map[int]int{}
	for _, reader := range []*loader{l, l.labels} {
		for topic, found := range reader.findings() {
			if c := topic.Column; topic.Flaw == rows.Word {
				if reader != l {
					c = label
				}
				values[c], spellings[c] = map[float64]bool{}, len(found.Spellings)
			}
		}
	}
	if len(values) == 0 || l.fitted {
		return nil
	}
	add := func(set map[float64]bool, v float64) {
		if set != nil && len(set) <= rows.FewValues && !math.IsNaN(v) {
			set[v] = true
		}
	}
	columnOf := indicesWhere(l.columns, Column.isFeature)
	for _, b := range l.blocks {
		for k := 0; !l.sparse() && k < len(b.Index); k++ {
			add(values[columnOf[b.Index[k]]], b.Value[k])
		}
		for _, v := range b.Labels {
			add(values[label], v)
		}
	}
	return allReduce(l.group, values, func(all []map[int]map[float64]bool) map[int]bool {
		few := map[int]bool{}
		for c, set := range values {
			for _, other := range all[1:] {
				maps.Copy(set, other[c])
			}
			few[c] = l.areFew(len(set)+spellings[c]) && !slices.ContainsFunc(slices.Collect(maps.Keys(set)), func(v float64) bool { return !isWhole(v) })
		}
		return few
	})
}

func (l *loader) findings() map[rows.Topic]*rows.Finding {
	if l == nil {
		return nil
	}
	return l.total.Findings
}

// areFew reports whether so many different values suit a column of categories.
func (l *loader) areFew(values int) bool {
	return values <= rows.FewValues && (2*values <= l.rowCount || l.rowCount < 20)
}

// measureColumns adds to a report what the readable cells hold. It is collective.
func (l *loader) measureColumns(report *survey.Report) {
	if l.sparse() {
		return
	}
	features := indicesWhere(l.columns, Column.isFeature)
	extents := l.featureExtents(len(features))
	means := l.moments(extents).Mean
	for slot, c := range features {
		if e, column := extents[slot].withZeros(l.rowCount), &report.Columns[c]; column.Kind == KindNumber && e.Low <= e.High {
			column.HasRange, column.Min, column.Mean, column.Max = true, e.Low, means[slot], e.High
		}
	}
	if e := l.labelExtent().withZeros(l.rowCount); l.labelRole == rows.NumberLabel && e.Low <= e.High {
		mean := []float64{0}
		for _, b := range l.blocks {
			for _, label := range b.Labels {
				mean[0] += label / float64(l.rowCount)
			}
		}
		column := &report.Columns[l.labelColumn()]
		column.HasRange, column.Min, column.Max = true, e.Low, e.High
		column.Mean = allReduceEach(l.group, mean, func(a, b float64) float64 { return a + b })[0]
	}
	for c, levels := range l.levels {
		if levels != nil {
			report.Columns[c].Levels, _ = l.countedLevels(c)
		}
	}
}

// refuseUnfit refuses a column that is in use and cannot be read.
func (l *loader) refuseUnfit() error {
	for i, binding := range l.bindings {
		for c, to := range binding {
			if s := &l.sources[i]; to != unbound && l.columns[to].Kind != KindIgnored && s.Columns[c].Unfit != "" {
				return fmt.Errorf("%s: column %d (%q) %s, so it cannot be %s", s.Path, c+1, s.name(c), s.Columns[c].Unfit,
					strings.NewReplacer(KindLabel, "the label", KindNumber, "a feature", KindText, "a feature", KindWeight, "the weight", KindOffset, "the offset").Replace(l.columns[to].Kind))
			}
		}
	}
	return nil
}
