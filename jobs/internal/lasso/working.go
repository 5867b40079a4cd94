package lasso

import (
	"cmp"
	"math"
	"slices"

	"gradmesh/jobs/internal/linalg"
)

const (
	// The working set has the support and as many weights again. It grows by less
	// when that keeps it one block, or it is large, but always by fewestCandidates.
	fewestCandidates = 200
	// Room that is left goes to weights with this fraction of their threshold, so that the set lasts longer.
	spareFraction = 0.7
	// largestBlock is factored in about a tenth of a second.
	largestBlock = 2000
	// A block of several classes is summed over their pairs, so it has few of them, and is smaller.
	mostCoupledClasses, largestCoupledBlock = 32, 1500
	// A support has settled when it has settledRatio weights for each that wants in. Its
	// block is then factored only a few more times, and may be far larger.
	settledRatio, largestSettledBlock = 20, 4000
	// blockCopies are the sum, the block, its factor and its inverse, and the last of each.
	blockCopies = 6
)

// WorkingSet is the weights of a wide model whose Hessian is measured: those that
// are not zero, and those that most want to leave it. They make one block if they
// are few, and else blocks within each class.
type WorkingSet struct {
	outputs int
	// weights has the blocks in turn, which end at ends.
	weights, ends []int
	// coupled says that a block has several classes.
	coupled bool
	// diagonal is the Hessian's, for all weights.
	diagonal []float64
}

// Choose takes the gradient of F's smooth part at x, the Hessian's diagonal, and the bytes that the blocks may take.
func Choose(p *Penalty, x, gradient, diagonal []float64, bytes float64) *WorkingSet {
	w := &WorkingSet{outputs: p.Outputs, diagonal: diagonal}
	type candidate struct {
		weight int
		merit  float64
	}
	var candidates, spares []candidate
	for j, threshold := range p.Thresholds {
		for i := j * p.Outputs; i < (j+1)*p.Outputs; i++ {
			switch size := math.Abs(gradient[i]); {
			case x[i] != 0 || threshold == 0:
				w.weights = append(w.weights, i)
			case size > threshold:
				candidates = append(candidates, candidate{i, ownGain(size-threshold, diagonal[i])})
			case size > spareFraction*threshold:
				spares = append(spares, candidate{i, size / threshold})
			}
		}
	}
	take := func(from []candidate, count int) {
		slices.SortStableFunc(from, func(a, b candidate) int { return cmp.Compare(b.merit, a.merit) })
		for _, c := range from[:max(0, min(count, len(from)))] {
			w.weights = append(w.weights, c.weight)
		}
	}
	take(candidates, max(fewestCandidates, min(len(w.weights), largestCoupledBlock-len(w.weights)), len(w.weights)/4))
	take(spares, min(fewestCandidates-len(candidates), largestCoupledBlock-len(w.weights)))
	fitting := max(1, int(min(largestSettledBlock, bytes/(8*blockCopies*float64(len(w.weights))))))
	if settledRatio*len(candidates) < len(w.weights) && len(w.weights) <= fitting {
		w.divide(fitting, fitting)
	} else {
		w.divide(min(fitting, largestBlock), min(fitting, largestCoupledBlock))
	}
	return w
}

func (w *WorkingSet) divide(largest, largestCoupled int) {
	slices.SortFunc(w.weights, func(a, b int) int { return cmp.Or(a%w.outputs-b%w.outputs, a-b) })
	if w.outputs > 1 && w.outputs <= mostCoupledClasses && len(w.weights) <= largestCoupled {
		w.ends, w.coupled = []int{len(w.weights)}, true
		return
	}
	for first, end := 0, 0; first < len(w.weights); first = end {
		for end < len(w.weights) && w.weights[end]%w.outputs == w.weights[first]%w.outputs {
			end++
		}
		pieces := (end - first + largest - 1) / largest
		for piece := range pieces {
			w.ends = append(w.ends, first+(end-first)*(piece+1)/pieces)
		}
	}
}

// Size is the numbers that Measure writes.
func (w *WorkingSet) Size() (size int) {
	first := 0
	for _, end := range w.ends {
		size, first = size+linalg.PackedSize(end-first), end
	}
	return size
}

// eachBlock visits the blocks' weights, and their triangles among Size words.
func (w *WorkingSet) eachBlock(words []float64, visit func(weights []int, matrix linalg.Packed)) {
	first := 0
	for _, end := range w.ends {
		size := linalg.PackedSize(end - first)
		visit(w.weights[first:end], linalg.Packed{Order: end - first, Words: words[:size]})
		words, first = words[size:], end
	}
}

// Hessian takes the mean over the nodes of what Measure wrote.
func (w *WorkingSet) Hessian(mean []float64, ridge Ridge) *Hessian {
	h := &Hessian{diagonal: w.diagonal}
	w.eachBlock(mean, func(weights []int, loss linalg.Packed) {
		h.blocks = append(h.blocks, newBlock(weights, loss, w.outputs, ridge))
	})
	return h
}
