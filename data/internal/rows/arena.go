package rows

import (
	"sort"
	"unsafe"

	"gradmesh/kernels/hugepage"
)

// Arena stores rows with few page faults, which would otherwise cost as much
// as parsing: in the memory of blocks that are no longer needed, or else in
// slabs of huge pages.
type Arena struct {
	free []room
	// allocated counts bytes, so that slabs grow with the data.
	allocated int
}

type room struct {
	index []int32
	value []float64
}

const (
	hugePage  = 2 << 20
	entrySize = 12
)

// Offer hands over the memory of a block that nobody will read again.
func (a *Arena) Offer(b *Block) {
	n := min(cap(b.Index), cap(b.Value))
	a.free = append(a.free, room{b.Index[:n], b.Value[:n]})
}

// grow adds room for at least n entries. A small set gets no more than it needs.
func (a *Arena) grow(n int) {
	size := n * entrySize
	if a.allocated+size < hugePage/2 {
		a.free = append(a.free, room{make([]int32, n), make([]float64, n)})
	} else {
		size = (max(size, min(a.allocated, 4*hugePage))/hugePage + 1) * hugePage
		slab, n := newSlab(size), size/entrySize
		value := take[float64](&slab, n)
		a.free = append(a.free, room{take[int32](&slab, n), value})
	}
	a.allocated += size
}

// newSlab returns memory that starts on a huge page, and asks for such pages.
func newSlab(size int) []byte {
	words := make([]float64, (size+hugePage)/8)
	start := -uintptr(unsafe.Pointer(&words[0])) % hugePage / 8
	words = words[start:][:size/8]
	hugepage.Advise(words)
	return raw(words)
}

// Put copies the rows of b into one or more blocks, and appends those. A row's
// end and label take the room of one entry, behind the block's entries.
func (a *Arena) Put(blocks []*Block, b *Block) []*Block {
	for row, from := 0, 0; row < b.Len(); {
		if len(a.free) == 0 {
			a.grow(len(b.Index) + b.Len())
		}
		r := &a.free[0]
		fitting := sort.Search(b.Len()-row, func(i int) bool { return int(b.Ends[row+i])-from+i >= len(r.index) })
		if fitting > 0 {
			n := int(b.Ends[row+fitting-1]) - from
			end := n + fitting
			part := &Block{Sequence: b.Sequence, Index: r.index[:n:end], Value: r.value[:n:end], Ends: r.index[n:end], Labels: r.value[n:end]}
			copy(part.Index, b.Index[from:])
			copy(part.Value, b.Value[from:])
			copy(part.Labels, b.Labels[row:])
			part.CopyExtra(b, row, row+fitting)
			for i := range part.Ends {
				part.Ends[i] = b.Ends[row+i] - int32(from)
			}
			*r = room{r.index[end:], r.value[end:]}
			blocks, row, from = append(blocks, part), row+fitting, from+n
		}
		if row < b.Len() {
			a.free = a.free[1:]
		}
	}
	return blocks
}
