package tune

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"gradmesh/kernels"
)

// kroneckerHessian takes the Hessian as a product of one matrix over the features
// and one over the classes.
type kroneckerHessian struct {
	features, outputs, budget int
	penalty                   func(i, j int) float64
}

// classShift is added to the eigenvalues of the classes' factor, which lie around
// 1. The small ones need it, as the penalty does not shrink with them.
const classShift = 0.3

func (h kroneckerHessian) size() int { return packedSize(h.features) + h.outputs*h.outputs }

func (h kroneckerHessian) measure(model *kernels.Linear, x, out []float64) float64 {
	model.Kronecker(x, h.budget, out[:packedSize(h.features)], out[packedSize(h.features):])
	return float64(min(h.budget, model.Rows())) * float64(packedSize(h.features))
}

func (h kroneckerHessian) invert(mean []float64) Preconditioner {
	gram, classes := mean[:packedSize(h.features)], mean[packedSize(h.features):]
	trace := 0.0
	for i := range h.outputs {
		trace += classes[i*h.outputs+i]
	}
	var packed []float64
	for i := range h.outputs {
		packed = append(packed, classes[i*h.outputs+i:(i+1)*h.outputs]...)
	}
	floats.Scale(float64(h.outputs)/trace, packed)
	scaled := floats.ScaleTo(make([]float64, len(gram)), 1/float64(h.outputs), gram)
	shift := func(i, j int) float64 {
		if i != j {
			return 0
		}
		return classShift
	}
	return kronecker{newCholesky(scaled, h.features, h.penalty), newCholesky(packed, h.outputs, shift)}
}

func (h kroneckerHessian) invertWork() float64 {
	return choleskyWork(h.features) + choleskyWork(h.outputs)
}

type kronecker struct{ features, classes cholesky }

func (k kronecker) Apply(dst, src []float64) {
	copy(dst, src)
	weights := blas64.General{Rows: k.features.N, Cols: k.classes.N, Stride: k.classes.N, Data: dst}
	blas64.Trsm(blas.Left, blas.Trans, 1, blas64.Triangular(k.features), weights)
	blas64.Trsm(blas.Left, blas.NoTrans, 1, blas64.Triangular(k.features), weights)
	blas64.Trsm(blas.Right, blas.NoTrans, 1, blas64.Triangular(k.classes), weights)
	blas64.Trsm(blas.Right, blas.Trans, 1, blas64.Triangular(k.classes), weights)
}

func (k kronecker) Work() float64 {
	return float64(k.features.N * k.classes.N * (k.features.N + k.classes.N))
}
