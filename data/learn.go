package data

import (
	"cmp"
	"slices"

	"gradmesh/data/internal/libsvm"
	"gradmesh/data/internal/number"
	"gradmesh/data/internal/rows"
	"gradmesh/data/internal/stream"
	"gradmesh/data/plural"
)

const (
	maxClasses = 10_000
	// fewClasses is the most distinct whole numbers that Auto takes for classes.
	fewClasses = 32
)

// learn makes the schema of a training set, and encodes the rows by it.
func (l *loader) learn() error {
	first := &l.sources[0]
	l.schema = &Schema{
		Format: first.Format, Label: l.columns[l.labelColumn()].Name, Counts: l.Counts, Naming: "position",
		Scaling: cmp.Or(l.Scale, "standard"), Missing: cmp.Or(l.Missing, "refuse"),
	}
	if first.Names != nil {
		l.schema.Naming = "header"
	}
	if l.sparse() {
		l.schema.Scaling, l.schema.IndexBase = cmp.Or(l.Scale, "none"), l.indexBase()
	} else {
		l.learnFeatures()
	}
	width := len(l.schema.Names)
	if l.sparse() {
		width = max(0, l.total.End-l.schema.IndexBase)
	}
	if width == 0 {
		return l.errorf("no row has a feature")
	}
	if width > libsvm.MaxIndex+1 {
		return l.errorf("there are %d features, which is past the limit of %d", width, libsvm.MaxIndex)
	}
	if err := l.learnClasses(); err != nil {
		return err
	}
	l.schema.Center, l.schema.Scale = make([]float64, width), slices.Repeat([]float64{1}, width)
	l.encodeFeatures()
	l.encodeLabels()
	if l.total.Imputed > 0 {
		l.impute(l.moments(l.featureExtents(width)).Mean)
	}
	if err := l.weighClasses(); err != nil {
		return err
	}
	if err := l.checkWeights(); err != nil {
		return err
	}
	if err := l.assignFolds(); err != nil {
		return err
	}
	l.takeFingerprint()
	if first.Compact && (l.Scale == "" || l.verbatim) {
		l.chooseSparseScale()
	}
	return l.learnScaling()
}

// apply encodes the rows by a given schema.
func (l *loader) apply() error {
	l.encodeFeatures()
	l.encodeLabels()
	if l.total.Imputed > 0 {
		if len(l.schema.Columns) == 0 {
			return l.errorf("values are missing, and a model of LIBSVM data or a sparse matrix keeps no means to impute; use --missing drop")
		}
		fill := make([]float64, l.schema.Features())
		l.schema.eachColumn(func(c *Column, first int) { fill[first] = c.Fill })
		l.impute(fill)
	}
	l.takeFingerprint()
	return l.checkWeights()
}

// eachColumn visits the feature columns, each with the number of its first feature.
func (s *Schema) eachColumn(visit func(c *Column, first int)) {
	first := 0
	for i := range s.Columns {
		if c := &s.Columns[i]; c.isFeature() {
			visit(c, first)
			first += max(1, c.Levels)
		}
	}
}

// indexBase is decided over the whole set, or by the training set if that was LIBSVM.
func (l *loader) indexBase() int {
	switch {
	case l.sources[0].Width > 0:
		return 0
	case l.IndexBase == "" && l.fitted && l.schema.sparse():
		return l.schema.IndexBase
	case l.IndexBase == "0" || l.total.SawZero:
		return 0
	}
	return 1
}

func (l *loader) learnFeatures() {
	s := l.schema
	var expanded []string
	for c := range l.columns {
		switch column := &l.columns[c]; column.Kind {
		case KindNumber:
			s.Names = append(s.Names, column.Name)
		case KindText:
			levels := l.learnLevels(c)
			for _, level := range levels {
				s.Names = append(s.Names, column.Name+"="+level)
			}
			column.Levels, s.Levels, expanded = len(levels), append(s.Levels, levels...), append(expanded, column.Name)
		}
	}
	if s.Columns = l.columns; expanded != nil {
		l.notef("made %s of the text in %s", plural.Count(len(s.Levels), "one-hot feature"), list(expanded, 10))
	}
}

func (l *loader) learnClasses() error {
	s, labels := l.schema, l.total.Labels
	whole := !slices.ContainsFunc(labels, func(v float64) bool { return !isWhole(v) })
	switch {
	case l.labelRole == rows.TextLabel:
		s.Classes = l.learnLevels(l.labelColumn())
	case l.Target == Numbers:
		return nil
	case l.Target == Auto && (len(labels) > fewClasses || !whole):
		l.notef("took the label as a number, since it is not a few whole numbers; --loss overrides this")
		return nil
	case len(labels) > fewClasses && !whole:
		return l.errorf("the label %q has many values that are not whole, so it holds no classes; choose another --loss or --label", s.Label)
	default:
		for _, label := range labels {
			s.Classes = append(s.Classes, number.Format(label))
		}
		if l.Target == Auto && len(labels) > 2 {
			l.notef("took the label's %d whole numbers as classes; --loss squared would fit them as numbers", len(labels))
		}
	}
	if len(s.Classes) > maxClasses {
		return l.errorf("the label %q has more than %d classes, which is the limit; choose another --loss or --label", s.Label, maxClasses)
	}
	if len(s.Classes) == 1 {
		return l.errorf("there is one class only: the label %q is %s in every row; --label chooses another column", s.Label, stream.Quote(s.Classes[0]))
	}
	l.warnOfManyClasses()
	return nil
}

// warnOfManyClasses finds a label that has two rows or fewer for each class.
func (l *loader) warnOfManyClasses() {
	const leastClasses = 5 // fewer are a toy example, not a mistaken label
	classes := l.schema.Classes
	if len(classes) < leastClasses || 2*len(classes) < l.rowCount {
		return
	}
	advice := "--loss squared fits it as a number"
	if slices.ContainsFunc(classes, func(class string) bool {
		_, kind := number.Plain.Parse([]byte(class))
		return kind != number.Finite
	}) {
		advice = "--label chooses another column"
	}
	l.warnf("%s has %d classes in only %d rows; %s", l.featureTitle(theLabel), len(classes), l.rowCount, advice)
}
