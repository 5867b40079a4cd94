package linalg

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"
)

func TestAnArrowInvertsItsMatrixIfThatIsFinite(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random, n := drawRandom(t), rapid.IntRange(1, 3).Draw(t, "outputs")
		features := random.Perm(rapid.IntRange(1, 12).Draw(t, "features"))
		apart, dim := rapid.IntRange(0, len(features)).Draw(t, "apart"), n*len(features)
		m := mat.NewSymDense(dim, nil)
		fill := func(a *Arrow) {
			for i, first := range features {
				for j, second := range features {
					if j < i || i < j && j < apart {
						continue
					}
					corner, stride := a.Block(i, j)
					for e := range n * n {
						row, column, entry := first*n+e/n, second*n+e%n, random.Float64()
						if row == column {
							entry += float64(dim)
						}
						if i < j || row <= column {
							corner[e/n*stride+e%n] = entry
							m.SetSym(row, column, entry)
						}
					}
				}
			}
		}
		a, x := NewArrow(features, n, apart, fill), normals(random, dim)
		got := times(m, x)
		a.Apply(got, got)
		if !floats.EqualApprox(got, x, 1e-9) {
			t.Fatalf("got %v, want %v", got, x)
		}

		NewArrow(features, n, apart, func(a *Arrow) {
			fill(a)
			corner, _ := a.Block(random.IntN(len(features)), len(features)-1)
			corner[0] = math.NaN()
		}).Apply(got, x)
		if !slices.Equal(got, x) {
			t.Fatalf("with a NaN: got %v, want %v", got, x)
		}
	})
}
