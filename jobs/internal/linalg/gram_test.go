package linalg

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"
)

func checkGram[T Float](t *rapid.T, p *Precision[T], tolerance float64) {
	// float32 cannot hold weights of this size.
	const scale = 1e-60
	random, order := drawRandom(t), rapid.IntRange(1, 20).Draw(t, "order")
	height, denseChance := rapid.IntRange(1, order).Draw(t, "height"), rapid.SampledFrom([]float64{0, 0.5, 1}).Draw(t, "dense")
	sum, want := Packed{order, slices.Repeat([]float64{scale}, RowStart(order, height))}, mat.NewSymDense(order, slices.Repeat([]float64{1}, order*order))
	gram := NewGram(p, sum, height, scale)
	for range rapid.SampledFrom([]int{0, 1, PanelRows, 2*PanelRows + 3}).Draw(t, "rows") {
		var index []int32
		row, weight, value := mat.NewVecDense(order, nil), random.Float64(), normals(random, random.IntN(order+1))
		for e, j := range random.Perm(order)[:len(value)] {
			index = append(index, int32(j))
			row.SetVec(j, value[e])
		}
		want.SymRankOne(want, weight, row)
		if random.Float64() < denseChance {
			gram.AddDense(scale*weight, index, value)
		} else {
			gram.AddSparse(scale*weight, index, value)
		}
	}
	gram.Finish()
	floats.Scale(1/scale, sum.Words)
	for i := range height {
		if row := mat.Row(nil, i, want)[i:]; !floats.EqualApprox(sum.Row(i), row, tolerance) {
			t.Fatalf("row %d is %v, want %v", i, sum.Row(i), row)
		}
	}
}

func TestAGramStripGainsTheOuterProducts(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		checkGram(t, Double, 1e-12)
		checkGram(t, Single, 1e-4)
	})
}
