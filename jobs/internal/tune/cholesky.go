package tune

import (
	"cmp"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// cholesky is U, where UᵀU is the matrix to invert.
type cholesky blas64.Triangular

const (
	// leastRaise is the share by which the diagonal is raised. It is well above the
	// rounding of a sum over rows, which could make a singular matrix indefinite.
	leastRaise = 1e-11
	// raiseGrowth gives up after four factorizations.
	raiseGrowth = 1000
)

// raised is an entry of the diagonal. A weight that F does not depend on gets 1, and stays where it is.
func raised(curvature, raise, penalty float64) float64 {
	return cmp.Or(curvature*(1+raise)+penalty, 1)
}

// factorRaised fills a square matrix and has it factored. Without a penalty,
// duplicate columns make it singular; so its diagonal is raised by as little as will do.
func factorRaised(matrix []float64, order int, fill func(matrix []float64, raise float64), factor func() bool) {
	for raise := leastRaise; raise < 1; raise *= raiseGrowth {
		clear(matrix)
		if fill(matrix, raise); factor() {
			return
		}
	}
	// Only a matrix that is not finite gets here. The safeguard takes over.
	clear(matrix)
	for i := range order {
		matrix[i*order+i] = 1
	}
	factor()
}

// newCholesky factors a packed upper triangle plus a penalty.
func newCholesky(packed []float64, order int, penalty func(i, j int) float64) cholesky {
	matrix := blas64.Symmetric{Uplo: blas.Upper, N: order, Stride: order, Data: make([]float64, order*order)}
	fill := func(square []float64, raise float64) {
		for i := range order {
			row := packed[at(order, i, 0):]
			square[i*order+i] = raised(row[i], raise, penalty(i, i))
			for j := i + 1; j < order; j++ {
				square[i*order+j] = row[j] + penalty(i, j)
			}
		}
	}
	factorRaised(matrix.Data, order, fill, func() bool { _, ok := lapack64.Potrf(matrix); return ok })
	return cholesky{Uplo: blas.Upper, Diag: blas.NonUnit, N: order, Stride: order, Data: matrix.Data}
}

func choleskyWork(order int) float64 { return float64(order) * float64(order) * float64(order) / 6 }

func (c cholesky) Apply(dst, src []float64) {
	copy(dst, src)
	vector := blas64.Vector{N: c.N, Inc: 1, Data: dst}
	blas64.Trsv(blas.Trans, blas64.Triangular(c), vector)
	blas64.Trsv(blas.NoTrans, blas64.Triangular(c), vector)
}

func (c cholesky) Work() float64 { return float64(c.N * c.N) }
