package tune

import (
	"cmp"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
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

// factorRaised has a matrix written into zeros and factored. Without a penalty,
// duplicate columns make it singular; so its diagonal is raised by as little as
// will do. One that is not finite is left as zeros, and the safeguard takes over.
func factorRaised(zeros []float64, factor func(raise float64) bool) bool {
	for raise := leastRaise; raise < 1; raise *= raiseGrowth {
		if factor(raise) {
			return true
		}
		clear(zeros)
	}
	return false
}

func setIdentity(zeros []float64, stride, order int) {
	for i := range order {
		zeros[i*stride+i] = 1
	}
}

func choleskyWork(order int) float64 { return float64(order) * float64(order) * float64(order) / 6 }

func (c cholesky) Apply(dst, src []float64) {
	copy(dst, src)
	vector := blas64.Vector{N: c.N, Inc: 1, Data: dst}
	blas64.Trsv(blas.Trans, blas64.Triangular(c), vector)
	blas64.Trsv(blas.NoTrans, blas64.Triangular(c), vector)
}

func (c cholesky) Work() float64 { return float64(c.N * c.N) }
