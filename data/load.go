// Package data reads a data set, scales it and splits its rows over the ranks.
//
// Loading has five stages, each in a file of its own. The head of the file
// shows its format (format.go, source.go) and its columns (columns.go). The ranks parse a
// part each (read.go), report its faults (faults.go), and agree on levels and classes (learn.go) and on means
// and deviations (scaling.go). Then each row is scaled on its way to the rank
// that owns it (partition.go). No result depends on the number of ranks.
package data

import (
	"errors"
	"fmt"
	"slices"

	"gradmesh/data/internal/delimited"
	"gradmesh/data/internal/rows"
	"gradmesh/data/internal/stream"
	"gradmesh/data/plural"
)

// Load returns this rank's shard. It is collective: all ranks return the same
// error, which is always a fault of the input, and names every faulty column.
func Load(g Group, r Request) (*Shard, error) {
	r.Nodes = g.Size()
	l := &loader{Request: r, group: g}
	if err := l.train(); err != nil {
		return nil, err
	}
	l.move(l.owners())
	return l.shards(nil)[0], nil
}

// LoadAll returns, in one process, the shards that r.Nodes ranks would get.
func LoadAll(r Request) ([]*Shard, error) {
	if r.Nodes < 1 {
		return nil, fmt.Errorf("data cannot be split over %d nodes", r.Nodes)
	}
	return (&loader{Request: r, group: Alone}).loadAll()
}

func (l *loader) loadAll() ([]*Shard, error) {
	if err := l.train(); err != nil {
		return nil, err
	}
	owners := l.owners()
	l.move(nil)
	return l.shards(owners), nil
}

// LoadWith reads another file under a training set's transform. It is
// collective like Load. Rank by rank, the shards hold the rows in the file's
// order, and may be empty. Of o, it heeds the keys that describe a file.
func LoadWith(g Group, path string, o Options, s *Schema) (*Shard, error) {
	if path == "" {
		return nil, errors.New("no data file is named")
	}
	o.Data, o.Partition = path, "contiguous"
	// Dropping is not inherited: it would shift predictions against their rows.
	if o.Missing == "" && s.Missing == "impute" {
		o.Missing = s.Missing
	}
	l := &loader{Request: Request{Options: o, Nodes: g.Size(), Counts: s.Counts}, group: g, schema: s, fitted: true}
	l.trained = s
	if g.Size() == 1 {
		l.Nodes = o.Files() // one process reads the files of all ranks
	}
	if err := l.parse(); err != nil {
		return nil, err
	}
	if err := l.apply(); err != nil {
		return nil, err
	}
	l.move(l.owners())
	return l.shards(nil)[0], nil
}

// loader is one rank's state while loading. Everything above "this rank's" is
// the same on all ranks, so that they reach the same decisions without talking.
type loader struct {
	Request
	group Group
	// given has the options before any default was put in.
	given Options
	// labels loads those of --labels.
	labels *loader
	// fitted is true if the schema was given, and must not be changed.
	fitted bool
	// verbatim keeps values as the file has them, for Convert to store.
	verbatim bool
	schema   *Schema
	sources  []source
	// columns are the schema's, or stand in for them; see givenColumns.
	columns []Column
	// profiles has what the heads of the files hold in each of them.
	profiles []delimited.Profile
	// categorical has the names of columns that are text whatever they hold.
	categorical map[string]bool
	// blank marks columns that were left out for being empty.
	blank     map[int]bool
	labelRole rows.Role
	// bindings has the index in columns of each column of each source.
	bindings    [][]int
	total       tally
	rowCount    int
	fingerprint string
	notes       []string
	warnings    []string
	complaints  []complaint
	// sparseScale is the default scaling of a set that is stored without its zeros.
	sparseScale string

	// This rank's.
	file        *stream.File
	levels      []*rows.Levels
	missingRule rows.MissingRule
	arena       rows.Arena
	blocks      []*rows.Block
	own         tally
	// received counts the bytes of bulk messages since the last collection.
	received int
}

func (l *loader) train() error {
	l.Request = l.withPaperDefaults()
	if err := l.checkStream(); err != nil {
		return l.errorf("%v", err)
	}
	if l.Resumed != nil && l.Resumed.Check() != nil {
		l.Resumed = nil
	}
	if err := l.parse(); err != nil {
		return err
	}
	if l.rowCount < l.Nodes {
		return l.errorf("there are fewer rows (%d) than ranks (%d)", l.rowCount, l.Nodes)
	}
	return l.learn()
}

// parse leaves this rank's part of the rows in l.blocks.
func (l *loader) parse() error {
	if err := l.Validate(); err != nil {
		return err
	}
	l.given = l.Options
	defer func() {
		l.closeFile()
		l.labels.closeFile()
	}()
	if err := l.probe(); err != nil {
		return err
	}
	err := l.plan()
	if err == nil {
		err = l.read()
	}
	if err == nil && l.labels != nil && l.labelRole != rows.Skip {
		err = l.joinLabels()
	}
	if err != nil {
		return l.refuse(err)
	}
	if err := l.diagnose(); err != nil {
		return err
	}
	if l.total.Dropped > 0 {
		l.warnf("dropped %s with a missing value", plural.Count(l.total.Dropped, "row"))
	}
	if l.rowCount == 0 && l.total.Dropped > 0 {
		return l.errorf("every row has a missing value; use --missing impute, or --ignore the column that has none")
	} else if l.rowCount == 0 {
		return l.errorf("%v", delimited.ErrNoRows)
	}
	return nil
}

// plan decides what each column is.
func (l *loader) plan() error {
	if err := l.checkShards(); err != nil {
		return err
	}
	if l.Labels != "" {
		if err := l.probeLabels(""); err != nil {
			return err
		}
		l.attachLabels()
	}
	plan := l.planColumns
	if l.fitted {
		plan = l.matchColumns
	} else if l.sources[0].Shard != nil && !l.sparse() {
		plan = l.adoptColumns
	}
	if err := plan(); err != nil {
		return err
	}
	return l.refuseUnfit()
}

// shards divides l.blocks by owners, or makes one shard of them if that is nil.
func (l *loader) shards(owners []int32) []*Shard {
	sizes := []int{countRows(l.blocks)}
	if owners != nil {
		sizes = make([]int, l.Nodes)
		for _, owner := range owners {
			sizes[owner]++
		}
	}
	shards, format := make([]*Shard, len(sizes)), l.describeFormat()
	for i, size := range sizes {
		shards[i] = &Shard{
			Schema: l.schema, TotalRows: l.rowCount, Fingerprint: l.fingerprint,
			Notes: slices.Clip(l.notes), Warnings: slices.Clip(l.warnings),
			Labelled: l.labelRole != rows.Skip, format: format, folds: l.Folds, blocks: l.blocks, order: make([]rowRef, 0, size),
		}
	}
	for b, block := range l.blocks {
		for row := range block.Len() {
			shard := shards[0]
			if owners != nil {
				shard, owners = shards[owners[0]], owners[1:]
			}
			shard.order = append(shard.order, rowRef{int32(b), int32(row)})
		}
	}
	if l.Partition == "sorted" {
		for _, shard := range shards {
			shard.sortByLabel()
		}
	}
	return shards
}

func countRows(blocks []*rows.Block) (n int) {
	for _, b := range blocks {
		n += b.Len()
	}
	return n
}

// errorf reports a fault of the set as a whole.
func (l *loader) errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %s", l.title(), fmt.Sprintf(format, args...))
}
