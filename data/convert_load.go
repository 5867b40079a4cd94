package data

import (
	"cmp"
	"fmt"
	"slices"

	"gradmesh/data/internal/delimited"
	"gradmesh/data/internal/rows"
	"gradmesh/data/plural"
)

// This file has what the loader does differently for shards from Convert.

// setShard records that a source is a shard. One of LIBSVM data counts as LIBSVM.
func (s *source) setShard(origin *shardOrigin) error {
	if s.Shard, s.Details = origin, []string{"shard"}; len(origin.Columns) > 0 {
		return nil
	}
	if origin.Format != formatLIBSVM && origin.IndexBase == 0 && origin.Features > 0 {
		s.Sparse, s.Width = true, origin.Features // a sparse matrix
		return nil
	}
	format, err := formatNamed(formatLIBSVM)
	s.Format, s.Title, s.Sparse, s.Details = format.name, format.title, format.sparse, []string{"as HDF5 shard"}
	return err
}

// checkShards refuses shards that are not the whole of one conversion, in order,
// and takes the defaults that they carry.
func (l *loader) checkShards() error {
	first := l.sources[0]
	for rank, s := range l.sources {
		switch {
		case (s.Shard == nil) != (first.Shard == nil):
			return fmt.Errorf("only one of %s and %s is a shard from convert", first.Path, s.Path)
		case s.Shard == nil:
		case s.Shard.Header.Set != first.Shard.Header.Set:
			return fmt.Errorf("%s and %s come from different conversions; convert again", first.Path, s.Path)
		case l.ownFiles() && s.Shard.Header.Index != rank:
			return fmt.Errorf("%s holds shard %d, not shard %d", s.Path, s.Shard.Header.Index, rank)
		}
	}
	if first.Shard == nil {
		return nil
	}
	if l.Labels != "" {
		return l.errorf("shards have their labels; convert again with --labels")
	}
	header := first.Shard.Header
	if l.ownFiles() && header.Count != l.Nodes {
		return l.errorf("there are %s, one for each rank, but this reads with %s; run with %d, or convert again",
			plural.Count(header.Count, "shard"), plural.Count(l.Nodes, "rank"), header.Count)
	}
	if first.Part && header.Count != len(l.sources) {
		l.warnf("read %s of a set that has %d", plural.Count(len(l.sources), "shard"), header.Count)
	} else if !l.ownFiles() && !first.Part && header.Count > 1 {
		l.warnf("%s is one of %d shards; %s in its name reads them all", first.Path, header.Count, rankMark)
	}
	if base := first.Shard.IndexBase; l.sparse() && base != l.indexBase() {
		if l.IndexBase != "" || l.fitted && l.schema.sparse() {
			return l.errorf("the shard's indices start at %d, not at %d; convert again with --index-base", base, 1-base)
		}
		l.IndexBase = fmt.Sprint(base)
	}
	l.Scale, l.Missing = cmp.Or(l.Scale, header.Scale), cmp.Or(l.Missing, first.Shard.Missing)
	return nil
}

// adoptColumns plans a training set's columns as the shards' source had them,
// ignored ones included, so that the model fits files like the source.
func (l *loader) adoptColumns() error {
	first := &l.sources[0]
	l.columns, l.categorical = slices.Clone(first.Shard.Columns), map[string]bool{}
	original := source{Path: first.Path, Columns: make([]delimited.Profile, len(l.columns))}
	for c, column := range l.columns {
		original.Names = append(original.Names, column.Name)
		l.categorical[column.Name] = column.Kind == KindText
		l.columns[c].Levels = 0
	}
	label := l.labelColumn()
	if l.labelRole = rows.NumberLabel; first.Columns[len(first.Columns)-1].Words > 0 {
		l.labelRole, l.categorical[l.columns[label].Name] = rows.TextLabel, true
		if l.Target == Numbers {
			return l.errorf("the label %q is text, but the loss needs numbers; choose another --loss", l.columns[label].Name)
		}
	}
	l.bindings = slices.Repeat([][]int{append(indicesWhere(l.columns, Column.isStored), label)}, len(l.sources))
	for _, s := range l.sources {
		if len(s.Columns) != len(l.bindings[0]) {
			return fmt.Errorf("%s and %s differ in their columns; convert again", first.Path, s.Path)
		}
	}
	given := func(ref string) []string { return []string{ref}[:min(1, len(ref))] }
	// A job file that was written for the source may repeat what convert was told.
	for _, option := range []struct {
		key   string
		refs  []string
		kinds []string
	}{
		{"label", given(l.Label), []string{KindLabel}},
		{"weight", given(l.Weight), []string{KindWeight}},
		{"offset", given(l.Offset), []string{KindOffset}},
		{"ignore", l.Ignore, []string{KindIgnored}},
		{"categorical", l.Categorical, []string{KindText, KindLabel}},
	} {
		for _, ref := range option.refs {
			c, err := original.find(option.key, ref)
			if err != nil {
				return err
			}
			if !slices.Contains(option.kinds, l.columns[c].Kind) {
				return l.errorf("a shard's columns are fixed; convert again with --%s %q", option.key, ref)
			}
		}
	}
	return nil
}
