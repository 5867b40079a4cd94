package lasso

// Hessian is that of F's smooth part, as blocks on its diagonal. Weights in no block stay at zero.
type Hessian struct {
	blocks []block
	// omitted estimates what F could gain by those.
	omitted float64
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

func triangle(order int) int { return order * (order + 1) / 2 }

// WholeHessian takes the loss's, as an upper triangle packed by rows.
func WholeHessian(packed []float64, dim, outputs int, ridge Ridge) *Hessian {
	weights, diagonal := make([]int, dim), make([]float64, dim)
	for i := range weights {
		weights[i], diagonal[i] = i, packed[triangle(dim)-triangle(dim-i)]
	}
	return &Hessian{diagonal: diagonal, blocks: []block{newBlock(weights, packed, outputs, ridge)}}
}

func newBlock(weights []int, packed []float64, outputs int, ridge Ridge) block {
	n := len(weights)
	b := block{weights, make([]float64, n*n)}
	for i, first := range weights {
		for j, entry := range packed[:n-i] {
			if second := weights[i+j]; j == 0 || ridge.Coupled && first%outputs == second%outputs {
				entry += ridge.At(first/outputs, second/outputs)
			}
			b.matrix[i*n+i+j], b.matrix[(i+j)*n+i] = entry, entry
		}
		packed = packed[n-i:]
	}
	return b
}

func (b *block) row(i int) []float64 { return b.matrix[i*len(b.weights):][:len(b.weights)] }

// RaiseToDiagonal raises each weight's number to the Hessian's entry for it.
func (h *Hessian) RaiseToDiagonal(scale []float64) {
	for i, entry := range h.diagonal {
		scale[i] = max(scale[i], entry)
	}
}
