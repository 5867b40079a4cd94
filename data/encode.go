package data

import (
	"fmt"
	"hash/fnv"
	"maps"
	"math"
	"slices"

	"gradmesh/data/internal/number"
	"gradmesh/data/internal/rows"
	"gradmesh/data/plural"
)

// rewrite changes the entries of a block in place. An entry that becomes zero goes.
func rewrite(b *rows.Block, change func(index int32, value float64) (int32, float64)) {
	k, n := int32(0), int32(0)
	for i, end := range b.Ends {
		for ; k < end; k++ {
			if index, value := change(b.Index[k], b.Value[k]); value != 0 {
				b.Index[n], b.Value[n] = index, value
				n++
			}
		}
		b.Ends[i] = n
	}
	b.Index, b.Value = b.Index[:n], b.Value[:n]
}

// encodeFeatures turns slots, codes and a file's indices into the schema's features.
func (l *loader) encodeFeatures() {
	if l.sparse() {
		l.shiftIndices()
		return
	}
	if l.hasText() {
		l.expandText()
	}
	if slices.ContainsFunc(l.bindings, l.reorders) {
		for _, b := range l.blocks {
			for i := range b.Len() {
				rows.SortEntries(b.Row(i))
			}
		}
	}
}

// reorders reports whether a file has the feature columns in another order.
func (l *loader) reorders(binding []int) bool {
	return !slices.IsSorted(slices.DeleteFunc(slices.Clone(binding), func(to int) bool { return to == unbound || !l.columns[to].isFeature() }))
}

func (l *loader) shiftIndices() {
	base, width := int32(l.indexBase()), int32(l.schema.Features())
	wider := l.total.End > int(base+width)
	if wider {
		l.warnf("left out features past index %d, which the model does not know", base+width-1)
	}
	for _, b := range l.blocks {
		if wider {
			rewrite(b, func(index int32, value float64) (int32, float64) {
				if index >= base+width {
					return 0, 0
				}
				return index, value
			})
		}
		if index := b.Index; base != 0 {
			for k := range index {
				index[k] -= base
			}
		}
	}
}

func (l *loader) expandText() {
	type target struct {
		first  int32
		byCode []int
	}
	var bySlot []target
	levels, first := l.schema.Levels, 0
	for _, c := range indicesWhere(l.columns, Column.isFeature) {
		t, column := target{first: int32(first)}, l.columns[c]
		if column.Kind == KindText {
			t.byCode = l.lookUp(c, levels[:column.Levels], "their rows get no feature from that column")
			levels = levels[column.Levels:]
		}
		bySlot, first = append(bySlot, t), first+max(1, column.Levels)
	}
	for _, b := range l.blocks {
		rewrite(b, func(slot int32, value float64) (int32, float64) {
			t := &bySlot[slot]
			if t.byCode == nil {
				return t.first, value
			}
			if level := t.byCode[int(value)-1]; level >= 0 {
				return t.first + int32(level), 1
			}
			return 0, 0
		})
	}
}

// lookUp gives the index in known of each of this rank's codes in column c, or
// -1, and notes the effect of values that are not known.
func (l *loader) lookUp(c int, known []string, effect string) []int {
	index := make(map[string]int, len(known))
	for i, level := range known {
		index[level] = i + 1
	}
	find := func(spelling string) int {
		at := index[l.level(spelling)]
		if value, kind := number.Plain.Parse([]byte(spelling)); at == 0 && kind == number.Finite && math.Abs(value) < 1<<53 {
			at = index[number.Format(value)] // 07, where training saw numbers
		}
		if at == 0 {
			return findBoolean(known, l.level(spelling))
		}
		return at - 1
	}
	if l.fitted {
		unseen, cells := map[string]bool{}, 0
		for spelling, n := range l.total.Levels[c] {
			if find(spelling) < 0 {
				unseen[l.level(spelling)], cells = true, cells+n
			}
		}
		if cells > 0 {
			l.warnf("in %s, %q has values unseen in training (%s); %s", plural.Count(cells, "row"), l.columns[c].Name, list(slices.Sorted(maps.Keys(unseen)), 5), effect)
		}
	}
	byCode := make([]int, len(l.levels[c].Values))
	for code, spelling := range l.levels[c].Values {
		byCode[code] = find(spelling)
	}
	return byCode
}

// encodeLabels turns labels into the numbers of their classes.
func (l *loader) encodeLabels() {
	if len(l.schema.Classes) == 0 || l.labelRole == rows.Skip {
		return
	}
	class := newRanking(l.total.Labels).index
	if l.labelRole == rows.TextLabel {
		byCode := l.lookUp(l.labelColumn(), l.schema.Classes, "no prediction can match them")
		class = func(code float64) int { return byCode[int(code)-1] }
	}
	for _, b := range l.blocks {
		for i, label := range b.Labels {
			b.Labels[i] = float64(class(label))
		}
	}
}

// ranking finds a value's index among sorted, distinct values that include it.
type ranking struct {
	values []float64
	small  [256]int
}

func newRanking(values []float64) *ranking {
	r := &ranking{values: values}
	for i, v := range values {
		if n := int8(v); float64(n) == v {
			r.small[uint8(n)] = i
		}
	}
	return r
}

func (r *ranking) index(v float64) int {
	if n := int8(v); float64(n) == v {
		return r.small[uint8(n)]
	}
	at, _ := slices.BinarySearch(r.values, v)
	return at
}

func (l *loader) impute(fill []float64) {
	l.notef("imputed %s with the training mean of the column", plural.Count(l.total.Imputed, "missing value"))
	for _, b := range l.blocks {
		rewrite(b, func(index int32, value float64) (int32, float64) {
			if math.IsNaN(value) {
				return index, fill[index]
			}
			return index, value
		})
	}
}

// takeFingerprint adds up a hash of each row, so that their order is no matter.
func (l *loader) takeFingerprint() {
	var sum uint64
	for _, b := range l.blocks {
		for i, label := range b.Labels {
			index, value := b.Row(i)
			var row uint64
			for k, j := range index {
				row += scramble(math.Float64bits(value[k]) ^ uint64(j+1)*golden)
			}
			if label != 0 { // and so not -0
				row += scramble(math.Float64bits(label))
			}
			sum += scramble(row + hashAttributes(b, i) + golden)
		}
	}
	sum = allReduce(l.group, sum, func(all []uint64) (sum uint64) {
		for _, part := range all {
			sum += part
		}
		return sum
	})
	hash := fnv.New64a()
	hash.Write(fmt.Appendf(nil, "%d %d %d %q", sum, l.rowCount, l.schema.Features(), l.schema.Classes))
	l.fingerprint = fmt.Sprintf("%016x", hash.Sum64())
}

// golden is 2⁶⁴ over the golden ratio, an odd number with well-mixed bits.
const golden = 0x9e3779b97f4a7c15

// scramble is a bijection in which each bit of x affects all of the result.
func scramble(x uint64) uint64 {
	x = (x ^ x>>32) * golden
	x = (x ^ x>>29) * golden
	return x ^ x>>32
}
