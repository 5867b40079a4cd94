package kernels

// block is the number of rows, or of columns, that storage is padded to: one
// cache line, and the widest vector.
const block = 8

func padded(n int) int { return (n + block - 1) &^ (block - 1) }

// A shard is rows in packed form. Each row has a slot, and runs of slots form
// tiles. A row's entries lie in up to three places: the dense columns; its
// tile's pattern, which all rows of the tile share and which ends with the
// intercept; and its own sparse entries. If rows have entries of their own,
// patterns hold the intercept alone.
type shard struct {
	columns  []int32 // the features that are stored densely, rising
	byRows   bool    // whether a tile keeps each row together, or each column
	pitch    int     // dense numbers per slot
	tileRows int     // the most rows in a tile
	tiles    []tile  // those of one pattern are adjacent
	dense    []float64
	scalars          // by slot
	floor    float64 // the weighted sum of the least values that the losses leave out
	shared   entries // by pattern
	own      entries // by slot
	slotOf   []int32 // by row; nil when rows keep their order
	tileOf   []int32 // by block of slots
}

// A tile takes padded(rows) slots from first. Spare slots hold zeros.
type tile struct{ first, rows, pattern int32 }

// shape sets the layout for the given dense columns.
func (s *shard) shape(columns []int32, byRows bool, tileRows int) {
	s.columns, s.byRows, s.tileRows, s.pitch = columns, byRows, tileRows, len(columns)
	if byRows {
		s.pitch = padded(s.pitch)
	}
}

// addTiles appends tiles for rows of one pattern, and returns the next free slot.
func (s *shard) addTiles(first, rows, pattern int) int {
	for at := 0; at < rows; at += s.tileRows {
		s.tiles = append(s.tiles, tile{int32(first + at), int32(min(s.tileRows, rows-at)), int32(pattern)})
	}
	return first + padded(rows)
}

// allocate makes room for the dense values of the tiles.
func (s *shard) allocate(slots int) {
	s.tileOf = make([]int32, 0, slots/block)
	for i, t := range s.tiles {
		for range padded(int(t.rows)) / block {
			s.tileOf = append(s.tileOf, int32(i))
		}
	}
	s.dense = aligned(slots * s.pitch)
}

func (s *shard) hasOwn() bool { return len(s.own.index) > 0 }

func (s *shard) slot(row int) int {
	if s.slotOf == nil {
		return row
	}
	return int(s.slotOf[row])
}

func (s *shard) tileAt(slot int) tile { return s.tiles[s.tileOf[slot/block]] }

// locate finds the dense values of t from one of its slots on: that of the
// r-th row from there, in dense column j, is at start + r·rowStep + j·columnStep.
func (s *shard) locate(t tile, slot int) (start, rowStep, columnStep int) {
	if s.byRows || s.pitch == 0 {
		return slot * s.pitch, s.pitch, 1
	}
	return int(t.first)*(s.pitch-1) + slot, 1, padded(int(t.rows))
}

func (s *shard) denseFrom(t tile, slot int) (values []float64, rowStep, columnStep int) {
	start, rowStep, columnStep := s.locate(t, slot)
	return s.dense[start:], rowStep, columnStep
}

// lines returns a tile's dense values and the length of their contiguous rows or columns.
func (s *shard) lines(t tile) (values []float64, length int) {
	length = padded(int(t.rows))
	values = s.dense[int(t.first)*s.pitch:][:length*s.pitch]
	if s.byRows {
		length = s.pitch
	}
	return values, length
}

// entries is a list of sparse rows. Until a value other than 1 turns up, value
// is just one run of ones that all rows use.
type entries struct {
	start  []int
	index  []int32
	value  []float64
	valued int // 1 if every entry has its own value, else 0
}

func (e *entries) row(i int) ([]int32, []float64) {
	index := e.index[e.start[i]:e.start[i+1]]
	return index, e.value[e.start[i]*e.valued:][:len(index)]
}

// reset empties the list and keeps its memory.
func (e *entries) reset() {
	*e = entries{start: append(e.start[:0], 0), index: e.index[:0], value: e.value[:0]}
}

// add appends to the row that endRow will close.
func (e *entries) add(index []int32, value []float64) {
	for i := 0; e.valued == 0 && i < len(value); i++ {
		if value[i] != 1 {
			e.valued = 1
			if cap(e.value) < cap(e.index) {
				e.value = make([]float64, 0, cap(e.index))
			}
			e.fillOnes(len(e.index))
		}
	}
	e.index = append(e.index, index...)
	if e.valued == 1 {
		e.value = append(e.value, value...)
	}
}

func (e *entries) endRow() {
	if e.valued == 0 {
		e.fillOnes(len(e.index) - e.start[len(e.start)-1])
	}
	e.start = append(e.start, len(e.index))
}

func (e *entries) fillOnes(n int) {
	for len(e.value) < n {
		e.value = append(e.value, 1)
	}
}
