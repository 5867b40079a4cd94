// Package linalg has the linear algebra that the curvature models have in common:
// packed symmetric matrices, Gram sums over sampled rows, Cholesky factors and
// secant pairs. Matrices are stored by rows, and symmetric ones by their upper triangle.
package linalg

// #cgo pkg-config: openblas
import "C"

import (
	"sync"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/netlib/blas/netlib"
)

const (
	// PanelRows is enough rows at a time for BLAS to run at full speed.
	PanelRows = 256
	// ScalarWork prices an operation on one entry in plain Go, in multiply-adds of BLAS.
	ScalarWork = 20
)

// Float is a number that BLAS takes.
type Float interface{ float32 | float64 }

// Precision has the routines for one kind of number.
type Precision[T Float] struct {
	Gemm func(tA, tB blas.Transpose, m, n, k int, alpha T, a []T, lda int, b []T, ldb int, beta T, c []T, ldc int)
	Syrk func(ul blas.Uplo, t blas.Transpose, n, k int, alpha T, a []T, lda int, beta T, c []T, ldc int)
	Trsm func(s blas.Side, ul blas.Uplo, t blas.Transpose, d blas.Diag, m, n int, alpha T, a []T, lda int, b []T, ldb int)
	Gemv func(t blas.Transpose, m, n int, alpha T, a []T, lda int, x []T, incX int, beta T, y []T, incY int)
	Trsv func(ul blas.Uplo, t blas.Transpose, d blas.Diag, n int, a []T, lda int, x []T, incX int)
	// raise is a fraction of a diagonal that is well above the rounding of a sum over rows.
	raise   float64
	scratch sync.Pool
}

var openBLAS netlib.Implementation

// The two precisions.
var (
	Single = &Precision[float32]{Gemm: openBLAS.Sgemm, Syrk: openBLAS.Ssyrk, Trsm: openBLAS.Strsm, Gemv: openBLAS.Sgemv, Trsv: openBLAS.Strsv, raise: 2e-5}
	Double = &Precision[float64]{Gemm: openBLAS.Dgemm, Syrk: openBLAS.Dsyrk, Trsm: openBLAS.Dtrsm, Gemv: openBLAS.Dgemv, Trsv: openBLAS.Dtrsv, raise: 1e-11}
)

// Borrow lends numbers of any value until release is called, so that the nodes of a
// simulation need not each have their own.
func (p *Precision[T]) Borrow(size int) (numbers []T, release func()) {
	held, _ := p.scratch.Get().(*[]T)
	if held == nil || cap(*held) < size {
		held = new(make([]T, size))
	}
	return (*held)[:size], func() { p.scratch.Put(held) }
}
