package linalg

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	_ "gradmesh/kernels" // OpenBLAS gets one thread.
)

func drawRandom(t *rapid.T) *rand.Rand {
	return rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 1))
}

func normals(random *rand.Rand, size int) []float64 {
	numbers := make([]float64, size)
	for i := range numbers {
		numbers[i] = random.NormFloat64()
	}
	return numbers
}

// positiveDefinite has eigenvalues from 1 to about 5.
func positiveDefinite(random *rand.Rand, n int) *mat.Dense {
	root, m := mat.NewDense(n, n, normals(random, n*n)), new(mat.Dense)
	m.Mul(root.T(), root)
	m.Scale(1/float64(n), m)
	m.Add(m, mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)))
	return m
}

func times(m mat.Matrix, x []float64) []float64 {
	var product mat.VecDense
	product.MulVec(m, mat.NewVecDense(len(x), x))
	return product.RawVector().Data
}

func checkCholesky[T Float](t *rapid.T, p *Precision[T], tolerance float64) {
	n := rapid.IntRange(1, 70).Draw(t, "order")
	m, stride := positiveDefinite(drawRandom(t), n), n+rapid.IntRange(0, 2).Draw(t, "padding")
	a, diagonal := make([]T, n*stride), make([]T, n)
	for i := range n {
		for j := i; j < n; j++ {
			a[i*stride+j] = T(m.At(i, j))
		}
		diagonal[i] = a[i*stride+i]
	}
	var want mat.Cholesky
	if !want.Factorize(mat.NewSymDense(n, m.RawMatrix().Data)) || !p.Cholesky(n, a, stride, diagonal) {
		t.Fatal("no factor")
	}
	for i := range n {
		for j := i; j < n; j++ {
			if got := float64(a[i*stride+j]); !(math.Abs(got-want.RawU().At(i, j)) < tolerance) {
				t.Fatalf("entry %d, %d is %v, want %v", i, j, got, want.RawU().At(i, j))
			}
		}
	}
}

func TestTheFactorIsLAPACKs(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		checkCholesky(t, Double, 1e-13)
		checkCholesky(t, Single, 1e-5)
	})
}

func TestEliminationLeavesTheSchurComplement(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 40).Draw(t, "order")
		m, pivots := positiveDefinite(drawRandom(t), n), rapid.IntRange(0, n-1).Draw(t, "pivots")
		// It is the inverse of the inverse's corner.
		var inverse, want mat.Dense
		if inverse.Inverse(m) != nil || want.Inverse(inverse.Slice(pivots, n, pivots, n)) != nil {
			t.Fatal("no inverse")
		}
		got := Packed{n, make([]float64, PackedSize(n))}
		got.Factor(m.RawMatrix().Data, pivots)
		for i := range n - pivots {
			if !floats.EqualApprox(got.Row(pivots+i), want.RawRowView(i)[i:], 1e-9) {
				t.Fatalf("row %d is %v, want %v", i, got.Row(pivots+i), want.RawRowView(i)[i:])
			}
		}
	})
}

// solved is x times the inverse of a square.
func solved(square, x []float64) []float64 {
	factor, x := Packed{len(x), make([]float64, PackedSize(len(x)))}, slices.Clone(x)
	factor.Factor(slices.Clone(square), len(x))
	factor.Solve(x)
	return x
}

func TestASingularMatrixStillGetsAFactor(t *testing.T) {
	const n = 40
	if x := solved(slices.Repeat([]float64{1}, n*n), slices.Repeat([]float64{1}, n)); !(math.Abs(floats.Sum(x)-1) <= 1e-6) {
		t.Errorf("the matrix of ones times %v is not ones", x)
	}
	if x := solved([]float64{0, 0, 0, 4}, []float64{0, 2}); !floats.EqualApprox(x, []float64{0, 0.5}, 1e-9) {
		t.Errorf("with an empty column: %v", x)
	}
	// Rounding has made this one indefinite by more than the raise.
	if x := solved([]float64{4, 4 + 1e-8, 0, 4}, []float64{0, 1}); !floats.EqualApprox(x, []float64{-0.25, 0.25}, 1e-6) {
		t.Errorf("with a pivot that is used up: %v", x)
	}
}

func TestAMatrixThatIsNotFiniteGetsTheIdentity(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random, n := drawRandom(t), rapid.IntRange(1, 40).Draw(t, "order")
		square, x := positiveDefinite(random, n).RawMatrix().Data, normals(random, n)
		i, j, wild := random.IntN(n), random.IntN(n), rapid.SampledFrom([]float64{math.NaN(), math.Inf(1)}).Draw(t, "entry")
		square[min(i, j)*n+max(i, j)] = wild
		if got := solved(square, x); !slices.Equal(got, x) {
			t.Fatalf("packed: got %v, want %v", got, x)
		}
		finite, got := Double.Cholesky(n, square, n, raiseDiagonal(nil, n, square, n)), slices.Clone(x)
		Solve(square, got)
		if finite || !slices.Equal(got, x) {
			t.Fatalf("finite is %v: got %v, want %v", finite, got, x)
		}
	})
}
