package data

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"gradmesh/data/internal/rows"
	"gradmesh/data/internal/stream"
)

// tally is what parsing found, on one rank or on all.
type tally struct {
	// Pieces is in the order of the file.
	Pieces  []piece
	Failure *failure
	// Findings are the faulty cells that did not end the reading.
	Findings map[rows.Topic]*rows.Finding
	// Levels counts the spellings in each text column, by its index in columns.
	Levels map[int]map[string]int
	// Labels has the distinct numeric labels, or more than can be classes.
	Labels           []float64
	Dropped, Imputed int
	// SawZero and End are those of libsvm.Parser.
	SawZero bool
	End     int
}

// piece describes a block, and the text that it came from.
type piece struct {
	Sequence                   int64
	Rank, Rows, Lines, Entries int
}

type failure struct {
	Sequence int64
	Fault    stream.Fault
	// Located is true if the fault has a line.
	Located bool
	// Retry asks for another reading, without sections.
	Retry bool
}

// count completes this rank's tally from its blocks.
func (l *loader) count() {
	l.own.Dropped = l.missingRule.Dropped
	if l.own.Failure != nil {
		return
	}
	l.countLevels()
	if l.labelRole == rows.NumberLabel && l.Target != Numbers && !l.fitted && !l.labelsOnly {
		l.own.Labels = distinctLabels(l.blocks)
	}
	if l.Missing != "impute" {
		return
	}
	for _, b := range l.blocks {
		for _, v := range b.Value {
			if math.IsNaN(v) {
				l.own.Imputed++
			}
		}
	}
}

// countLevels counts in the blocks, so that a dropped row leaves no level behind.
func (l *loader) countLevels() {
	counts := make([][]int, len(l.columns))
	for c, levels := range l.levels {
		if levels != nil {
			counts[c] = make([]int, len(levels.Values))
		}
	}
	columnOf, hasText := indicesWhere(l.columns, Column.isFeature), l.hasText()
	for _, b := range l.blocks {
		for k := 0; hasText && k < len(b.Index); k++ {
			if byCode := counts[columnOf[b.Index[k]]]; byCode != nil {
				byCode[int(b.Value[k])-1]++
			}
		}
		if byCode := counts[l.labelColumn()]; byCode != nil {
			for _, code := range b.Labels {
				if !math.IsNaN(code) { // the mark of a dropped row
					byCode[int(code)-1]++
				}
			}
		}
	}
	l.own.Levels = map[int]map[string]int{}
	for c, byCode := range counts {
		for code, n := range byCode {
			if l.own.Levels[c] == nil {
				l.own.Levels[c] = map[string]int{}
			}
			if n > 0 {
				l.own.Levels[c][l.levels[c].Values[code]] = n
			}
		}
	}
}

func (l *loader) hasText() bool {
	return slices.ContainsFunc(l.columns, func(c Column) bool { return c.Kind == KindText })
}

func (l *loader) labelColumn() int { return columnOfKind(l.columns, KindLabel) }

func distinctLabels(blocks []*rows.Block) []float64 {
	seen := map[float64]bool{}
	var small [256]bool // spares the map for the usual labels
	for _, b := range blocks {
		for _, label := range b.Labels {
			if n := int8(label); float64(n) == label {
				if small[uint8(n)] {
					continue
				}
				small[uint8(n)] = true
			}
			seen[label] = true
		}
		if len(seen) > maxClasses {
			break
		}
	}
	return slices.Collect(maps.Keys(seen))
}

func mergeTallies(all []tally) tally {
	sum := tally{Levels: map[int]map[string]int{}, Findings: map[rows.Topic]*rows.Finding{}}
	for _, t := range all {
		sum.Pieces, sum.Labels = append(sum.Pieces, t.Pieces...), append(sum.Labels, t.Labels...)
		sum.Dropped, sum.Imputed = sum.Dropped+t.Dropped, sum.Imputed+t.Imputed
		sum.SawZero, sum.End = sum.SawZero || t.SawZero, max(sum.End, t.End)
		if t.Failure != nil && (sum.Failure == nil || t.Failure.Sequence < sum.Failure.Sequence) {
			sum.Failure = t.Failure
		}
		for topic, found := range t.Findings {
			sum.Findings[topic] = found.Merged(sum.Findings[topic])
		}
		for c, levels := range t.Levels {
			if sum.Levels[c] == nil {
				sum.Levels[c] = map[string]int{}
			}
			for level, n := range levels {
				sum.Levels[c][level] += n
			}
		}
	}
	slices.SortFunc(sum.Pieces, func(a, b piece) int { return cmp.Compare(a.Sequence, b.Sequence) })
	slices.Sort(sum.Labels)
	sum.Labels = slices.Compact(sum.Labels)
	return sum
}
