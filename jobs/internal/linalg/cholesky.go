package linalg

import (
	"math"

	"gonum.org/v1/gonum/blas"
)

// Raised is an entry of a diagonal that is to be factored. Duplicate columns make a
// Hessian singular, and rounding then indefinite, which the raise outweighs. A
// weight that F does not depend on gets 1, and stays where it is.
func (p *Precision[T]) Raised(entry T) T {
	if entry <= 0 {
		return 1
	}
	return entry * T(1+p.raise)
}

// Cholesky overwrites a matrix with U, where UᵀU is the matrix. It takes the Raised
// diagonal as it was before any elimination. A pivot that rounding has used up even
// so is replaced by its entry there, so that the direction counts as stiff.
// A matrix that is not finite gets the identity.
func (p *Precision[T]) Cholesky(n int, a []T, stride int, diagonal []T) (finite bool) {
	if p.factor(n, a, stride, diagonal) {
		return true
	}
	setIdentity(n, a, stride)
	return false
}

// CholeskyWork is its multiply-adds.
func CholeskyWork(order int) float64 { return float64(order) * float64(order) * float64(order) / 6 }

// factor halves the matrix, which leaves nearly all the work to BLAS.
func (p *Precision[T]) factor(n int, a []T, stride int, diagonal []T) (finite bool) {
	const smallest = 16
	if n > smallest {
		half := n / 2
		if !p.factor(half, a, stride, diagonal) {
			return false
		}
		p.eliminate(n, half, a, stride)
		return p.factor(n-half, a[half*stride+half:], stride, diagonal[half:])
	}
	for i := range n {
		row := a[i*stride:][i:n]
		// An entry that is not finite reaches the pivot of its column.
		if !(math.Abs(float64(row[0])) <= math.MaxFloat64) {
			return false
		}
		if row[0] <= T(p.raise/8)*diagonal[i] {
			row[0] = diagonal[i]
		}
		root := T(math.Sqrt(float64(row[0])))
		for j := range row {
			row[j] /= root
		}
		for k := 1; k < len(row); k++ {
			below := a[(i+k)*stride:][i+k : n]
			for j := range below {
				below[j] -= row[k] * row[k+j]
			}
		}
	}
	return true
}

// eliminate carries the first rows, whose triangle is factored, through the rest of a matrix.
func (p *Precision[T]) eliminate(n, first int, a []T, stride int) {
	p.Trsm(blas.Left, blas.Upper, blas.Trans, blas.NonUnit, first, n-first, 1, a, stride, a[first:], stride)
	p.Syrk(blas.Upper, blas.Trans, n-first, first, -1, a[first:], stride, 1, a[first*stride+first:], stride)
}

// raiseDiagonal also appends the entries to a list.
func raiseDiagonal(list []float64, n int, a []float64, stride int) []float64 {
	for i := range n {
		a[i*stride+i] = Double.Raised(a[i*stride+i])
		list = append(list, a[i*stride+i])
	}
	return list
}

func setIdentity[T Float](n int, a []T, stride int) {
	for i := range n {
		clear(a[i*stride:][i:n])
		a[i*stride+i] = 1
	}
}

// Solve multiplies x by the inverse of a square that Cholesky has factored.
func Solve(factor, x []float64) {
	if n := len(x); n > 0 {
		Double.Trsv(blas.Upper, blas.Trans, blas.NonUnit, n, factor, n, x, 1)
		Double.Trsv(blas.Upper, blas.NoTrans, blas.NonUnit, n, factor, n, x, 1)
	}
}

// Factor raises and eliminates the first pivots of a square, which it spoils, and
// makes m the result. The rest is left as their Schur complement.
func (m Packed) Factor(square []float64, pivots int) {
	n := m.Order
	if !Double.factor(pivots, square, n, raiseDiagonal(nil, pivots, square, n)) {
		setIdentity(n, square, n)
	} else if 0 < pivots && pivots < n {
		Double.eliminate(n, pivots, square, n)
	}
	m.Pack(square)
}

// Divide solves Uᵀz = x or Uz = x in place, where m is U.
func (m Packed) Divide(t blas.Transpose, x []float64) {
	if m.Order > 0 {
		openBLAS.Dtpsv(blas.Upper, t, blas.NonUnit, m.Order, m.Words, x, 1)
	}
}

// Solve multiplies x by the inverse of the matrix whose factor m is.
func (m Packed) Solve(x []float64) {
	m.Divide(blas.Trans, x)
	m.Divide(blas.NoTrans, x)
}
