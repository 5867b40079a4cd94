package tune

import (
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

// newCholesky factors a packed upper triangle plus a penalty, which is the same for each output.
// Without a penalty, duplicate columns make that singular; so the diagonal is
// raised by as little as will do.
func newCholesky(packed []float64, order, outputs int, penalty func(i, j int) float64) cholesky {
	matrix := blas64.Symmetric{Uplo: blas.Upper, N: order, Stride: order, Data: make([]float64, order*order)}
	for raise := leastRaise; raise < 1; raise *= raiseGrowth {
		rest := packed
		for i := range order {
			row := matrix.Data[i*order+i : (i+1)*order]
			rest = rest[copy(row, rest):]
			row[0] *= 1 + raise
			for at := 0; at < len(row); at += outputs {
				row[at] += penalty(i/outputs, (i+at)/outputs)
			}
			if row[0] == 0 {
				row[0] = 1
			}
		}
		if factor, ok := lapack64.Potrf(matrix); ok {
			return cholesky(factor)
		}
	}
	// Only a matrix that is not finite gets here. The safeguard takes over.
	clear(matrix.Data)
	for i := range order {
		matrix.Data[i*order+i] = 1
	}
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
