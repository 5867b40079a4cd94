package data

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"maps"
	"math"
	"slices"

	"gradmesh/data/internal/delimited"
	"gradmesh/data/internal/rows"
	"gradmesh/data/plural"
)

// This file reads the file that --labels names, with a loader of its own, and
// joins the labels to the rows by position.

// probeLabels makes l.labels, with the label's column chosen.
func (l *loader) probeLabels(header string) error {
	o := Options{Data: l.Labels, Label: l.Label, LabelsKey: l.LabelsKey, Header: header, Encoding: l.Encoding, Decimal: l.Decimal, Missing: l.Missing}
	sub := &loader{Request: Request{Options: o, Nodes: l.Nodes, Counts: l.Counts, labelsOnly: true}, group: l.group}
	if l.labels != nil {
		l.labels.closeFile()
	}
	l.labels = sub
	if err := sub.probe(); err != nil {
		return err
	}
	// A wrong guess at a header shows in the number of rows.
	if at := slices.IndexFunc(sub.complaints, func(c complaint) bool { return c.cure.key != "header" }); at >= 0 {
		return errors.New(sub.complaints[at].message)
	}
	first := &sub.sources[0]
	label, err := sub.chooseLabels()
	if err != nil {
		return err
	}
	for c := range first.Columns {
		sub.columns = append(sub.columns, Column{Name: first.name(c), Kind: KindIgnored})
	}
	sub.columns[label].Kind = KindLabel
	if sub.profiles, err = sub.bindSources(); err != nil {
		return err
	}
	return sub.refuseUnfit()
}

func (l *loader) chooseLabels() (int, error) {
	first := &l.sources[0]
	var candidates []int
	var names []string
	for c, profile := range first.Columns {
		if !profile.Index && !profile.Empty {
			candidates, names = append(candidates, c), append(names, first.name(c))
		}
	}
	switch {
	case l.Label != "":
		return first.find("label", l.Label)
	case len(candidates) == 1:
		return candidates[0], nil
	case first.Names == nil:
		return 0, l.errorf("labels are one value for each row, but it has %s; choose one with --label, or turn one-hot labels into classes", plural.Count(len(candidates), "column"))
	}
	return 0, l.errorf("labels are one value for each row, but it has the columns %s; choose one with --label", list(names, 10))
}

// attachLabels gives each source a last column that stands for the labels.
func (l *loader) attachLabels() {
	label := l.labels.labelColumn()
	name, profile := "label", l.labels.profiles[label]
	if l.labels.sources[0].Names != nil {
		name = l.labels.columns[label].Name
	}
	for i := range l.sources {
		s := &l.sources[i]
		if s.SeparateLabels {
			s.Columns = s.Columns[:len(s.Columns)-1]
			l.notef("took the labels from %s, and not those in %s", l.labels.title(), l.title())
		} else {
			s.Attached = true
		}
		if s.Names != nil {
			if s.Names = s.Names[:len(s.Columns)]; slices.Contains(s.Names, name) && !l.fitted && !slices.Contains(l.Ignore, name) {
				l.warnf("%s has a column %q too, which is used as a feature; --ignore leaves it out", l.title(), name)
			}
			s.Names = distinctNames(append(s.Names, name))
		}
		s.Columns, s.SeparateLabels, s.LabelName = append(s.Columns, profile), true, name
	}
}

// readLabels reads the labels as l's label column wants them, and checks their number.
func (l *loader) readLabels() error {
	sub := l.labels
	sub.labelRole = l.labelRole
	sub.categorical = map[string]bool{sub.columns[sub.labelColumn()].Name: l.literal(l.columns[l.labelColumn()])}
	if err := sub.read(); err != nil {
		return err
	}
	surplus := sub.rowCount - l.rowCount
	if header := map[int]string{1: "yes", -1: "no"}[surplus]; header != "" && sub.sources[0].isText() && sub.Header == "" {
		if header != l.Header {
			return fmt.Errorf("%s has %s, but %s has %s; if its first line was misread, add --header %s",
				sub.title(), plural.Count(sub.rowCount, "label"), l.title(), plural.Count(l.rowCount, "row"), header)
		}
		if err := l.probeLabels(header); err != nil {
			return err
		}
		return l.readLabels()
	}
	titles := [][2]string{{sub.title(), l.title()}}
	labels, features := []int{sub.rowCount}, []int{l.rowCount}
	if len(sub.sources) == len(l.sources) {
		titles, labels, features = nil, sub.rowsBySource(), l.rowsBySource()
		for i := range l.sources {
			titles = append(titles, [2]string{sub.sources[i].Path, l.sources[i].Path})
		}
	}
	for i, title := range titles {
		if labels[i] != features[i] {
			return fmt.Errorf("%s has %s, but %s has %s", title[0], plural.Count(labels[i], "label"), cmp.Or(title[1], formatSynthetic), plural.Count(features[i], "row"))
		}
	}
	return nil
}

func (l *loader) rowsBySource() []int {
	counts := make([]int, len(l.sources))
	for _, p := range l.total.Pieces {
		counts[l.sourceAt(p.Sequence)] += p.Rows
	}
	return counts
}

// joinLabels sends each label to the rank that holds its row, drops the rows
// that lack a value in either file, and takes the tally again.
func (l *loader) joinLabels() error {
	if err := l.readLabels(); err != nil {
		return err
	}
	sub, rank := l.labels, l.group.Rank()
	spellings := slices.Sorted(maps.Keys(sub.total.Levels[sub.labelColumn()]))
	if len(spellings) > rows.MaxLevels {
		return sub.errorf("it has %v", &rows.CellError{Flaw: rows.ManyLevels})
	}
	own, parcels := sub.ownLabels(spellings), make([][]float64, l.group.Size())
	for run := range overlaps(sub.total.Pieces, l.total.Pieces) {
		if run.from == rank {
			parcels[run.to], own = append(parcels[run.to], own[:run.rows]...), own[run.rows:]
		}
	}
	parcels, own, sub.blocks = exchangeEach(l.group, parcels), nil, nil
	for run := range overlaps(sub.total.Pieces, l.total.Pieces) {
		if run.to == rank {
			own, parcels[run.from] = append(own, parcels[run.from][:run.rows]...), parcels[run.from][run.rows:]
		}
	}
	if levels := l.levels[l.labelColumn()]; levels != nil {
		for i, place := range own {
			if !math.IsNaN(place) {
				own[i] = levels.Code([]byte(spellings[int(place)]))
			}
		}
	}
	l.takeLabels(own)
	l.count()
	l.total = allReduce(l.group, l.own, mergeTallies)
	l.countRows()
	return nil
}

// ownLabels lists this rank's labels, with text as its place among all spellings.
func (l *loader) ownLabels(spellings []string) (labels []float64) {
	for _, b := range l.blocks {
		labels = append(labels, b.Labels...)
	}
	if levels := l.levels[l.labelColumn()]; levels != nil {
		places := make([]int, len(levels.Values))
		for code, spelling := range levels.Values {
			places[code], _ = slices.BinarySearch(spellings, spelling)
		}
		for i, code := range labels {
			if !math.IsNaN(code) {
				labels[i] = float64(places[int(code)-1])
			}
		}
	}
	return labels
}

// takeLabels gives this rank's rows their labels, and drops those where NaN marks either.
func (l *loader) takeLabels(labels []float64) {
	dropped := map[int64]int{}
	for _, b := range l.blocks {
		kept, entries, from := 0, 0, 0
		for i, end := range b.Ends {
			if !math.IsNaN(b.Labels[i] + labels[i]) {
				copy(b.Index[entries:], b.Index[from:end])
				entries += copy(b.Value[entries:], b.Value[from:end])
				b.Ends[kept], b.Labels[kept] = int32(entries), labels[i]
				for _, values := range b.Extra {
					if len(values) > 0 {
						values[kept] = values[i]
					}
				}
				kept++
			}
			from = int(end)
		}
		dropped[b.Sequence], labels = dropped[b.Sequence]+b.Len()-kept, labels[b.Len():]
		b.Ends, b.Labels, b.Index, b.Value = b.Ends[:kept], b.Labels[:kept], b.Index[:entries], b.Value[:entries]
		for a, values := range b.Extra {
			b.Extra[a] = values[:min(len(values), kept)]
		}
	}
	for i, p := range l.own.Pieces {
		l.own.Pieces[i].Rows -= dropped[p.Sequence]
		l.missingRule.Dropped += dropped[p.Sequence]
	}
}

// overlap is a run of rows whose labels one rank holds, and whose features another does.
type overlap struct{ from, to, rows int }

func overlaps(labels, features []piece) iter.Seq[overlap] {
	return func(yield func(overlap) bool) {
		rest, taken := features, 0
		for _, p := range labels {
			for left := p.Rows; left > 0; {
				n := min(left, rest[0].Rows-taken)
				if !yield(overlap{p.Rank, rest[0].Rank, n}) {
					return
				}
				if left, taken = left-n, taken+n; taken == rest[0].Rows {
					rest, taken = rest[1:], 0
				}
			}
		}
	}
}

// sniffLabels keeps together the words of a class, such as Ankle boot.
func sniffLabels(head []byte, hints delimited.Hints) (*delimited.Layout, error) {
	layout, err := delimited.Sniff(head, hints)
	if err == nil && layout.Delimiter == ' ' && hints.Names == nil && slices.ContainsFunc(layout.Columns, func(p delimited.Profile) bool { return p.Numbers == 0 }) {
		hints.Delimiter = '\t'
		return delimited.Sniff(head, hints)
	}
	return layout, err
}
