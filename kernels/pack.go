package kernels

import (
	"fmt"
	"math"
	"slices"
)

const (
	// Grouping pays if the mean pattern has rowsPerPattern rows.
	rowsPerPattern = 12
	// maxRows leaves room for padding within 32-bit slots.
	maxRows = 1 << 30
)

// A packer turns Rows into a shard.
type packer struct {
	shard
	rows     Rows
	config   LinearConfig
	position []int32 // by feature: its place among the dense columns, or -1
	// The entries of the current row outside the dense columns.
	index []int32
	value []float64
}

func pack(rows Rows, c LinearConfig) (shard, error) {
	if rows.Len() > maxRows {
		return shard{}, fmt.Errorf("%d rows on one node are more than the limit of %d: use more ranks", rows.Len(), maxRows)
	}
	p := &packer{rows: rows, config: c, position: make([]int32, rows.Features())}
	seen, err := p.survey()
	if err != nil {
		return shard{}, err
	}
	// Indicators are best in patterns, if the rows can be grouped.
	var sizes []int
	if p.chooseColumns(seen, false) > 0 {
		if sizes, err = p.group(); err != nil {
			return shard{}, err
		}
	}
	if sizes == nil {
		sizes = []int{rows.Len()}
		p.keepOrder(p.chooseColumns(seen, seen.frequentIndicators() > fewIndicators))
	}
	p.allot(sizes)
	if err := p.fill(); err != nil {
		return shard{}, err
	}
	if !p.byRows {
		p.transposeTiles()
	}
	return p.shard, nil
}

// PackedBytes estimates from above what [NewLinear] will keep of the rows.
func PackedBytes(rows Rows) int {
	const perSparseEntry, perRow = 12, 20
	p := &packer{rows: rows, position: make([]int32, rows.Features())}
	seen, _ := p.survey() // NewLinear reports a faulty row.
	sparse := p.chooseColumns(seen, seen.frequentIndicators() > fewIndicators)
	return rows.Len()*(8*(p.pitch+optionalScalars(Weighted(rows)))+perRow) + perSparseEntry*sparse
}

// read returns row i once its indices are known to be safe.
func (p *packer) read(i int) ([]int32, []float64, error) {
	index, value := p.rows.Row(i)
	last := int32(-1)
	for _, j := range index {
		if j <= last {
			return nil, nil, fmt.Errorf("row %d: feature %d is negative or out of order", i, j)
		}
		last = j
	}
	if int(last) >= len(p.position) {
		return nil, nil, fmt.Errorf("row %d: feature %d is beyond the %d features", i, last, len(p.position))
	}
	if len(value) != len(index) {
		return nil, nil, fmt.Errorf("row %d: %d values for %d features", i, len(value), len(index))
	}
	return index, value, nil
}

// group gives rows with the same sparse entries one pattern, and returns each
// pattern's number of rows, or nil if there are too many patterns. It leaves
// each row's pattern in slotOf.
func (p *packer) group() ([]int, error) {
	var sizes []int
	known := map[uint64]int32{}
	p.slotOf = make([]int32, p.rows.Len())
	p.shared.reset()
	for i := range p.slotOf {
		index, value, err := p.read(i)
		if err != nil {
			return nil, err
		}
		key := p.sparsePart(index, value)
		pattern, ok := known[key]
		for ; ok && !p.matches(pattern); pattern, ok = known[key] {
			key++
		}
		if !ok {
			if len(sizes) >= len(p.slotOf)/rowsPerPattern {
				return nil, nil
			}
			pattern = int32(len(sizes))
			known[key], sizes = pattern, append(sizes, 0)
			p.addPattern(p.index, p.value)
		}
		p.slotOf[i] = pattern
		sizes[pattern]++
	}
	return sizes, nil
}

// sparsePart keeps the entries outside the dense columns, and returns their hash.
func (p *packer) sparsePart(index []int32, value []float64) (hash uint64) {
	keptIndex, keptValue, position := p.index[:0], p.value[:0], p.position
	for e, j := range index {
		if position[j] < 0 {
			keptIndex, keptValue = append(keptIndex, j), append(keptValue, value[e])
			hash = (hash ^ hash>>29 + uint64(j) + math.Float64bits(value[e])) * 0x9e3779b97f4a7c15
		}
	}
	p.index, p.value = keptIndex, keptValue
	return hash
}

func (p *packer) matches(pattern int32) bool {
	index, value := p.shared.row(int(pattern))
	n := len(index)
	if p.config.Intercept {
		n--
	}
	return slices.Equal(index[:n], p.index) && slices.Equal(value[:n], p.value)
}

func (p *packer) addPattern(index []int32, value []float64) {
	p.shared.add(index, value)
	if p.config.Intercept {
		p.shared.add([]int32{int32(len(p.position))}, []float64{1})
	}
	p.shared.endRow()
}

// keepOrder prepares for rows that keep their order and about so many entries of their own.
func (p *packer) keepOrder(expected int) {
	p.slotOf, p.shared = nil, entries{start: []int{0}}
	p.addPattern(nil, nil)
	if len(p.columns) < len(p.position) {
		p.own = entries{start: make([]int, 1, p.rows.Len()+1), index: make([]int32, 0, expected+expected/8)}
	}
}

// allot makes tiles for patterns of the given sizes, and gives each row its slot.
func (p *packer) allot(sizes []int) {
	next, slots := make([]int32, len(sizes)), 0
	for pattern, size := range sizes {
		next[pattern] = int32(slots)
		slots = p.addTiles(slots, size, pattern)
	}
	for i, pattern := range p.slotOf {
		p.slotOf[i] = next[pattern]
		next[pattern]++
	}
	p.allocate(slots)
	p.labels = aligned(slots)
}

// fill stores every tile by rows, so that a row touches few cache lines.
func (p *packer) fill() error {
	position, keepsOwn := p.position, p.own.start != nil
	for i := range p.rows.Len() {
		index, value, err := p.read(i)
		if err != nil {
			return err
		}
		slot, stored := p.slot(i), 0
		dense := p.dense[slot*p.pitch:][:p.pitch]
		for e, j := range index {
			if at := int(position[j]); at >= 0 {
				dense[at] = value[e]
				stored++
			}
		}
		if keepsOwn {
			if stored > 0 {
				p.sparsePart(index, value)
				index, value = p.index, p.value
			}
			p.own.add(index, value)
			p.own.endRow()
		}
	}
	if !p.hasOwn() {
		p.own = entries{}
	}
	return p.fillScalars()
}

func (p *packer) transposeTiles() {
	byRows := make([]float64, min(p.tileRows, len(p.labels))*p.pitch)
	for _, t := range p.tiles {
		values, stride := p.lines(t)
		copy(byRows, values)
		for j := range p.pitch {
			copyEvery(values[j*stride:][:stride], byRows[j:], p.pitch)
		}
	}
}
