// Package inspect describes a data file or a trace, as text and as JSON.
package inspect

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"gradmesh/data"
	"gradmesh/data/internal/survey"
)

// Data is what a job would make of a data set.
type Data struct {
	// Kind is "data".
	Kind        string `json:"kind"`
	Description string `json:"description"`
	Format      string `json:"format"`
	Rows        int    `json:"rows"`
	Features    int    `json:"features"`
	// NonZeros counts feature values before scaling.
	NonZeros    int    `json:"non_zeros"`
	Fingerprint string `json:"fingerprint"`
	Label       string `json:"label"`
	// Classes is for a classification, and Target for a regression.
	Classes []Class `json:"classes,omitempty"`
	Target  *Range  `json:"target,omitempty"`
	// Columns is empty for LIBSVM data.
	Columns []Column `json:"columns,omitempty"`
	Notes   []string `json:"notes,omitempty"`
	// Warnings are those of the Notes that drop data or cast doubt on a model.
	Warnings []string `json:"warnings,omitempty"`
	// Faults are why a job would refuse the set, and Advice the flags that mend all of them.
	Faults []Fault `json:"faults,omitempty"`
	Advice string  `json:"advice,omitempty"`

	weights, offsets Range
}

// Class is a class and its size.
type Class struct {
	Name string `json:"name"`
	Rows int    `json:"rows"`
}

// Column is a table's column, with a Range if it is a number and Levels if text.
type Column struct {
	Name string `json:"name"`
	Kind string `json:"kind"`
	*Range
	Levels []string `json:"levels,omitempty"`
}

// Range describes numbers.
type Range struct {
	Min  float64 `json:"min"`
	Mean float64 `json:"mean"`
	Max  float64 `json:"max"`

	count int
}

// add takes in one of so many rows.
func (r *Range) add(value float64, rows int) {
	if r.count == 0 {
		r.Min, r.Max = value, value
	}
	r.Min, r.Max, r.count = min(r.Min, value), max(r.Max, value), r.count+1
	r.Mean += value / float64(rows)
}

func (r *Range) String() string {
	return fmt.Sprintf("%.6g to %.6g, mean %.6g", r.Min, r.Max, r.Mean)
}

// ReadData reads a whole set, with the files of all ranks, and describes it unscaled.
// Beside an error, it returns what could be learnt of a faulty set, or nil.
func ReadData(r data.Request) (*Data, error) {
	r.Nodes, r.Scale = r.Files(), "none"
	shards, err := data.LoadAll(r)
	if report, ok := errors.AsType[*survey.Report](err); ok {
		return describeFaulty(report), err
	} else if err != nil {
		return nil, err
	}
	first, schema := shards[0], shards[0].Schema
	d := &Data{
		Kind: "data", Description: strings.TrimSuffix(first.Describe(), ", no scaling"), Format: schema.Format,
		Rows: first.TotalRows, Features: first.Features(), Fingerprint: first.Fingerprint, Label: schema.Label,
		Notes: first.Notes, Warnings: first.Warnings,
	}
	for _, name := range schema.Classes {
		d.Classes = append(d.Classes, Class{Name: name})
	}
	if d.Classes == nil {
		d.Target = new(Range)
	}
	ranges := make([]Range, len(schema.Names))
	for _, s := range shards {
		d.tally(s, ranges)
	}
	d.listColumns(schema, ranges)
	return d, nil
}

func (d *Data) tally(s *data.Shard, ranges []Range) {
	for i := range s.Len() {
		if d.Target != nil {
			d.Target.add(s.Label(i), d.Rows)
		} else {
			d.Classes[int(s.Label(i))].Rows++
		}
		d.weights.add(s.Weight(i), d.Rows)
		d.offsets.add(s.Offset(i), d.Rows)
		index, value := s.Row(i)
		d.NonZeros += len(index)
		for k := 0; len(ranges) > 0 && k < len(index); k++ {
			ranges[index[k]].add(value[k], d.Rows)
		}
	}
}

func (d *Data) listColumns(schema *data.Schema, ranges []Range) {
	levels := schema.Levels
	for _, c := range schema.Columns {
		column := Column{Name: c.Name, Kind: c.Kind}
		switch c.Kind {
		case data.KindNumber:
			if column.Range, ranges = &ranges[0], ranges[1:]; column.count < d.Rows {
				column.add(0, d.Rows) // rows leave out their zeros
			}
			column.Mean = c.Fill // the loader's sum does not round
		case data.KindWeight:
			column.Range = &d.weights
		case data.KindOffset:
			column.Range = &d.offsets
		case data.KindText:
			column.Levels, levels, ranges = levels[:c.Levels], levels[c.Levels:], ranges[c.Levels:]
		}
		d.Columns = append(d.Columns, column)
	}
}

func (d *Data) String() string {
	if d.Faults != nil {
		return d.faultyPage()
	}
	var p page
	p.line(d.Description)
	for _, note := range d.Notes {
		if !slices.Contains(d.Warnings, note) {
			p.line("note: " + note)
		}
	}
	for _, warning := range d.Warnings {
		p.line("warning: " + warning)
	}
	p.line()
	p.line("non-zeros", fmt.Sprintf("%d (%.3g%%)", d.NonZeros, 100*float64(d.NonZeros)/float64(d.Rows)/float64(d.Features)))
	p.line("fingerprint", d.Fingerprint)
	if d.Target != nil {
		p.line("label", d.Target)
	}
	table(&p, d.Classes, []any{"class", "rows"}, func(_ int, c Class) []any { return []any{c.Name, c.Rows} })
	table(&p, d.Columns, columnHeader, columnCells)
	return p.String()
}

var columnHeader = []any{"column", "name", "kind", "values"}

func columnCells(i int, c Column) []any {
	cells := []any{i + 1, c.Name, c.Kind, ""}
	if c.Range != nil {
		cells[3] = c.Range
	} else if n := len(c.Levels); n > 4 {
		cells[3] = fmt.Sprintf("%s and %d more", strings.Join(c.Levels[:4], ", "), n-4)
	} else {
		cells[3] = strings.Join(c.Levels, ", ")
	}
	return cells
}
