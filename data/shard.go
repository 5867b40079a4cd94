package data

import (
	"fmt"
	"slices"
	"strings"

	"gradmesh/data/internal/rows"
	"gradmesh/data/plural"
)

// Shard is one node's rows, encoded and scaled. It implements kernels.Rows and
// is safe for concurrent reading.
type Shard struct {
	Schema *Schema
	// TotalRows counts the rows of all shards.
	TotalRows int
	// Fingerprint identifies the whole set's rows, labels, weights, offsets and folds before scaling,
	// whatever the file's format, the number of ranks, the partition and the seed.
	Fingerprint string
	// Notes says what was guessed, dropped or imputed. All ranks have the same.
	Notes []string
	// Warnings are those of the Notes that tell of dropped data, or cast doubt
	// on the model.
	Warnings []string
	// Labelled is false if LoadWith found no labels.
	Labelled bool

	// format describes the file, as in "CSV (commas, header)".
	format string
	blocks []*rows.Block
	order  []rowRef
	// folds is Request.Folds, and 0 in a shard that Fold made.
	folds int
}

type rowRef struct{ block, row int32 }

// Len is the number of rows in this shard.
func (s *Shard) Len() int { return len(s.order) }

// Features is the number of columns, without an intercept.
func (s *Shard) Features() int { return s.Schema.Features() }

// Row returns the non-zero entries of row i by rising index, for reading only.
func (s *Shard) Row(i int) (index []int32, value []float64) {
	at := s.order[i]
	return s.blocks[at.block].Row(int(at.row))
}

// Label is the number of the row's class, from 0, or its target value. A class
// that the training set lacked is -1.
func (s *Shard) Label(i int) float64 {
	at := s.order[i]
	return s.blocks[at.block].Labels[at.row]
}

// Weight is the factor of the row's loss: 1, unless the set has weights. In a
// training set it includes the weight of the row's class.
func (s *Shard) Weight(i int) float64 { return s.attribute(i, rows.Weight, 1) }

// Offset is added to the model's output for the row: 0, unless the set has offsets.
func (s *Shard) Offset(i int) float64 { return s.attribute(i, rows.Offset, 0) }

// Plain reports that no row has a weight or an offset, so that a pass need not ask for them.
func (s *Shard) Plain() bool {
	return !slices.ContainsFunc(s.blocks, func(b *rows.Block) bool { return len(b.Extra[rows.Weight])+len(b.Extra[rows.Offset]) > 0 })
}

func (s *Shard) attribute(i int, a rows.Attribute, absent float64) float64 {
	at := s.order[i]
	if values := s.blocks[at.block].Extra[a]; len(values) > 0 {
		return values[at.row]
	}
	return absent
}

// Describe says in one line what was understood of the whole set.
func (s *Shard) Describe() string {
	label := "no labels"
	if s.Labelled {
		label = "label"
		if name := s.Schema.Label; name != label {
			label += fmt.Sprintf(" %q", name)
		}
		if classes := len(s.Schema.Classes); classes > 0 {
			label += fmt.Sprintf(" with %d classes", classes)
		} else {
			label += " as a number"
		}
	}
	for _, c := range s.Schema.Columns {
		if c.isAttribute() {
			label += fmt.Sprintf(", %s %q", c.Kind, c.Name)
		}
	}
	scaling := "standard scaling"
	if s.Schema.Scaling == "none" {
		scaling = "no scaling"
	}
	return s.format + ": " + strings.Join([]string{plural.Count(s.TotalRows, "row"), plural.Count(s.Features(), "feature"), label, scaling}, ", ")
}
