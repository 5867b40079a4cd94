package data

import "strconv"

// Schema is what was learnt from the training set: enough to turn another file
// into the same features, and a model's outputs into the original terms.
type Schema struct {
	// Format is a value of Options.Format, or "synthetic".
	Format string `h5:"format"`
	// Label is the name of the label's column.
	Label string `h5:"label"`
	// Classes is sorted, numerically if all are numbers, and empty for regression.
	Classes []string `h5:"classes"`
	// Counts is true if the label cannot be negative.
	Counts bool `h5:"counts,optional"`
	// Names has the name of each feature. It is empty for numbered features; see Name.
	Names []string `h5:"features"`
	// A feature x reaches the model as (x - Center) / Scale. Both have an entry
	// for each feature, even if nothing is scaled.
	Center []float64 `h5:"center"`
	Scale  []float64 `h5:"scale"`
	// Scaling is "standard" or "none".
	Scaling string `h5:"scaling"`

	// Columns describes a table's columns in the file's order. LIBSVM has none, nor
	// has a sparse matrix without names.
	Columns []Column `h5:"columns"`
	// Levels holds the levels of all text columns, one column after another.
	Levels []string `h5:"levels"`
	// Naming is "header" if the file named its columns, and "position" otherwise.
	Naming string `h5:"naming"`
	// Missing is what became of missing numbers: "refuse", "drop" or "impute".
	Missing string `h5:"missing"`
	// IndexBase is the LIBSVM index of the first feature, 0 or 1.
	IndexBase int `h5:"index_base"`
}

// Column is one column of a table.
type Column struct {
	Name string `h5:"name"`
	// Kind is KindNumber, KindText, KindLabel, KindWeight, KindOffset or KindIgnored.
	Kind string `h5:"kind"`
	// Levels is how many features a text column becomes.
	Levels int `h5:"levels"`
	// Fill stands in for a missing number. It is the column's mean.
	Fill float64 `h5:"fill"`
}

// The kinds of Column.
const (
	KindNumber  = "number"
	KindText    = "text"
	KindLabel   = "label"
	KindWeight  = "weight"
	KindOffset  = "offset"
	KindIgnored = "ignored"
)

// Features is the number of features, without an intercept.
func (s *Schema) Features() int { return len(s.Center) }

// Name is the name of feature j, which for LIBSVM is its index in the file.
func (s *Schema) Name(j int) string {
	if j < len(s.Names) {
		return s.Names[j]
	}
	return strconv.Itoa(j + s.IndexBase)
}
