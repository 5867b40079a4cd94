package data

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"gradmesh/data/internal/delimited"
	"gradmesh/data/internal/rows"
	"gradmesh/data/internal/stream"
)

// unbound stands in a binding for a column of the file that is not used.
const unbound = -1

const unnamedNote = "left out column %d, which has no name and holds row names or nothing"

func (c Column) isFeature() bool { return c.Kind == KindNumber || c.Kind == KindText }

func (l *loader) sparse() bool { return l.sources[0].Sparse }

// find resolves a name, or a position from 1, that the user gave under key.
func (s *source) find(key, ref string) (int, error) {
	names := make([]string, len(s.Columns))
	for c := range names {
		names[c] = s.name(c)
	}
	ref = tidy(ref)
	if c := slices.Index(names, ref); c >= 0 {
		return c, nil
	}
	if position, err := strconv.Atoi(ref); err == nil {
		if position < 1 || position > len(names) {
			return 0, fmt.Errorf("%s: --%s is %d, but positions run from 1 to %d", s.Path, key, position, len(names))
		}
		return position - 1, nil
	}
	if s.Names == nil {
		return 0, fmt.Errorf("%s: --%s is %q, but the file names no columns; give a position from 1 to %d", s.Path, key, ref, len(names))
	}
	if c := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, ref) }); c >= 0 {
		return c, nil
	}
	return 0, fmt.Errorf("%s: --%s is %q, but the columns are %s", s.Path, key, ref, list(names, 30))
}

func tidy(text string) string { return stream.Tidy([]byte(text)) }

// list quotes the first few names.
func list(names []string, most int) string {
	var quoted []string
	for _, name := range names[:min(len(names), most)] {
		quoted = append(quoted, stream.Quote(name))
	}
	text := strings.Join(quoted, ", ")
	if len(names) > most {
		text += fmt.Sprintf(" and %d more", len(names)-most)
	}
	return text
}

// ownLabel is --label, unless that chooses among the columns of --labels.
func (o Options) ownLabel() string {
	if o.Labels != "" {
		return ""
	}
	return o.Label
}

// planColumns decides what each column of a training set is.
func (l *loader) planColumns() error {
	first := &l.sources[0]
	if l.sparse() && (l.ownLabel() != "" || len(l.Ignore) > 0 || slices.ContainsFunc(l.Categorical, func(ref string) bool { return ref != "label" && ref != first.LabelName })) {
		return l.errorf("--label, --ignore and --categorical choose among a table's columns, but the file is %s", first.kind())
	}
	if l.sparse() && l.Weight+l.Offset != "" {
		return l.errorf("--weight and --offset name columns of a table, but the file is %s, which has none", first.kind())
	}
	for _, s := range l.sources {
		if len(s.Columns) == 0 || s.NoLabelColumn && !s.SeparateLabels && l.Label == "" {
			return fmt.Errorf("%s: the rows have no labels; name their file with --labels, or a column with --label", s.Path)
		}
	}
	l.columns, l.categorical, l.blank = make([]Column, len(first.Columns)), map[string]bool{}, map[int]bool{}
	for c := range l.columns {
		l.columns[c].Name = first.name(c)
	}
	if err := l.obeyColumnOptions(); err != nil {
		return err
	}
	profile, err := l.bindSources()
	if err != nil {
		return err
	}
	for c := range l.columns {
		column := &l.columns[c]
		// A loss for numbers may take as such what the file declares to be classes.
		if p := profile[c]; (p.Category || p.Kind == rows.Boolean && column.Kind == KindLabel) && (column.Kind != KindLabel || l.Target != Numbers) {
			l.categorical[column.Name] = true
		}
		isText := l.categorical[column.Name] || holdsText(profile[c], column.Kind)
		switch {
		case column.Kind == KindLabel && isText && l.Target == Numbers:
			return l.errorf("the label %q is text, but the loss needs numbers; choose another --loss or --label", column.Name)
		case column.Kind == KindLabel && isText:
			l.labelRole = rows.TextLabel
		case column.Kind == KindLabel:
			l.labelRole = rows.NumberLabel
		case column.Kind != "":
		case isText:
			column.Kind = KindText
		default:
			column.Kind = KindNumber
		}
	}
	l.noteConversions(profile)
	switch {
	case l.sparse() || slices.ContainsFunc(l.columns, Column.isFeature):
	case first.Format == "csv":
		return l.errorf("no column is left beside the label; if the cells were not told apart, use --delimiter")
	default:
		l.complain(noColumn, l.title()+": no column is left beside the label; for a file of labels, use --labels", cure{})
	}
	return nil
}

// noteConversions tells of the columns that are read as numbers, and not declared so.
func (l *loader) noteConversions(profile []delimited.Profile) {
	names := map[rows.Kind][]string{}
	for c, column := range l.columns {
		if column.Kind == KindNumber || column.Kind == KindLabel && l.labelRole == rows.NumberLabel {
			names[profile[c].Kind] = append(names[profile[c].Kind], column.Name)
		}
	}
	if names[rows.Time] != nil {
		l.notef("read the times in %s as seconds, and dates from 1970 on", list(names[rows.Time], 10))
	}
	if names[rows.Words] != nil {
		l.notef("read the text in %s as numbers; --categorical would keep it as text", list(names[rows.Words], 10))
	}
}

// holdsText allows for first rows that all have a value such as "none", which
// among numbers would mean a missing one.
func holdsText(c delimited.Profile, kind string) bool {
	if c.Numbers+c.Words == 0 {
		return strings.EqualFold(c.MissingMark, "none") || kind == KindLabel && c.MissingMark == "-"
	}
	return c.Words > c.Numbers
}

// obeyColumnOptions marks the ignored columns and the label.
func (l *loader) obeyColumnOptions() error {
	first := &l.sources[0]
	for _, ref := range l.Ignore {
		c, err := first.find("ignore", ref)
		if err != nil && slices.ContainsFunc(l.sources, func(s source) bool { return slices.Contains(s.Names, ref) }) {
			continue // only a later file has it
		} else if err != nil {
			return err
		}
		l.columns[c].Kind = KindIgnored
	}
	for _, ref := range l.Categorical {
		c, err := first.find("categorical", ref)
		if err != nil {
			return err
		}
		l.categorical[l.columns[c].Name] = true
	}
	if err := l.markAttributes(); err != nil {
		return err
	}
	label := len(l.columns) - 1
	if l.ownLabel() != "" {
		chosen, err := first.find("label", l.Label)
		if err != nil {
			return err
		}
		if first.SeparateLabels && chosen != label {
			return l.errorf("--label chooses a column, but the labels are kept apart; --labels-key chooses among those")
		}
		label = chosen
	} else if !first.SeparateLabels {
		label = l.defaultLabel()
	}
	if l.columns[label].Kind == KindIgnored {
		return l.errorf("--ignore leaves out the label, %q", l.columns[label].Name)
	}
	if column := l.columns[label]; column.isAttribute() {
		return l.errorf("--%s names the label, %q", column.Kind, column.Name)
	}
	l.columns[label].Kind = KindLabel
	for c, profile := range first.Columns {
		switch column := &l.columns[c]; {
		case column.Kind != "":
		case profile.Unfit != "":
			column.Kind = KindIgnored
			l.complain(c, l.columnTitle(c)+" "+profile.Unfit+"; leave it out with --ignore", cure{"ignore", first.reference(c)})
		case !l.categorical[column.Name] && (profile.Index || profile.Empty && l.Missing != "impute"):
			column.Kind, l.blank[c] = KindIgnored, profile.Empty
			l.notef(unnamedNote, c+1)
		}
	}
	return nil
}

// defaultLabel is the last column that has no other use, and can be read.
func (l *loader) defaultLabel() int {
	first := &l.sources[0]
	label, passed := len(l.columns)-1, false
	for ; label > 0 && (l.columns[label].Kind != "" || first.Columns[label].Unfit != ""); label-- {
		passed = passed || l.columns[label].Kind == ""
	}
	if passed {
		l.given.Label = first.reference(label) // so that the advice says which it is
	}
	if label >= first.stored() {
		return l.doubtFolderLabel()
	}
	if first.Format == "npy" {
		l.notef("took the last column as the label; --labels names a file of labels")
	}
	return label
}

// bindSources matches each file's columns to those of the first, and adds up
// what they hold.
func (l *loader) bindSources() ([]delimited.Profile, error) {
	first := &l.sources[0]
	profile := make([]delimited.Profile, len(l.columns))
	for i := range l.sources {
		s := &l.sources[i]
		if len(s.Columns) != len(l.columns) && (s.Names == nil || first.Names == nil) {
			return nil, fmt.Errorf("%s has %d columns, but %s has %d", s.Path, len(s.Columns), first.Path, len(l.columns))
		}
		binding := indicesWhere(l.columns, func(Column) bool { return true })
		if s.Names != nil && first.Names != nil {
			binding = bindByName(s.Names, l.columns)
			if lacking := unmatched(binding, l.columns, func(c Column) bool { return c.Kind != KindIgnored }); lacking != nil {
				return nil, fmt.Errorf("%s lacks columns that %s has: %s", s.Path, first.Path, list(lacking, 10))
			}
			for c, to := range binding {
				if to == unbound && !s.Columns[c].Index && !slices.Contains(l.Ignore, s.Names[c]) {
					return nil, fmt.Errorf("%s has the column %q, which %s lacks; --ignore leaves it out", s.Path, s.Names[c], first.Path)
				}
			}
		}
		for c, to := range binding {
			if to == unbound {
				continue
			}
			profile[to].Kind, profile[to].Category = max(profile[to].Kind, s.Columns[c].Kind), profile[to].Category || s.Columns[c].Category
			profile[to].Numbers += s.Columns[c].Numbers
			profile[to].Words += s.Columns[c].Words
			profile[to].MissingMark = max(profile[to].MissingMark, s.Columns[c].MissingMark)
		}
		l.bindings = append(l.bindings, binding)
	}
	return profile, nil
}

// indicesWhere lists where the wanted columns are.
func indicesWhere(columns []Column, wanted func(Column) bool) (at []int) {
	for c, column := range columns {
		if wanted(column) {
			at = append(at, c)
		}
	}
	return at
}

// bindByName matches names exactly, or failing that in any letter case.
func bindByName(names []string, columns []Column) []int {
	binding, taken := slices.Repeat([]int{unbound}, len(names)), make([]bool, len(columns))
	for _, key := range []func(string) string{strings.Clone, strings.ToLower} {
		free := map[string]int{}
		for to, column := range columns {
			if !taken[to] {
				free[key(column.Name)] = to
			}
		}
		for c, name := range names {
			if to, ok := free[key(name)]; ok && binding[c] == unbound && !taken[to] {
				binding[c], taken[to] = to, true
			}
		}
	}
	return binding
}

// unmatched names the needed columns that a binding lacks.
func unmatched(binding []int, columns []Column, needed func(Column) bool) (names []string) {
	bound := make([]bool, len(columns))
	for _, to := range binding {
		if to != unbound {
			bound[to] = true
		}
	}
	for c, column := range columns {
		if !bound[c] && needed(column) {
			names = append(names, column.Name)
		}
	}
	return names
}

// fields tells a reader what to do with each column that a source stores, and
// with those from its folders. A feature column's slot is its rank among the
// feature columns.
func (l *loader) fields(index int) (stored, constants []rows.Field) {
	s := &l.sources[index]
	slots := make([]int32, len(l.columns))
	for slot, c := range indicesWhere(l.columns, Column.isFeature) {
		slots[c] = int32(slot)
	}
	for _, c := range indicesWhere(l.columns, Column.isAttribute) {
		slots[c] = attributeOf[l.columns[c].Kind].Slot()
	}
	roles := map[string]rows.Role{KindNumber: rows.Number, KindText: rows.Text, KindLabel: l.labelRole, KindWeight: rows.Aside, KindOffset: rows.Aside}
	if l.labels != nil {
		roles[KindLabel] = rows.Skip
	}
	fields := make([]rows.Field, len(s.Columns))
	for c, to := range l.bindings[index] {
		if s.Names != nil {
			fields[c].Name = s.Names[c]
		}
		if to == unbound {
			continue
		}
		fields[c].Slot, fields[c].Column, fields[c].Levels = slots[to], to, l.levels[to]
		fields[c].Role, fields[c].Booleans = roles[l.columns[to].Kind], l.fitted
		fields[c].Unsigned = l.columns[to].Kind == KindWeight || fields[c].Role == rows.NumberLabel && l.Counts
		if l.blank[to] {
			fields[c].Role = rows.Empty
		}
	}
	return fields[:s.stored()], fields[s.stored():][:len(s.Constants)]
}
