package data

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"gradmesh/data/internal/durable"
	"gradmesh/data/internal/h5"
)

// A Conversion is a data set that has been read and split, and can be written as
// one HDF5 shard for each rank. Shards keep the set's columns and names, and are
// not scaled, so they train as their source does.
type Conversion struct {
	// Pattern names the shards, as --data takes them.
	Pattern string
	Shards  []*Shard

	header shardHeader
}

// shardHeader holds the attributes at a shard's root.
type shardHeader struct {
	Index int `h5:"shard"`
	Count int `h5:"shards"`
	// Set is the same in the shards of one conversion.
	Set string `h5:"set"`
	// Scale is the default for --scale, or empty for that of the source's format.
	Scale string `h5:"default_scale"`
}

// Convert reads the set that r names as r.Nodes shards. They are to go to
// destination: a name with {rank} in it, a single .h5 file, or else a folder.
// Files that exist are refused unless replace is set. Every error is a fault of
// the input, and nothing is written yet.
func Convert(r Request, destination string, replace bool) (*Conversion, error) {
	const maxShards = 1 << 16
	if r.Nodes < 1 || r.Nodes > maxShards {
		return nil, fmt.Errorf("--shards is %d; it takes a number from 1 to %d", r.Nodes, maxShards)
	}
	if err := r.Validate(); err != nil {
		return nil, err
	}
	c := &Conversion{Pattern: destination}
	switch extension := filepath.Ext(destination); {
	case destination == "":
		return nil, errors.New("the shards need a place; name a folder with --out")
	case strings.Contains(destination, rankMark):
	case extension != ".h5" && extension != ".hdf5":
		c.Pattern = filepath.Join(destination, "shard-"+rankMark+".h5")
	case r.Nodes > 1:
		return nil, fmt.Errorf("%s is one file, for %d shards; put %s in the name, or name a folder", destination, r.Nodes, rankMark)
	}
	if err := c.checkDestinations(r, replace); err != nil {
		return nil, err
	}
	r = r.withPaperDefaults()
	c.header = shardHeader{Count: r.Nodes, Scale: r.Scale}
	r.Scale, r.ClassWeight = "none", nil // the job that reads the shards weighs their classes
	l := &loader{Request: r, group: Alone, verbatim: true}
	var err error
	if c.Shards, err = l.loadAll(); err != nil {
		return nil, err
	}
	c.header.Scale = cmp.Or(c.header.Scale, l.sparseScale)
	c.header.Set = fmt.Sprintf("%s/%d/%s/%d", c.Shards[0].Fingerprint, r.Nodes, r.Partition, r.Seed)
	return c, nil
}

func (c *Conversion) checkDestinations(r Request, replace bool) error {
	var sources []os.FileInfo
	for _, path := range r.Paths() {
		if source, err := os.Stat(path); err == nil {
			sources = append(sources, source)
		}
	}
	for rank := range r.Nodes {
		path := pathOf(c.Pattern, rank)
		existing, err := os.Stat(path)
		if errors.Is(err, os.ErrNotExist) {
			continue
		} else if err != nil {
			return durable.Failure(path, err)
		}
		if slices.ContainsFunc(sources, func(source os.FileInfo) bool { return os.SameFile(source, existing) }) {
			return fmt.Errorf("%s is the data itself; choose another --out", path)
		}
		if !existing.Mode().IsRegular() {
			return fmt.Errorf("cannot write %s: it is not a regular file", path)
		}
		if !replace {
			return fmt.Errorf("%s %w; replace it with --force, or choose another --out", path, ErrOccupied)
		}
	}
	return nil
}

// Write writes the shards. None gets its name until all are on disk.
func (c *Conversion) Write() error {
	var staged []string
	defer func() {
		for _, temporary := range staged {
			_ = os.Remove(temporary) // gone already, unless something failed
		}
	}()
	for rank, shard := range c.Shards {
		path, header := pathOf(c.Pattern, rank), c.header
		header.Index = rank
		image, err := encodeShard(shard, &header)
		if err == nil {
			err = os.MkdirAll(filepath.Dir(path), 0o777)
		}
		if err != nil {
			return durable.Failure(path, err)
		}
		staged = append(staged, durable.Temporary(path))
		if err := durable.Stage(staged[rank], path, durable.Bytes(image)); err != nil {
			return err
		}
	}
	for rank, temporary := range staged {
		if err := durable.Commit(temporary, pathOf(c.Pattern, rank)); err != nil {
			return err
		}
	}
	return nil
}

// attributePath is where a shard has its weights or its offsets.
func attributePath(kind string) string { return "/" + kind + "s" }

// encodeShard stores the rows in compressed sparse row form, as SciPy names it.
func encodeShard(s *Shard, header *shardHeader) ([]byte, error) {
	starts, labels := make([]int64, s.Len()+1), make([]float64, s.Len())
	for i := range labels {
		index, _ := s.Row(i)
		starts[i+1], labels[i] = starts[i]+int64(len(index)), s.Label(i)
	}
	entries := starts[s.Len()]
	indices, values := make([]int32, 0, entries), make([]float64, 0, entries)
	for i := range labels {
		index, value := s.Row(i)
		indices, values = append(indices, index...), append(values, value...)
	}
	format, attributes := h5.ShardFormat, indicesWhere(s.Schema.Columns, Column.isAttribute)
	if attributes == nil {
		format.Version = 1 // which the first release reads
	}
	return h5.Build(func(w *h5.Writer) {
		w.Stamp(format)
		w.Struct("/", header)
		w.Struct("/schema", s.Schema)
		w.Ints("/indptr", starts)
		w.Int32s("/indices", indices)
		w.Floats("/data", values)
		w.Floats("/labels", labels)
		for _, c := range attributes {
			kind, values := s.Schema.Columns[c].Kind, make([]float64, s.Len())
			for i := range values {
				values[i] = s.attribute(i, attributeOf[kind], 0)
			}
			w.Floats(attributePath(kind), values)
		}
	})
}
