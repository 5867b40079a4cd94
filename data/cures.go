package data

import (
	"encoding/csv"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"gradmesh/data/internal/rows"
	"gradmesh/data/internal/stream"
)

// A cure is a flag that mends a fault. It has no key if only an edit can.
type cure struct{ key, value string }

// reference is how a flag names column c: by name, unless that would not work.
func (s *source) reference(c int) string {
	name := s.name(c)
	position := strconv.Itoa(c + 1)
	if s.Sparse {
		return name
	}
	if s.Names == nil || strings.ContainsFunc(name, unicode.IsControl) || name != stream.Tidy([]byte(name)) {
		if !slices.Contains(s.Names, position) {
			return position
		}
	}
	return name
}

// cureOfColumn keeps a column as categories if it has few values, and otherwise
// leaves it out. The label is never left out, and a model's columns are fixed.
func (l *loader) cureOfColumn(c int, few bool) cure {
	label := l.columns[c].Kind == KindLabel
	// As a class, a sign such as NA would no longer be a missing label.
	lacksLabels := l.total.Findings[rows.Topic{Column: c, Flaw: rows.NoLabel}] != nil ||
		l.labels != nil && l.labels.total.Findings[rows.Topic{Column: l.labels.labelColumn(), Flaw: rows.NoLabel}] != nil
	switch {
	case l.fitted || l.columns[c].isAttribute() || label && (!few || l.Target == Numbers || lacksLabels):
		return cure{}
	case few:
		return cure{"categorical", l.sources[0].reference(c)}
	}
	return cure{"ignore", l.sources[0].reference(c)}
}

func (l *loader) cureOfCells(c int, flaw rows.Flaw, found *rows.Finding, few bool, reader *loader) cure {
	switch all := found.Cells >= l.rowCount+l.total.Dropped; {
	case flaw == rows.NoLabel && !all, flaw == rows.NoNumber && (!all || l.fitted):
		return cure{key: "missing"}
	case flaw == rows.Grouped && l.Decimal == "":
		if reader.sources[reader.sourceAt(found.Sequence)].Dialect.Numbers.Mark == ',' {
			return cure{"decimal", "comma"}
		}
		return cure{"decimal", "point"}
	}
	return l.cureOfColumn(c, flaw == rows.Word && few)
}

// advise returns the flags that describe the file, as given and as the complaints
// need them, and whether they mend every one.
func (l *loader) advise(rowCount int) (flags string, complete bool) {
	o, settled := l.given, map[int]string{}
	for _, c := range l.complaints {
		if c.cure.key == "ignore" || c.cure.key == "categorical" && settled[c.column] == "" {
			settled[c.column] = c.cure.key
		}
	}
	lists := map[string][]string{"ignore": slices.Clone(o.Ignore), "categorical": slices.Clone(o.Categorical)}
	single := map[string]string{
		"label": o.Label, "weight": o.Weight, "offset": o.Offset,
		"missing": o.Missing, "format": o.Format, "delimiter": o.Delimiter, "header": o.Header, "comments": o.Comments,
		"encoding": o.Encoding, "decimal": o.Decimal, "features-key": o.FeaturesKey, "labels-key": o.LabelsKey, "index-base": o.IndexBase,
	}
	if o.SkipLines > 0 {
		single["skip-lines"] = strconv.Itoa(o.SkipLines)
	}
	listed, cured, missing := map[int]bool{}, 0, 0
	for _, c := range l.complaints {
		switch key := settled[c.column]; {
		case key == c.cure.key && key != "" && !listed[c.column]:
			lists[key], listed[c.column] = append(lists[key], c.cure.value), true
		case key != "" && c.cure.key != "label":
		case c.cure.key == "":
			continue
		case c.cure.key == "missing":
			if l.columns[c.column].Kind != KindLabel {
				missing += c.cells
			}
			// Dropping a few rows is the lesser change, but would shift predictions against their rows.
			if single["missing"] = "impute"; missing == 0 || !l.fitted && 100*missing <= rowCount {
				single["missing"] = "drop"
			}
		default:
			single[c.cure.key] = c.cure.value
		}
		cured++
	}
	left := 0
	for c, column := range l.columns {
		if column.isFeature() && settled[c] != "ignore" {
			left++
		}
	}
	if cured == 0 || left == 0 && !l.sparse() {
		return "", false
	}
	for key, refs := range lists {
		single[key] = joinList(refs)
	}
	return spellFlags(single), cured == len(l.complaints)
}

// joinList writes a flag's list, which is read as a row of CSV.
func joinList(refs []string) string {
	var row strings.Builder
	w := csv.NewWriter(&row)
	_ = w.WriteAll([][]string{refs}) // writing to memory cannot fail
	return strings.TrimSuffix(row.String(), "\n")
}

func spellFlags(values map[string]string) string {
	var words []string
	for key := range strings.FieldsSeq("format encoding skip-lines delimiter header comments decimal index-base features-key labels-key label weight offset ignore categorical missing") {
		if values[key] != "" {
			words = append(words, "--"+key, stream.ShellWord(values[key]))
		}
	}
	return strings.Join(words, " ")
}
