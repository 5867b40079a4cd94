package linalg

import (
	"slices"
	"testing"
)

func TestATriangleIsPackedByRows(t *testing.T) {
	m := Packed{3, make([]float64, PackedSize(3))}
	m.Pack([]float64{1, 2, 3, -1, 4, 5, -1, -1, 6})
	if !slices.Equal(m.Words, []float64{1, 2, 3, 4, 5, 6}) || !slices.Equal(m.Row(1), []float64{4, 5}) || PackedIndex(3, 1, 2) != 4 || RowStart(3, 3) != 6 {
		t.Errorf("packed %v, with the second row %v", m.Words, m.Row(1))
	}
	square := make([]float64, 9)
	m.Unpack(square)
	if !slices.Equal(square, []float64{1, 2, 3, 0, 4, 5, 0, 0, 6}) {
		t.Errorf("unpacked %v", square)
	}
}
