package curvature

import (
	"slices"

	"gradmesh/jobs/internal/linalg"
	"gradmesh/kernels"
)

// wholeHessian is the Hessian itself, from a budget of rows on each node.
//
// It has a block for each pair of features. That of a softmax is symmetric and
// its rows add up to zero, so one number for each pair of classes holds it. The
// block of two indicators that no row has together stays zero, and is left out.
type wholeHessian struct {
	features, outputs int
	penalty           func(i, j int) float64
	// blocks has the pairs of features i ≤ j that are measured, in order.
	blocks [][2]int
	// apart has features of which no two share a block, rising.
	apart []int
}

func newWholeHessian(features, outputs int, penalty func(i, j int) float64) *wholeHessian {
	h := &wholeHessian{features: features, outputs: outputs, penalty: penalty}
	for i := range features {
		for j := i; j < features; j++ {
			h.blocks = append(h.blocks, [2]int{i, j})
		}
	}
	return h
}

// terms is the numbers that hold a block.
func (h *wholeHessian) terms() int { return max(1, linalg.PackedSize(h.outputs-1)) }

func (h *wholeHessian) size() int { return len(h.blocks) * h.terms() }

// measure writes a node's part at x, and returns the multiply-adds it took.
func (h *wholeHessian) measure(model *kernels.Linear, x []float64, damping float64, budget int, out []float64) float64 {
	packed, release := linalg.Double.Borrow(linalg.PackedSize(model.Dim()))
	defer release()
	model.DampedHessian(x, damping, budget, packed)
	h.compress(packed, out)
	return model.HessianWork(budget)
}

// compress takes the Hessian's packed upper triangle.
func (h *wholeHessian) compress(packed, out []float64) {
	n, dim := h.outputs, h.features*h.outputs
	out = out[:0]
	for _, block := range h.blocks {
		if n == 1 {
			out = append(out, packed[linalg.PackedIndex(dim, block[0], block[1])])
		}
		for k := range n - 1 {
			out = append(out, packed[linalg.PackedIndex(dim, block[0]*n+k, block[1]*n+k+1):][:n-1-k]...)
		}
	}
}

// samplingPasses is what choosing the sample costs, in gradients. That is done for the first measure.
const samplingPasses = 2

// At zero all classes are equally likely, so one number holds a block: its trace.

func (h *wholeHessian) originSize() int { return linalg.PackedSize(h.features) }

func (h *wholeHessian) measureOrigin(model *kernels.Linear, budget int, out []float64) float64 {
	model.Kronecker(make([]float64, model.Dim()), budget, out, make([]float64, h.outputs*h.outputs))
	return model.HessianWork(budget)/float64(h.terms()) + samplingPasses*model.Work()
}

// afterOrigin leaves out the blocks that the origin shows to be empty. Only
// those of indicators are sure to be: other products may just cancel there.
func (h *wholeHessian) afterOrigin(traces []float64, indicators []bool) (next *wholeHessian, origin []float64) {
	next = &wholeHessian{features: h.features, outputs: h.outputs, penalty: h.penalty}
	isEmpty := func(i, j int) bool {
		return i != j && max(i, j) < len(indicators) && indicators[i] && indicators[j] && traces[linalg.PackedIndex(h.features, min(i, j), max(i, j))] == 0 && h.penalty(i, j) == 0
	}
	neighbours := make([]int, h.features)
	for _, block := range h.blocks {
		if i, j := block[0], block[1]; !isEmpty(i, j) {
			next.blocks, neighbours[i], neighbours[j] = append(next.blocks, block), neighbours[i]+1, neighbours[j]+1
			term := traces[linalg.PackedIndex(h.features, i, j)]
			if h.outputs > 1 {
				term /= -float64(2 * h.terms())
			}
			origin = append(origin, slices.Repeat([]float64{term}, h.terms())...)
		}
	}
	// Taking those with the fewest neighbours first finds the levels of the largest text column.
	order := make([]int, h.features)
	for j := range order {
		order[j] = j
	}
	slices.SortStableFunc(order, func(i, j int) int { return neighbours[i] - neighbours[j] })
	for _, j := range order {
		if !slices.ContainsFunc(next.apart, func(i int) bool { return !isEmpty(i, j) }) {
			next.apart = append(next.apart, j)
		}
	}
	slices.Sort(next.apart)
	return next, origin
}

// invert adds the penalty to a mean of measures. It puts the features that are apart first,
// as the factor then keeps their zeros.
func (h *wholeHessian) invert(mean []float64) Inverse {
	n := h.outputs
	order := slices.Clone(h.apart)
	for j := range h.features {
		if _, isApart := slices.BinarySearch(h.apart, j); !isApart {
			order = append(order, j)
		}
	}
	places := make([]int, h.features)
	for place, j := range order {
		places[j] = place
	}
	return linalg.NewArrow(order, n, len(h.apart), func(a *linalg.Arrow) {
		for b, block := range h.blocks {
			i, j, terms := block[0], block[1], mean[b*h.terms():][:h.terms()]
			corner, stride := a.Block(min(places[i], places[j]), max(places[i], places[j]))
			expandBlock(corner, stride, n, terms)
			for k, penalty := 0, h.penalty(i, j); k < n; k++ {
				corner[k*stride+k] += penalty
			}
		}
	})
}

// expandBlock writes a block into zeros that have a stride.
func expandBlock(to []float64, stride, outputs int, terms []float64) {
	if outputs == 1 {
		to[0] = terms[0]
	}
	for k := range outputs {
		for m := k + 1; m < outputs; m, terms = m+1, terms[1:] {
			to[k*stride+m], to[m*stride+k] = terms[0], terms[0]
			to[k*stride+k] -= terms[0]
			to[m*stride+m] -= terms[0]
		}
	}
}

func (h *wholeHessian) invertWork() float64 {
	return linalg.ArrowWork(len(h.apart), h.outputs, (h.features-len(h.apart))*h.outputs)
}
