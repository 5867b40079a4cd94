package lasso

import (
	"cmp"

	"gradmesh/jobs/internal/linalg"
)

// Hessian is that of F's smooth part, as blocks on its diagonal. Weights in no block stay at zero.
type Hessian struct {
	blocks []block
	// diagonal is the loss's, for all weights.
	diagonal []float64
}

type block struct {
	// weights has the place of each row in the model.
	weights []int
	// matrix is whole and symmetric.
	matrix []float64
}

// Ridge is the second derivative of the L2 penalty in two features, for each output.
type Ridge struct {
	At func(i, j int) float64
	// Coupled says that it is not diagonal.
	Coupled bool
}

// WholeHessian takes the loss's, as an upper triangle packed by rows.
func WholeHessian(packed []float64, dim, outputs int, ridge Ridge) *Hessian {
	loss, weights, diagonal := linalg.Packed{Order: dim, Words: packed}, make([]int, dim), make([]float64, dim)
	for i := range weights {
		weights[i], diagonal[i] = i, loss.Row(i)[0]
	}
	return &Hessian{diagonal: diagonal, blocks: []block{newBlock(weights, loss, outputs, ridge)}}
}

func newBlock(weights []int, loss linalg.Packed, outputs int, ridge Ridge) block {
	n := len(weights)
	b := block{weights, make([]float64, n*n)}
	for i, first := range weights {
		for j, entry := range loss.Row(i) {
			if second := weights[i+j]; j == 0 || ridge.Coupled && first%outputs == second%outputs {
				entry += ridge.At(first/outputs, second/outputs)
			}
			b.matrix[i*n+i+j] = entry
		}
	}
	// A strip of columns at a time stays in the cache.
	const strip = 16
	for from := 0; from < n; from += strip {
		for i := from + 1; i < n; i++ {
			for j := from; j < min(i, from+strip); j++ {
				b.matrix[i*n+j] = b.matrix[j*n+i]
			}
		}
	}
	return b
}

func (b *block) row(i int) []float64 { return b.matrix[i*len(b.weights):][:len(b.weights)] }

// Diagonal is the loss's, for all weights. It is read-only.
func (h *Hessian) Diagonal() []float64 { return h.diagonal }

// Omitted is what F could gain by the weights in no block, each by itself, given
// the gradient of its smooth part at x. It is 0 if all of those should stay at zero.
func (h *Hessian) Omitted(p *Penalty, x, gradient []float64) (gain float64) {
	residual := p.Residual(x, gradient)
	for _, b := range h.blocks {
		for _, weight := range b.weights {
			residual[weight] = 0
		}
	}
	for i, r := range residual {
		if r != 0 {
			gain += ownGain(r, h.diagonal[i])
		}
	}
	return gain
}

// ownGain is the fall of F when one weight takes Newton's step.
func ownGain(residual, curvature float64) float64 {
	return residual * residual / (2 * cmp.Or(curvature, 1))
}

// RaiseToDiagonal raises each weight's number to the Hessian's entry for it.
func (h *Hessian) RaiseToDiagonal(scale []float64) {
	for i, entry := range h.diagonal {
		scale[i] = max(scale[i], entry)
	}
}
