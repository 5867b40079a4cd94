package data

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"

	"gradmesh/data/internal/rows"
)

// Fold divides the shard into the rows outside fold k, from 0, and those in it.
// Both share the shard's rows and schema, and either may be empty on some nodes.
// It panics unless k is below Request.Folds.
func (s *Shard) Fold(k int) (training, heldOut *Shard) {
	if k < 0 || k >= s.folds {
		panic(fmt.Sprintf("data: fold %d of a shard with %d folds", k, s.folds))
	}
	outside, inside := *s, *s
	outside.folds, outside.order = 0, make([]rowRef, 0, s.Len())
	inside.folds, inside.order = 0, nil
	for i, at := range s.order {
		if int(s.attribute(i, rows.Fold, 0)) == k {
			inside.order = append(inside.order, at)
		} else {
			outside.order = append(outside.order, at)
		}
	}
	inside.TotalRows = (s.TotalRows - k + s.folds - 1) / s.folds
	outside.TotalRows -= inside.TotalRows
	return &outside, &inside
}

// assignFolds lines the rows up by stratum, shuffles each stratum, and deals the
// line to the folds in turn. A row's place in its stratum follows from counts, so
// no row leaves its rank, and nothing depends on which rank read it.
func (l *loader) assignFolds() error {
	switch {
	case l.Folds == 0:
		return nil
	case l.Folds < 2:
		return fmt.Errorf("--folds is %d; cross-validation needs 2 or more", l.Folds)
	case l.rowCount < l.Folds:
		return l.errorf("there are fewer rows (%d) than folds (%d); lower --folds", l.rowCount, l.Folds)
	}
	strata, stratum := l.strata()
	own := make([]census, len(l.blocks))
	for at, b := range l.blocks {
		own[at] = census{b.Sequence, map[int]int{}}
		for _, label := range b.Labels {
			own[at].Rows[stratum(label)]++
		}
	}
	var answers []precedence
	if all := gather(l.group, own); all != nil {
		answers = countPreceding(all, strata)
	}
	answer := scatter(l.group, answers)
	starts, shuffles := make([]int, strata+1), make([]*shuffle, strata)
	for c, size := range answer.Sizes {
		starts[c+1], shuffles[c] = starts[c]+size, newShuffle(size, scramble(l.Seed)+uint64(c+1)*golden)
	}
	for at, b := range l.blocks {
		folds, before := make([]float64, b.Len()), answer.Before[at].Rows
		for i, label := range b.Labels {
			c := stratum(label)
			folds[i] = float64((starts[c] + shuffles[c].position(before[c])) % l.Folds)
			before[c]++
		}
		b.Extra[rows.Fold] = folds
	}
	return nil
}

// A census counts rows for each stratum that occurs in a block.
type census struct {
	Sequence int64
	Rows     map[int]int
}

// precedence tells a rank the size of each stratum, and for each of its blocks,
// how many rows of a stratum come earlier in the set.
type precedence struct {
	Sizes  []int
	Before []census
}

func countPreceding(ranks [][]census, strata int) (answers []precedence) {
	blocks, sizes := slices.Concat(ranks...), make([]int, strata)
	slices.SortStableFunc(blocks, func(a, b census) int { return cmp.Compare(a.Sequence, b.Sequence) })
	for _, b := range blocks {
		for c, n := range b.Rows {
			b.Rows[c], sizes[c] = sizes[c], sizes[c]+n
		}
	}
	for _, own := range ranks {
		answers = append(answers, precedence{sizes, own})
	}
	return answers
}

// strata are the classes, or else quantile bins of the label.
func (l *loader) strata() (count int, stratum func(label float64) int) {
	const mostBins = 100
	if classes := len(l.schema.Classes); classes > 0 {
		return classes, func(label float64) int { return int(label) }
	}
	// A bin whose size is a multiple of the folds gives each the same share.
	size := l.Folds * ((l.rowCount-1)/(l.Folds*mostBins) + 1)
	tops := l.labelQuantiles(size)
	return len(tops) + 1, func(label float64) int {
		bin, _ := slices.BinarySearch(tops, sortKey(label))
		return bin
	}
}

// labelQuantiles has the sortKey of every step-th label in rising order. It
// settles one bit at a time, by counting the labels below a candidate.
func (l *loader) labelQuantiles(step int) []uint64 {
	keys := make([]uint64, 0, countRows(l.blocks))
	for _, b := range l.blocks {
		for _, label := range b.Labels {
			keys = append(keys, sortKey(label))
		}
	}
	slices.Sort(keys)
	quantiles := make([]uint64, (l.rowCount-1)/step)
	for bit := uint64(1) << 63; bit > 0; bit >>= 1 {
		below := make([]int, len(quantiles))
		for q, known := range quantiles {
			below[q] = sort.Search(len(keys), func(i int) bool { return keys[i] >= known|bit })
		}
		for q, n := range allReduceEach(l.group, below, func(a, b int) int { return a + b }) {
			if n < (q+1)*step {
				quantiles[q] |= bit
			}
		}
	}
	return quantiles
}

// sortKey maps numbers to integers of the same order.
func sortKey(x float64) uint64 {
	if x < 0 {
		return ^math.Float64bits(x)
	}
	return math.Float64bits(x) | 1<<63
}
