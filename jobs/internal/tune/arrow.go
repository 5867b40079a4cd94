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

// newArrow factors the upper triangle that fill writes into the zeros of its blocks, with the diagonal raised by a share.
func newArrow(order []int, outputs, apart int, fill func(a *arrow, raise float64)) *arrow {
	head, rest := apart*outputs, (len(order)-apart)*outputs
	words := make([]float64, head*(outputs+rest)+rest*rest)
	a := &arrow{
		order: order, outputs: outputs, apart: apart, diagonal: words[:head*outputs],
		coupling: blas64.General{Rows: head, Cols: rest, Stride: max(1, rest), Data: words[head*outputs:][:head*rest]},
		schur:    cholesky{Uplo: blas.Upper, Diag: blas.NonUnit, N: rest, Stride: max(1, rest), Data: words[head*(outputs+rest):]},
	}
	if !factorRaised(words, func(raise float64) bool { fill(a, raise); return a.factor() }) {
		for place := range order {
			corner, stride := a.block(place, place)
			setIdentity(corner, stride, outputs)
		}
	}
	return a
}

// block is where that of two places i ≤ j begins.
func (a *arrow) block(i, j int) (corner []float64, stride int) {
	n, rest := a.outputs, a.schur.N
	switch {
	case j < a.apart:
		return a.diagonal[i*n*n:], n
	case i < a.apart:
		return a.coupling.Data[i*n*rest+(j-a.apart)*n:], rest
	}
	return a.schur.Data[(i-a.apart)*n*rest+(j-a.apart)*n:], rest
}

func (a *arrow) factor() bool {
	n, rest := a.outputs, a.schur.N
	for b := range a.apart {
		block, ok := lapack64.Potrf(blas64.Symmetric{Uplo: blas.Upper, N: n, Stride: n, Data: a.diagonal[b*n*n:]})
		if !ok {
			return false
		}
		blas64.Trsm(blas.Left, blas.Trans, 1, block, blas64.General{Rows: n, Cols: rest, Stride: a.coupling.Stride, Data: a.coupling.Data[b*n*rest:]})
	}
	schur := blas64.Symmetric{Uplo: blas.Upper, N: rest, Stride: a.schur.Stride, Data: a.schur.Data}
	if a.apart > 0 && rest > 0 {
		blas64.Syrk(blas.Trans, -1, a.coupling, 1, schur)
	}
	_, ok := lapack64.Potrf(schur)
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
