package linalg

// Packed is an upper triangle, with each row from its diagonal entry on.
type Packed struct {
	Order int
	Words []float64
}

// PackedSize is the words of a triangle.
func PackedSize(order int) int { return order * (order + 1) / 2 }

// PackedIndex is where the entry i ≤ j lies among them.
func PackedIndex(order, i, j int) int { return i*order - PackedSize(i) + j }

// RowStart is where a row begins, and the one before it ends.
func RowStart(order, i int) int { return PackedIndex(order, i, i) }

// Row begins with the diagonal entry.
func (m Packed) Row(i int) []float64 { return m.Words[RowStart(m.Order, i):][:m.Order-i] }

// Pack copies from the upper triangle of a square.
func (m Packed) Pack(square []float64) {
	for i := range m.Order {
		copy(m.Row(i), square[i*m.Order+i:])
	}
}

// Unpack copies to the upper triangle of a square.
func (m Packed) Unpack(square []float64) {
	for i := range m.Order {
		copy(square[i*m.Order+i:], m.Row(i))
	}
}
