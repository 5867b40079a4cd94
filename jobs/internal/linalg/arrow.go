package linalg

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
)

// Arrow is the Cholesky factor of a matrix that begins block diagonal, as that of
// a text column's levels does:
//
//	⎡ D  C ⎤
//	⎣ 0  S ⎦
//
// Only the Schur complement SᵀS of the other features is factored densely.
type Arrow struct {
	// features has that of each block, and the first apart of them are in D.
	features       []int
	outputs, apart int
	// head and rest are the orders of D and S.
	head, rest int
	// blocks has those of D, one after another.
	blocks, coupling, schur []float64
}

// NewArrow raises and factors the upper triangle that fill writes into the zeros of
// its blocks, which have a row for each output. The features are in the order of the blocks.
func NewArrow(features []int, outputs, apart int, fill func(*Arrow)) *Arrow {
	head, rest := apart*outputs, (len(features)-apart)*outputs
	a := &Arrow{
		features: features, outputs: outputs, apart: apart, head: head, rest: rest,
		blocks: make([]float64, head*outputs), coupling: make([]float64, head*rest), schur: make([]float64, rest*rest),
	}
	fill(a)
	if !a.factor() {
		for b := range apart {
			setIdentity(outputs, a.blocks[b*outputs*outputs:], outputs)
		}
		clear(a.coupling)
		setIdentity(rest, a.schur, rest)
	}
	return a
}

// Block is where that of two places i ≤ j among the features begins.
func (a *Arrow) Block(i, j int) (corner []float64, stride int) {
	n := a.outputs
	switch {
	case j < a.apart:
		return a.blocks[i*n*n:], n
	case i < a.apart:
		return a.coupling[i*n*a.rest+(j-a.apart)*n:], a.rest
	}
	return a.schur[(i-a.apart)*n*a.rest+(j-a.apart)*n:], a.rest
}

func (a *Arrow) factor() (finite bool) {
	n, rest := a.outputs, a.rest
	var diagonal []float64
	for b := range a.apart {
		block := a.blocks[b*n*n:]
		diagonal = raiseDiagonal(diagonal[:0], n, block, n)
		if !Double.factor(n, block, n, diagonal) {
			return false
		}
		if rest > 0 {
			Double.Trsm(blas.Left, blas.Upper, blas.Trans, blas.NonUnit, n, rest, 1, block, n, a.coupling[b*n*rest:], rest)
		}
	}
	diagonal = raiseDiagonal(diagonal[:0], rest, a.schur, rest)
	if len(a.coupling) > 0 {
		Double.Syrk(blas.Upper, blas.Trans, rest, a.head, -1, a.coupling, rest, 1, a.schur, rest)
	}
	return Double.factor(rest, a.schur, rest, diagonal)
}

// ArrowWork is the multiply-adds of NewArrow, for a Schur complement of the order rest.
func ArrowWork(apart, outputs, rest int) float64 {
	head := float64(apart * outputs)
	return float64(apart)*CholeskyWork(outputs) + head*float64(rest*(outputs+rest))/2 + CholeskyWork(rest)
}

// Apply multiplies by the inverse of the matrix. dst may be src.
func (a *Arrow) Apply(dst, src []float64) {
	x, release := Double.Borrow(len(src))
	defer release()
	n, head, rest := a.outputs, x[:a.head], x[a.head:]
	for place, j := range a.features {
		copy(x[place*n:], src[j*n:][:n])
	}
	// The blocks are too small to be worth a call of BLAS each.
	for b := range a.apart {
		block, v := a.blocks[b*n*n:], head[b*n:][:n]
		for k := range v {
			v[k] /= block[k*n+k]
			floats.AddScaled(v[k+1:], -v[k], block[k*n+k+1:k*n+n])
		}
	}
	a.subtractCoupling(blas.Trans, head, rest)
	Solve(a.schur, rest)
	a.subtractCoupling(blas.NoTrans, rest, head)
	for b := range a.apart {
		block, v := a.blocks[b*n*n:], head[b*n:][:n]
		for k := n - 1; k >= 0; k-- {
			v[k] = (v[k] - floats.Dot(v[k+1:], block[k*n+k+1:k*n+n])) / block[k*n+k]
		}
	}
	for place, j := range a.features {
		copy(dst[j*n:][:n], x[place*n:])
	}
}

// subtractCoupling takes Cx or Cᵀx from y.
func (a *Arrow) subtractCoupling(t blas.Transpose, x, y []float64) {
	if len(a.coupling) > 0 {
		Double.Gemv(t, a.head, a.rest, -1, a.coupling, a.rest, x, 1, 1, y, 1)
	}
}

// Work is the multiply-adds of one Apply.
func (a *Arrow) Work() float64 { return float64(len(a.blocks) + 2*len(a.coupling) + len(a.schur)) }
