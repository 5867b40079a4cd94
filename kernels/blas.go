package kernels

/*
#cgo pkg-config: openblas
void openblas_set_num_threads(int);
*/
import "C"

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/netlib/blas/netlib"
)

// A rank has one core, so OpenBLAS gets one thread.
func init() {
	C.openblas_set_num_threads(1)
	blas64.Use(netlib.Implementation{})
}

// blasGradient is portableGradient with the dense products in OpenBLAS, for
// tiles that are stored by rows.
func (l *Linear) blasGradient(s *shard, over sweep, x, grad []float64, w *workspace) float64 {
	impl, outputs, columns := blas64.Implementation(), l.outputs, len(s.columns)
	weights, sums := w.scratch.take(columns*outputs), w.denseSums.zeros(columns*outputs)
	for j, column := range s.columns {
		copy(weights[j*outputs:][:outputs], x[int(column)*outputs:])
	}
	penalty, loss := l.penalize(over.penalty, x, grad), 0.0
	for t := over.first; t < len(s.tiles); t += over.step {
		at := whole(s.tiles[t])
		z, dense := l.room(at.n), s.dense[at.slot*s.pitch:]
		s.sparseForward(at, outputs, x, z)
		impl.Dgemm(blas.NoTrans, blas.NoTrans, at.n, outputs, columns, 1, dense, s.pitch, weights, outputs, 1, z, outputs)
		s.addOffsets(at, z)
		loss += l.slopes(s, at, z, over.weight)
		impl.Dgemm(blas.Trans, blas.NoTrans, columns, outputs, at.n, 1, dense, s.pitch, z, outputs, 1, sums, outputs)
		s.sparseBackward(at, outputs, z, grad)
	}
	for j, column := range s.columns {
		addScaled(grad[int(column)*outputs:], 1, sums[j*outputs:][:outputs])
	}
	return over.weight*loss + penalty
}

// blasMoments is portableMoments for one term, which is never negative.
func blasMoments(c chunk, out []float64, w *workspace) {
	scaled := w.scratch.take((c.columns + 1) * c.stride)
	roots := scaled[c.columns*c.stride:]
	for r := range roots {
		roots[r] = math.Sqrt(c.curvature[r])
	}
	for j := range c.columns {
		floats.MulTo(scaled[j*c.stride:][:c.stride], c.column(j), roots)
	}
	blas64.Implementation().Dsyrk(blas.Upper, blas.NoTrans, c.columns, c.rows, 1, scaled, c.stride, 1, out, c.columns)
}
