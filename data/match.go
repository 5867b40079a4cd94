package data

import (
	"fmt"
	"slices"

	"gradmesh/data/internal/delimited"
	"gradmesh/data/internal/rows"
	"gradmesh/data/plural"
)

// matchColumns finds the training set's columns in another file.
func (l *loader) matchColumns() error {
	if l.sparse() && len(l.schema.Levels) > 0 {
		return l.errorf("the file is %s, but the model was trained on a table with text columns", l.sources[0].kind())
	}
	if width := l.sources[0].Width; width > 0 && width != l.schema.Features() && !l.schema.sparse() {
		return fmt.Errorf("%s has %s, but the model needs %d", l.title(), plural.Count(width, "column"), l.schema.Features())
	}
	if err := l.checkGivenAttributes(); err != nil {
		return err
	}
	l.columns = l.givenColumns()
	label := l.labelColumn()
	for i := range l.sources {
		s := &l.sources[i]
		match := l.matchByPosition
		if s.Names != nil && l.schema.Naming == "header" {
			match = l.matchByName
		}
		binding, err := match(s, label)
		if err != nil {
			return err
		}
		role := rows.Skip
		if c := slices.Index(binding, label); c >= 0 && l.lacksLabels(s.Columns[c]) {
			binding[c] = unbound
			l.notef("the first rows have no label, so the file is taken as unlabelled")
		} else if c >= 0 {
			if role = rows.NumberLabel; len(l.schema.Classes) > 0 {
				role = rows.TextLabel
			}
		}
		if i > 0 && role != l.labelRole {
			return fmt.Errorf("only one of %s and %s has labels", l.sources[0].Path, s.Path)
		}
		l.labelRole, l.bindings = role, append(l.bindings, binding)
	}
	l.matchWeights()
	return nil
}

// lacksLabels allows for a class that is spelt like a missing value, such as "none".
func (l *loader) lacksLabels(c delimited.Profile) bool {
	return c.Numbers+c.Words == 0 && !slices.Contains(l.schema.Classes, c.MissingMark)
}

// givenColumns are the schema's columns, or the nearest thing to them where
// the training set or this file is LIBSVM.
func (l *loader) givenColumns() []Column {
	if len(l.schema.Columns) > 0 && !l.sparse() {
		return l.schema.Columns
	}
	var columns []Column
	if !l.sparse() {
		for j := range l.schema.Features() {
			columns = append(columns, Column{Name: l.schema.Name(j), Kind: KindNumber})
		}
	}
	return append(columns, Column{Name: l.schema.Label, Kind: KindLabel})
}

func (l *loader) matchByName(s *source, label int) ([]int, error) {
	binding := bindByName(s.Names, l.columns)
	l.bindRenamedAttributes(s, binding)
	if lacking := unmatched(binding, l.columns, Column.isNeeded); lacking != nil {
		return nil, fmt.Errorf("%s lacks columns that the model needs: %s", s.Path, list(lacking, 10))
	}
	if c := slices.Index(binding, label); c >= 0 && l.labels != nil {
		binding[c] = unbound
	}
	if !slices.Contains(binding, label) {
		if s.SeparateLabels {
			binding[len(binding)-1] = label
		} else if c, err := s.find("label", l.Label); err == nil && l.Label != "" && binding[c] == unbound {
			binding[c] = label
		}
	}
	var extra []string
	for c, to := range binding {
		if to == unbound && (s.Columns[c].Index || s.Columns[c].Empty) {
			l.notef(unnamedNote, c+1)
		} else if to == unbound {
			extra = append(extra, s.Names[c])
		}
	}
	if extra != nil {
		l.warnf("left out columns that the model does not know: %s", list(extra, 10))
	}
	return binding, nil
}

// matchByPosition tries the training set's columns with and without the label
// and those that a prediction does not need, and then again without those that --ignore names.
func (l *loader) matchByPosition(s *source, label int) ([]int, error) {
	width := len(s.Columns)
	if l.sparse() {
		return make([]int, width), nil
	}
	all := indicesWhere(l.columns, func(Column) bool { return true })
	unlabelled := slices.Delete(slices.Clone(all), label, label+1)
	needed := indicesWhere(l.columns, Column.isNeeded)
	layouts := [][]int{
		all, unlabelled, indicesWhere(l.columns, func(c Column) bool { return c.Kind != KindIgnored }),
		indicesWhere(l.columns, func(c Column) bool { return c.isNeeded() || c.Kind == KindLabel }), needed,
	}
	if s.SeparateLabels {
		layouts = [][]int{append(unlabelled, label), append(indicesWhere(l.columns, Column.isStored), label), append(needed, label)}
	}
	// Row names that the training set lacked would shift every column by one.
	binding := make([]int, width)
	if s.Columns[0].Index && l.columns[0].Kind != KindIgnored {
		binding[0] = unbound
	}
	for _, ignore := range [][]string{nil, l.Ignore} {
		for _, ref := range ignore {
			if c, err := s.find("ignore", ref); err == nil {
				binding[c] = unbound
			}
		}
		left := len(slices.DeleteFunc(slices.Clone(binding), func(to int) bool { return to == unbound }))
		at := slices.IndexFunc(layouts, func(layout []int) bool { return len(layout) == left })
		if at < 0 {
			continue
		}
		if at == 1 && !s.SeparateLabels && (len(layouts[2]) == left || len(layouts[3]) == left) {
			l.warnf("the file has one column less than the training set, which is taken to be the label")
		}
		for c, layout := 0, layouts[at]; c < width; c++ {
			if binding[c] != unbound {
				binding[c], layout = layout[0], layout[1:]
			}
		}
		return binding, nil
	}
	return nil, fmt.Errorf("%s has %s, but the model needs %d, or %d with the label", s.Path, plural.Count(width, "column"), len(unlabelled), len(all))
}
