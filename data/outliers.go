package data

import (
	"fmt"
	"math"
	"slices"

	"gradmesh/data/internal/number"
	"gradmesh/data/plural"
)

// Outliers are found by trimming. Each round sets aside the cells that lie far
// from the mean of the rest, and asks whether a wide gap parts the two. Ranks
// exchange only counts, bounds and integer sums, so their number is no matter.
const (
	// minGap is the least distance of an outlier from the other values, in
	// widths of their range. Long tails, as of incomes, leave smaller gaps.
	minGap = 10
	// maxTrims lets outliers of several sizes, such as 9999 and 999, come off in turn.
	maxTrims = 4
	// maxStrays is how many cells a round may trim beside repeats of the least
	// and the greatest value. More are a tail, which ends the search early.
	maxStrays = 16
	// minTrimmedRows are needed to tell what is usual in a column.
	minTrimmedRows = 10
	// Fewer than fewValues non-zeros, or one value alone, say little of a range.
	// The gap must then be fewValuesMargin times as wide.
	fewValues, fewValuesMargin = 5, 100
	// windowSteps is how finely a cell's position in a window is summed.
	windowSteps = 1 << 16
	// theLabel stands for a regression's label among the features' numbers.
	theLabel = -1
)

// A suspect is a column that may have outliers.
type suspect struct {
	feature int
	// all is the whole column, and rest what has not been trimmed.
	all, rest extent
	// This round keeps the values from from to to.
	from, to float64
}

// A trim is what one round finds in one column.
type trim struct {
	Kept extent
	// Steps sums the positions of the kept cells in the window.
	Steps int64
	// Below and Above are the trimmed cells on each side.
	Below, Above extent
	Strays       int
}

func (t trim) merged(other trim) trim {
	return trim{t.Kept.merged(other.Kept), t.Steps + other.Steps, t.Below.merged(other.Below), t.Above.merged(other.Above), t.Strays + other.Strays}
}

func (t trim) trimmed() int { return t.Below.Stored + t.Above.Stored }

// add takes in so many cells of one value, and reports whether to go on.
func (t *trim) add(s *suspect, v float64, cells int) bool {
	side := &t.Kept
	switch {
	case v < s.from:
		side = &t.Below
	case v > s.to:
		side = &t.Above
	default:
		t.Steps += int64(cells) * int64((v-s.from)/(s.to-s.from)*windowSteps)
	}
	if side != &t.Kept && v > s.rest.Low && v < s.rest.High {
		t.Strays += cells
	}
	side.add(v)
	side.Stored += cells - 1
	return t.Strays <= maxStrays
}

// narrow keeps the third of the range that is nearest to the mean. Outliers
// that are a sixth of the rows pull the mean less far than that.
func (s *suspect) narrow(mean float64) bool {
	reach := max(s.rest.High-mean, mean-s.rest.Low) / 3
	s.from, s.to = max(mean-reach, s.rest.Low), min(mean+reach, s.rest.High)
	return s.from < s.to
}

// An outlier is a suspect that was confirmed.
type outlier struct {
	suspect
	cells int
}

// warnOfOutliers finds columns whose scale is set by a few cells. The means are
// nil if loading had no need of them.
func (l *loader) warnOfOutliers(extents []extent, means []float64) (found []outlier) {
	if l.rowCount < minTrimmedRows {
		return nil
	}
	suspects := l.suspects(extents, means)
	for round := 0; round <= maxTrims && len(suspects) > 0; round++ {
		var open []suspect
		for i, t := range l.trim(suspects) {
			s := suspects[i]
			if s.all.Stored < l.rowCount {
				t.add(&s, 0, l.rowCount-s.all.Stored)
			}
			if t.Strays > maxStrays || t.trimmed() > max(l.rowCount/10, min(5, l.rowCount/6)) {
				continue
			}
			if s.rest = t.Kept; l.setsTheScale(s, t) {
				found = append(found, outlier{s, t.trimmed()})
			} else if s.narrow(s.from + (s.to-s.from)*(float64(t.Steps)/windowSteps/float64(t.Kept.Stored))) {
				open = append(open, s)
			}
		}
		suspects = open
	}
	slices.SortFunc(found, func(a, b outlier) int { return a.feature - b.feature })
	var features []int
	for i, o := range found {
		if features = append(features, o.feature); i < maxWarnedColumns {
			l.warnOfOutlier(o)
		}
	}
	l.warnOfMoreColumns(features, "have a few cells that set their scale")
	return found
}

// suspects sets up the first round. Where no mean is known, that round trims
// nothing and finds it.
func (l *loader) suspects(extents []extent, means []float64) (all []suspect) {
	add := func(feature int, e extent) {
		if !l.mayHaveOutliers(e) {
			return
		}
		e = e.withZeros(l.rowCount)
		s := suspect{feature, e, e, e.Low, e.High}
		switch {
		case means != nil && feature != theLabel:
			s.narrow(means[feature])
		case 10*e.Stored < l.rowCount:
			s.narrow(0)
		}
		if s.from < s.to {
			all = append(all, s)
		}
	}
	if len(l.schema.Classes) == 0 {
		add(theLabel, l.labelExtent())
	}
	for j, e := range extents {
		add(j, e)
	}
	return all
}

// mayHaveOutliers rules out indicators and, at no cost, most sparse columns: in
// those, the usual values reach from zero to the least magnitude or further.
func (l *loader) mayHaveOutliers(e extent) bool {
	if e.Low >= e.High {
		return false
	}
	least := max(0, e.Low, -e.High)
	return 2*e.Stored > l.rowCount || e.largest() >= l.neededGap(e, float64(e.Stored))*least
}

// neededGap is minGap, or more for a sparse column with so many usual values:
// the rarer a count is, the less its few values say of how high it may go.
func (l *loader) neededGap(e extent, usual float64) float64 {
	return minGap * max(1, float64(l.rowCount-e.Stored)/usual)
}

// trim makes one round over the stored cells of the whole set.
func (l *loader) trim(suspects []suspect) []trim {
	trims := slices.Repeat([]trim{{Kept: emptyExtent, Below: emptyExtent, Above: emptyExtent}}, len(suspects))
	// open has, for each feature, its index in suspects from 1, or 0.
	open, left := make([]int32, suspects[len(suspects)-1].feature+1), 0
	for i, s := range suspects {
		if s.feature != theLabel {
			open[s.feature], left = int32(i+1), left+1
		}
	}
	label := suspects[0].feature == theLabel
	for _, b := range l.blocks {
		for i := 0; label && i < len(b.Labels); i++ {
			label = b.Labels[i] == 0 || trims[0].add(&suspects[0], b.Labels[i], 1)
		}
		if left == 0 {
			continue
		}
		for k, j := range b.Index {
			if int(j) >= len(open) || open[j] == 0 {
				continue
			}
			if i := open[j] - 1; !trims[i].add(&suspects[i], b.Value[k], 1) {
				open[j], left = 0, left-1
			}
		}
	}
	return allReduceEach(l.group, trims, trim.merged)
}

// setsTheScale reports whether the trimmed cells lie beyond a wide gap, and
// hold most of the column's variance.
func (l *loader) setsTheScale(s suspect, t trim) bool {
	width, gap := s.rest.High-s.rest.Low, min(s.rest.Low-t.Below.High, t.Above.Low-s.rest.High)
	usual := float64(s.all.Stored - t.trimmed())
	if t.trimmed() == 0 || usual < float64(t.trimmed()) {
		return false
	}
	needed := l.neededGap(s.all, usual)
	if width == 0 || usual < fewValues {
		width, needed = max(width, s.rest.largest()), fewValuesMargin*needed
	}
	const deviationsInRange = 6
	return gap >= needed*width && gap*math.Sqrt(float64(t.trimmed())/usual) >= width/deviationsInRange
}

func (l *loader) warnOfOutlier(o outlier) {
	value := o.all.High
	if o.rest.Low-o.all.Low > o.all.High-o.rest.High {
		value = o.all.Low
	}
	cells := fmt.Sprintf("the value %s (%s)", number.Format(value), l.findCell(o.feature, value))
	if o.cells == 1 {
		cells += " sets"
	} else {
		cells += fmt.Sprintf(" and %s set", plural.Count(o.cells-1, "more cell"))
	}
	l.warnf("%s the scale of %s, whose other values run from %.12g to %.12g; correct it, or write a missing value as NaN and use --missing",
		cells, l.featureTitle(o.feature), o.rest.Low, o.rest.High)
}
