// Package data reads a data set, scales it and splits its rows over the ranks.
//
// Loading has five stages, each in a file of its own. The head of the file
// shows its format (format.go, source.go) and its columns (columns.go). The ranks parse a
// part each (read.go), and agree on levels and classes (learn.go) and on means
// and deviations (scaling.go). Then each row is scaled on its way to the rank
// that owns it (partition.go). No result depends on the number of ranks.
package data

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"gradmesh/data/internal/rows"
	"gradmesh/data/internal/stream"
)

// Load returns this rank's shard. It is collective: all ranks return the same
// error, which is the first in the file, and always a fault of the input.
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
	l := &loader{Request: Request{Options: o, Nodes: g.Size()}, group: g, schema: s, fitted: true}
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
	// fitted is true if the schema was given, and must not be changed.
	fitted bool
	// verbatim keeps values as the file has them, for Convert to store.
	verbatim bool
	schema   *Schema
	sources  []source
	// columns are the schema's, or stand in for them; see givenColumns.
	columns []Column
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
	defer func() {
		if l.file != nil {
			l.file.Close()
		}
	}()
	if err := l.probe(); err != nil {
		return err
	}
	if err := l.checkShards(); err != nil {
		return err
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
	return l.read()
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
			Labelled: l.labelRole != rows.Skip, format: format, blocks: l.blocks, order: make([]rowRef, 0, size),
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
	return fmt.Errorf("%s: %s", cmp.Or(l.Data, formatSynthetic), fmt.Sprintf(format, args...))
}
