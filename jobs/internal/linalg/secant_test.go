package linalg

import (
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"
)

func TestTheTwoLoopsApplyTheBFGSUpdates(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random, n, scale := drawRandom(t), rapid.IntRange(1, 10).Draw(t, "order"), rapid.Float64Range(0.1, 10).Draw(t, "scale")
		identity := mat.NewDense(n, n, nil)
		setIdentity(n, identity.RawMatrix().Data, n)
		var base func(dst, src []float64)
		first, inverse := identity, new(mat.Dense)
		if rapid.Bool().Draw(t, "preconditioned") {
			first, base = positiveDefinite(random, n), func(dst, src []float64) { copy(dst, times(first, src)) }
		}
		inverse.Scale(scale, first)
		var secants Secants
		for range rapid.IntRange(0, 6).Draw(t, "pairs") {
			move := normals(random, n)
			s, y := mat.NewVecDense(n, move), mat.NewVecDense(n, times(positiveDefinite(random, n), move))
			secants = append(secants, Secant{move, y.RawVector().Data, mat.Dot(s, y)})
			// Nocedal and Wright's (6.17).
			var v, product mat.Dense
			v.RankOne(identity, -1/mat.Dot(s, y), y, s)
			product.Product(v.T(), inverse, &v)
			inverse.RankOne(&product, 1/mat.Dot(s, y), s, s)
		}
		x := normals(random, n)
		want := times(inverse, x)
		secants.Solve(x, scale, base)
		if !floats.EqualApprox(x, want, 1e-10) {
			t.Fatalf("got %v, want %v", x, want)
		}
	})
}
