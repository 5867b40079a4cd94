// Package rows stores runs of sparse rows, in a form that is also their
// message between ranks.
package rows

import (
	"slices"
	"unsafe"
)

// Block is a run of rows without their zeros.
type Block struct {
	// Sequence orders the blocks of a data set.
	Sequence int64
	Labels   []float64
	// Ends has, for each row, where its entries end in Index and Value.
	Ends  []int32
	Index []int32
	Value []float64
	// Extra has, for each Attribute, a value for each row, or none at all.
	Extra [Attributes][]float64
}

// An Attribute is a number that a row may carry beside its label and entries.
type Attribute int

// The attributes, and their count.
const (
	Weight Attribute = iota
	Offset
	Fold
	Attributes
)

// Slot is the index under which a reader stores the attribute, until SetAside.
func (a Attribute) Slot() int32 { return -1 - int32(a) }

// SetAside moves some attributes from among the rows' entries to Extra.
func (b *Block) SetAside(attributes []Attribute) {
	for _, a := range attributes {
		b.Extra[a] = append(b.Extra[a][:0], make([]float64, b.Len())...)
	}
	k, n := int32(0), int32(0)
	for i, end := range b.Ends {
		for ; k < end; k++ {
			if slot := b.Index[k]; slot < 0 {
				b.Extra[-1-slot][i] = b.Value[k]
			} else {
				b.Index[n], b.Value[n] = slot, b.Value[k]
				n++
			}
		}
		b.Ends[i] = n
	}
	b.Index, b.Value = b.Index[:n], b.Value[:n]
}

// CopyExtra appends the attributes of rows lo to hi-1 of another block.
func (b *Block) CopyExtra(from *Block, lo, hi int) {
	for a := range from.Extra {
		if values := from.Extra[a]; len(values) > 0 {
			b.Extra[a] = append(b.Extra[a], values[lo:hi]...)
		}
	}
}

// Len is the number of rows.
func (b *Block) Len() int { return len(b.Ends) }

// Row returns the entries of row i.
func (b *Block) Row(i int) ([]int32, []float64) {
	lo, hi := int32(0), b.Ends[i]
	if i > 0 {
		lo = b.Ends[i-1]
	}
	return b.Index[lo:hi:hi], b.Value[lo:hi:hi]
}

// Add puts an entry in the row being built.
func (b *Block) Add(index int32, value float64) {
	b.Index = append(b.Index, index)
	b.Value = append(b.Value, value)
}

// Room returns space for n more entries, of which Keep then takes the first few.
func (b *Block) Room(n int) ([]int32, []float64) {
	at := len(b.Index)
	if at+n > cap(b.Index) || at+n > cap(b.Value) {
		b.Index, b.Value = slices.Grow(b.Index, at+n), slices.Grow(b.Value, at+n)
	}
	return b.Index[at : at+n], b.Value[at : at+n]
}

// Keep adds n entries, written to Room, to the row being built.
func (b *Block) Keep(n int) {
	n += len(b.Index)
	b.Index, b.Value = b.Index[:n], b.Value[:n]
}

// EndRow completes the row being built.
func (b *Block) EndRow(label float64) {
	b.Ends = append(b.Ends, int32(len(b.Index)))
	b.Labels = append(b.Labels, label)
}

// Reset empties the block and keeps its memory.
func (b *Block) Reset() {
	b.Labels, b.Ends, b.Index, b.Value = b.Labels[:0], b.Ends[:0], b.Index[:0], b.Value[:0]
	for a := range b.Extra {
		b.Extra[a] = b.Extra[a][:0]
	}
}

// Encode appends the block to message in this machine's byte order.
func (b *Block) Encode(message []byte) []byte {
	head := []int64{b.Sequence, int64(len(b.Ends)), int64(len(b.Index))}
	padding := make([]int32, (len(b.Ends)+len(b.Index))%2)
	parts := [][]byte{raw(head), raw(b.Labels), raw(b.Value), raw(b.Ends), raw(b.Index), raw(padding)}
	for _, part := range parts {
		message = append(message, part...)
	}
	for _, values := range b.Extra {
		message = append(append(message, raw([]int64{int64(len(values))})...), raw(values)...)
	}
	return message
}

// Decode returns the blocks in a message, whose memory they take over.
func Decode(message []byte) []*Block {
	if uintptr(unsafe.Pointer(unsafe.SliceData(message)))%8 != 0 {
		aligned := raw(make([]int64, len(message)/8))
		copy(aligned, message)
		message = aligned
	}
	var blocks []*Block
	for len(message) > 0 {
		head := take[int64](&message, 3)
		rows, entries := int(head[1]), int(head[2])
		b := &Block{Sequence: head[0]}
		b.Labels, b.Value = take[float64](&message, rows), take[float64](&message, entries)
		b.Ends, b.Index = take[int32](&message, rows), take[int32](&message, entries)
		take[int32](&message, (rows+entries)%2)
		for a := range b.Extra {
			b.Extra[a] = take[float64](&message, int(take[int64](&message, 1)[0]))
		}
		blocks = append(blocks, b)
	}
	return blocks
}

type word interface{ int32 | int64 | float64 }

func raw[T word](s []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), len(s)*int(unsafe.Sizeof(T(0))))
}

func take[T word](message *[]byte, n int) []T {
	if n == 0 {
		return nil
	}
	size := n * int(unsafe.Sizeof(T(0)))
	part := (*message)[:size]
	*message = (*message)[size:]
	return unsafe.Slice((*T)(unsafe.Pointer(&part[0])), n)
}
