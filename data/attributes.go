package data

import (
	"math"
	"slices"

	"gradmesh/data/internal/rows"
)

// This file finds the columns of weights and offsets. They ride beside a row's
// entries, so nothing that looks at features ever sees them.

// attributeOf has the kinds of such columns, which are also their keys.
var attributeOf = map[string]rows.Attribute{KindWeight: rows.Weight, KindOffset: rows.Offset}

func (c Column) isAttribute() bool { return c.Kind == KindWeight || c.Kind == KindOffset }

// isStored is true of the columns that a shard keeps beside the label.
func (c Column) isStored() bool { return c.isFeature() || c.isAttribute() }

// isNeeded is true of the columns that a prediction needs.
func (c Column) isNeeded() bool { return c.isFeature() || c.Kind == KindOffset }

// HasOffset reports whether a column is added to the model's output.
func (s *Schema) HasOffset() bool { return columnOfKind(s.Columns, KindOffset) >= 0 }

func columnOfKind(columns []Column, kind string) int {
	return slices.IndexFunc(columns, func(c Column) bool { return c.Kind == kind })
}

type attributeOption struct{ kind, ref string }

// attributeOptions lists those of --weight and --offset that were given.
func (o Options) attributeOptions() []attributeOption {
	return slices.DeleteFunc([]attributeOption{{KindWeight, o.Weight}, {KindOffset, o.Offset}}, func(a attributeOption) bool { return a.ref == "" })
}

// markAttributes follows --ignore and --categorical in a training set.
func (l *loader) markAttributes() error {
	for _, option := range l.attributeOptions() {
		c, err := l.sources[0].find(option.kind, option.ref)
		if err != nil {
			return err
		}
		column, other := &l.columns[c], l.columns[c].Kind
		if other == KindIgnored {
			other = "ignore"
		} else if l.categorical[column.Name] {
			other = "categorical"
		}
		if other != "" {
			return l.errorf("--%s and --%s both name the column %q", option.kind, other, column.Name)
		}
		column.Kind = option.kind
	}
	return nil
}

// attributesIn lists those that a source has.
func (l *loader) attributesIn(source int) (attributes []rows.Attribute) {
	for _, to := range l.bindings[source] {
		if to != unbound && l.columns[to].isAttribute() {
			attributes = append(attributes, attributeOf[l.columns[to].Kind])
		}
	}
	return attributes
}

// checkGivenAttributes compares a held-out file, and its options, with the model.
func (l *loader) checkGivenAttributes() error {
	for _, option := range l.attributeOptions() {
		if columnOfKind(l.schema.Columns, option.kind) < 0 {
			return l.errorf("--%s names a column, but the model was fitted without one", option.kind)
		}
	}
	if c := columnOfKind(l.schema.Columns, KindOffset); c >= 0 && l.sparse() {
		return l.errorf("the model needs the offset %q, but the file is %s, which has no such column", l.schema.Columns[c].Name, l.sources[0].kind())
	}
	return nil
}

// bindRenamedAttributes lets --weight and --offset name a held-out file's columns.
func (l *loader) bindRenamedAttributes(s *source, binding []int) {
	for _, option := range l.attributeOptions() {
		c, to := slices.Index(s.Names, tidy(option.ref)), columnOfKind(l.columns, option.kind)
		if c < 0 || binding[c] != unbound {
			continue
		}
		if before := slices.Index(binding, to); before >= 0 {
			binding[before] = unbound
		}
		binding[c] = to
	}
}

// matchWeights reads a held-out set's weights only if they have a loss to weigh,
// and every file has them.
func (l *loader) matchWeights() {
	weight := columnOfKind(l.columns, KindWeight)
	if weight < 0 {
		return
	}
	used := l.labelRole != rows.Skip
	for i, binding := range l.bindings {
		if s, c := &l.sources[i], slices.Index(binding, weight); used && (c < 0 || s.Columns[c].Numbers+s.Columns[c].Words == 0) {
			l.notef("%s lacks the weight %q, so all rows count alike", s.Path, l.columns[weight].Name)
			used = false
		}
	}
	for _, binding := range l.bindings {
		if c := slices.Index(binding, weight); c >= 0 && !used {
			binding[c] = unbound
		}
	}
}

// hashAttributes is 0 for a row without any.
func hashAttributes(b *rows.Block, i int) (hash uint64) {
	for a, values := range b.Extra {
		if len(values) > 0 {
			hash += scramble(math.Float64bits(values[i]) ^ scramble(uint64(a+1)))
		}
	}
	return hash
}
