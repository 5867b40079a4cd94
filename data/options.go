package data

import (
	"fmt"
	"slices"
	"strings"

	"gradmesh/data/internal/stream"
)

// Options are the user's keys. A zero value means: decide from the content.
type Options struct {
	Data        string   `toml:"data" help:"data file, folder or quoted pattern, or - for standard input; {rank} in the name gives each rank its own (default: a synthetic set)"`
	Labels      string   `toml:"labels" help:"a file with the labels, one for each row of the data"`
	Label       string   `toml:"label" help:"label column, by name or by position from 1 (default: the last)"`
	Weight      string   `toml:"weight" help:"column with a factor for each row's loss, by name or position"`
	Offset      string   `toml:"offset" help:"column that is added to the model's output, such as the logarithm of an exposure, by name or position"`
	Ignore      []string `toml:"ignore" help:"columns to leave out, by name or position"`
	Categorical []string `toml:"categorical" help:"columns to read as categories whatever they hold, by name or position"`
	Scale       string   `toml:"scale" help:"standard or none (default: standard, but none for LIBSVM and for sparse data that centring would fill)"`
	Partition   string   `toml:"partition" help:"how rows are split over ranks: shuffled, sorted (by label), contiguous or dirichlet:ALPHA for shards that differ in labels and size (default: shuffled)"`
	Missing     string   `toml:"missing" help:"missing numbers: refuse, drop the row, or impute the mean (default: refuse)"`
	Format      string   `toml:"format" help:"csv, libsvm, arff, parquet, hdf5, npz, npy or idx (default: from the content)"`
	Delimiter   string   `toml:"delimiter" help:"comma, semicolon, tab, space or one punctuation mark (default: from the content)"`
	Header      string   `toml:"header" help:"whether the first row names the columns: yes or no (default: from the content)"`
	Comments    string   `toml:"comments" help:"whether a table's lines that start with # are comments: yes or no (default: from the content)"`
	SkipLines   int      `toml:"skip-lines" help:"lines to pass over at the top of a text file"`
	Encoding    string   `toml:"encoding" help:"text encoding, such as utf-16le or shift_jis (default: Unicode or Windows-1252)"`
	Decimal     string   `toml:"decimal" help:"decimal mark, point or comma; the other may then group thousands (default: from the content)"`
	IndexBase   string   `toml:"index-base" help:"first LIBSVM index, 0 or 1 (default: 0 if the set uses index 0)"`
	FeaturesKey string   `toml:"features-key" help:"name of the features in an HDF5 or .npz file (default: from the content)"`
	LabelsKey   string   `toml:"labels-key" help:"name of the labels in an HDF5 or .npz file (default: from the content)"`
}

// Target says how labels are to be read.
type Target int

const (
	// Auto takes text, or a few distinct whole numbers, as classes.
	Auto Target = iota
	// Classes numbers the distinct labels from 0, in sorted order.
	Classes
	// Numbers keeps the labels as they are, for regression.
	Numbers
)

// Request names a training set and how to spread it.
type Request struct {
	Options
	Target Target
	// Counts refuses a negative label, also in the files that are read under the schema.
	Counts bool
	// ClassWeight multiplies each row's weight by that of its class. It is the
	// word "balanced", some NAME=WEIGHT, or a number for each class in turn.
	ClassWeight []string
	// Seed decides the shuffled and dirichlet partitions, the folds, and generated data.
	Seed uint64
	// Folds is the number of folds that Shard.Fold offers: 0 for none, or 2 and more.
	Folds int
	// Nodes is the number of shards that LoadAll makes. Load sets it to the
	// size of its group.
	Nodes int
	// Uncentred makes standard scaling divide without centring, for a model
	// through the origin.
	Uncentred bool
	// Resumed is the schema of a trace that is being resumed. Its classes,
	// levels, centres and scales are kept where the data has the same columns
	// and scaling; the Fingerprint then tells whether it has the same rows.
	Resumed *Schema

	// trained is the model's schema, if the set is held out.
	trained *Schema
	// labelsOnly is true if the set is the labels of another.
	labelsOnly bool
}

// Validate makes the checks that need no file.
func (o Options) Validate() error {
	partition := o.Partition
	if alpha, err := o.concentration(); err != nil {
		return err
	} else if alpha > 0 {
		partition = "dirichlet:ALPHA"
	}
	for _, c := range []struct{ key, value, allowed string }{
		{"scale", o.Scale, "standard none"},
		{"partition", partition, "shuffled sorted contiguous dirichlet:ALPHA"},
		{"missing", o.Missing, "refuse drop impute"},
		{"format", o.Format, strings.Join(fileFormatNames(), " ")},
		{"header", o.Header, "yes no"},
		{"comments", o.Comments, "yes no"},
		{"decimal", o.Decimal, "point comma"},
		{"index-base", o.IndexBase, "0 1"},
	} {
		if allowed := strings.Fields(c.allowed); c.value != "" && !slices.Contains(allowed, c.value) {
			return fmt.Errorf("--%s is %q; it takes one of: %s", c.key, c.value, strings.Join(allowed, ", "))
		}
	}
	if o.Delimiter != "" && o.delimiter() == 0 {
		return fmt.Errorf("--delimiter is %q; it takes comma, semicolon, tab, space or one of %s", o.Delimiter, marks)
	}
	if o.SkipLines < 0 {
		return fmt.Errorf("--skip-lines is %d; it cannot be negative", o.SkipLines)
	}
	if o.ownFiles() && o.splitsByLabel() {
		return fmt.Errorf("--partition %s would move rows, but with %s in --data they stay on their rank", o.Partition, rankMark)
	}
	return stream.CheckEncoding(o.Encoding)
}

func (o Options) splitsByLabel() bool {
	alpha, _ := o.concentration()
	return o.Partition == "sorted" || alpha > 0
}

// marks are the characters that can separate cells without being part of a number.
const marks = ",;|:~^!@$&*/="

// delimiter is the byte that the option names, or 0.
func (o Options) delimiter() byte {
	if len(o.Delimiter) == 1 && strings.Contains(marks+" \t", o.Delimiter) {
		return o.Delimiter[0]
	}
	return map[string]byte{"comma": ',', "semicolon": ';', "tab": '\t', `\t`: '\t', "space": ' '}[o.Delimiter]
}
