package tune

import (
	"sync"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// scratch lends vectors, as preconditioners are shared and never written.
var scratch = sync.Pool{New: func() any { return new([]float64) }}

func borrow(size int) *[]float64 {
	vector := scratch.Get().(*[]float64)
	if cap(*vector) < size {
		*vector = make([]float64, size)
	}
	*vector = (*vector)[:size]
	return vector
}

// arrow is the Cholesky factor of a matrix that begins block diagonal, as that of
// a text column's levels does:
//
//	⎡ D  C ⎤
//	⎣ 0  S ⎦
//
// Only the Schur complement SᵀS of the other features is factored densely.
type arrow struct {
	// order has the feature of each block, and the first apart of them are in D.
	order          []int
	outputs, apart int
	// diagonal has the blocks of D, one after another.
	diagonal []float64
	coupling blas64.General
	schur    cholesky
}

// newArrow factors the upper triangle that fill writes into zeros, with its diagonal raised by a share.
func newArrow(order []int, outputs, apart int, fill func(matrix []float64, raise float64)) *arrow {
	a, dim := &arrow{order: order, outputs: outputs, apart: apart}, len(order)*outputs
	matrix := borrow(dim * dim)
	defer scratch.Put(matrix)
	factorRaised(*matrix, dim, fill, func() bool { return a.factor(*matrix, dim) })
	return a
}

func (a *arrow) factor(matrix []float64, dim int) bool {
	n, head := a.outputs, a.apart*a.outputs
	rest := dim - head
	part := func(row, column, rows, columns int) blas64.General {
		kept := blas64.General{Rows: rows, Cols: columns, Stride: max(1, columns), Data: make([]float64, rows*columns)}
		for i := range rows {
			copy(kept.Data[i*columns:][:columns], matrix[(row+i)*dim+column:])
		}
		return kept
	}
	potrf := func(square blas64.General) (blas64.Triangular, bool) {
		return lapack64.Potrf(blas64.Symmetric{Uplo: blas.Upper, N: square.Rows, Stride: square.Stride, Data: square.Data})
	}
	a.diagonal, a.coupling = nil, part(0, head, head, rest)
	for first := 0; first < head; first += n {
		block, ok := potrf(part(first, first, n, n))
		if !ok {
			return false
		}
		a.diagonal = append(a.diagonal, block.Data...)
		blas64.Trsm(blas.Left, blas.Trans, 1, block, blas64.General{Rows: n, Cols: rest, Stride: a.coupling.Stride, Data: a.coupling.Data[first*rest:]})
	}
	schur := part(head, head, rest, rest)
	if head > 0 && rest > 0 {
		blas64.Syrk(blas.Trans, -1, a.coupling, 1, blas64.Symmetric{Uplo: blas.Upper, N: rest, Stride: rest, Data: schur.Data})
	}
	factor, ok := potrf(schur)
	a.schur = cholesky(factor)
	return ok
}

func arrowWork(apart, outputs, rest int) float64 {
	head := float64(apart * outputs)
	return float64(apart)*choleskyWork(outputs) + head*float64(rest*(outputs+rest))/2 + choleskyWork(rest)
}

func (a *arrow) Apply(dst, src []float64) {
	n, borrowed := a.outputs, borrow(len(src))
	defer scratch.Put(borrowed)
	x := *borrowed
	for place, j := range a.order {
		copy(x[place*n:], src[j*n:][:n])
	}
	head, rest := blas64.Vector{N: a.apart * n, Inc: 1, Data: x}, blas64.Vector{N: a.schur.N, Inc: 1, Data: x[a.apart*n:]}
	for b := range a.apart {
		block, v := a.diagonal[b*n*n:], x[b*n:][:n]
		for k := range v {
			v[k] /= block[k*n+k]
			floats.AddScaled(v[k+1:], -v[k], block[k*n+k+1:k*n+n])
		}
	}
	if rest.N > 0 {
		blas64.Gemv(blas.Trans, -1, a.coupling, head, 1, rest)
		a.schur.Apply(rest.Data, rest.Data)
		blas64.Gemv(blas.NoTrans, -1, a.coupling, rest, 1, head)
	}
	for b := range a.apart {
		block, v := a.diagonal[b*n*n:], x[b*n:][:n]
		for k := n - 1; k >= 0; k-- {
			v[k] = (v[k] - floats.Dot(v[k+1:], block[k*n+k+1:k*n+n])) / block[k*n+k]
		}
	}
	for place, j := range a.order {
		copy(dst[j*n:][:n], x[place*n:])
	}
}

func (a *arrow) Work() float64 {
	return float64(len(a.diagonal)+2*len(a.coupling.Data)) + a.schur.Work()
}
