package kernels

import (
	"sync"
	"unsafe"

	"gradmesh/kernels/hugepage"
)

// A workspace is the memory that one call needs. Calls borrow it, so that a
// simulation of thousands of nodes holds just one.
type workspace struct {
	scratch buffer // inside one SIMD or BLAS call

	slots          []int32
	gathered       shard
	dense, scalars buffer // behind gathered

	probability, weight, curvature       buffer // of one chunk
	sums, denseSums, crossed, outputSums buffer // over all chunks
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

func borrow() *workspace { return workspaces.Get().(*workspace) }

func (w *workspace) release() {
	// An idle workspace must not keep a shard alive.
	w.gathered.columns, w.gathered.shared = nil, entries{}
	workspaces.Put(w)
}

// A buffer is memory that grows on demand.
type buffer []float64

// take returns n numbers of any value.
func (b *buffer) take(n int) []float64 {
	if len(*b) < n {
		*b = aligned(n)
	}
	return (*b)[:n]
}

func (b *buffer) zeros(n int) []float64 {
	s := b.take(n)
	clear(s)
	return s
}

// aligned returns n zeros that start on a cache line.
func aligned(n int) []float64 {
	s := hugepage.Floats(n + block - 1)
	skip := int(-uintptr(unsafe.Pointer(&s[0])) / 8 % block)
	return s[skip : skip+n : skip+n]
}

// gatherRows is the most rows in a gathered tile.
const gatherRows = 128

// gather copies some slots of from into tiles of pattern 0. The caller has
// given w.gathered its shape. With unshare, the rows' patterns join their own
// entries. A spare column's worth of room follows the dense values.
func (w *workspace) gather(from *shard, slots []int32, unshare bool) *shard {
	to := &w.gathered
	to.tiles = to.tiles[:0]
	size := to.addTiles(0, len(slots), 0)
	to.dense, to.scalars = w.dense.zeros(size*(to.pitch+1)), from.scalarsLike(size, w.scalars.zeros)
	to.shared = from.shared
	to.own.reset()
	for _, t := range to.tiles {
		to.copyDense(t, from, slots[t.first:][:t.rows])
	}
	to.copyScalars(0, &from.scalars, slots)
	for i := 0; i < len(slots) && (from.hasOwn() || unshare); i++ {
		if slot := int(slots[i]); from.hasOwn() {
			to.own.add(from.own.row(slot))
		} else {
			to.own.add(from.shared.row(int(from.tileAt(slot).pattern)))
		}
		to.own.endRow()
	}
	if unshare {
		to.shared = noPattern
	}
	return to
}

// copyDense fills the dense columns of tile t from some slots of another shard.
func (s *shard) copyDense(t tile, from *shard, slots []int32) {
	target, rowStep, columnStep := s.denseFrom(t, int(t.first))
	if s.byRows {
		for r, slot := range slots {
			copy(target[r*rowStep:][:s.pitch], from.dense[int(slot)*s.pitch:])
		}
		return
	}
	// With the addresses known, the cache misses of many rows overlap.
	var places [gatherRows]struct{ start, step int }
	source := places[:len(slots)]
	for r, slot := range slots {
		source[r].start, _, source[r].step = from.locate(from.tileAt(int(slot)), int(slot))
	}
	dense := from.dense
	for j := range s.columns {
		column := target[j*columnStep:][:len(source)]
		for r, at := range source {
			column[r] = dense[at.start+j*at.step]
		}
	}
}

// noPattern is one empty row.
var noPattern = entries{start: []int{0, 0}}

// copyEvery fills to with every step-th number of from.
func copyEvery(to, from []float64, step int) {
	for i := range to {
		to[i] = from[i*step]
	}
}
