package wide

import (
	"math"

	"gonum.org/v1/gonum/blas"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/linalg"
)

// woodbury adds steep rows U to a base: (base + UᵀU)⁻¹ = base⁻¹ − base⁻¹ Uᵀ C⁻¹ U base⁻¹,
// where the capacitance C is I + U base⁻¹ Uᵀ. Only pairs join two classes, so C is
// an arrow: a block for each class, and a border.
type woodbury struct {
	rows []steepRow
	// byClass has each class's part of C, and terms counts the terms of all.
	byClass []classTerms
	terms   int
	// border factors what is left of C for the pairs, once the blocks are eliminated.
	border linalg.Packed
}

// steepRow enters the Hessian through its terms.
type steepRow struct {
	entries []entry
	// terms are in the order of their classes, so that those of one need a single pass over the entries.
	terms []term
}

// term is a row of U, or for a pair the half of one that lies in a class.
type term struct {
	row, class int32
	// place is that among all classes' terms.
	place int32
	// root is that of the curvature. A pair's two have opposite signs.
	root float64
}

// classTerms has a class's own terms, and then those that it has of the pairs.
type classTerms struct {
	terms []term
	// pairs numbers the pairs of the last terms.
	pairs []int
	// factor has eliminated the class's own terms. Its corner, for the pairs, is the identity.
	factor linalg.Packed
}

func (c *classTerms) own() int { return len(c.terms) - len(c.pairs) }

// gather sets along to Ux, with the halves of a pair apart.
func (w *woodbury) gather(along, x []float64, outputs int) {
	for _, row := range w.rows {
		product := 0.0
		for i, t := range row.terms {
			if i == 0 || t.class != row.terms[i-1].class {
				product = dot(row.entries, x[t.class:], outputs)
			}
			along[t.place] = t.root * product
		}
	}
}

// dot has two sums, so that an addition need not wait for the last.
func dot(row []entry, x []float64, stride int) float64 {
	even, odd := 0.0, 0.0
	for ; len(row) > 1; row = row[2:] {
		even += float64(row[0].value) * x[int(row[0].index)*stride]
		odd += float64(row[1].value) * x[int(row[1].index)*stride]
	}
	if len(row) > 0 {
		even += float64(row[0].value) * x[int(row[0].index)*stride]
	}
	return even + odd
}

// scatter takes Uᵀ·along, times a factor for each weight, from x.
func (w *woodbury) scatter(x, along []float64, factors []float32, outputs int) {
	for _, row := range w.rows {
		times := 0.0
		for i, t := range row.terms {
			times += t.root * along[t.place]
			if i+1 == len(row.terms) || t.class != row.terms[i+1].class {
				subtract(x[t.class:], factors[t.class:], times, row.entries, outputs)
				times = 0
			}
		}
	}
}

func subtract(x []float64, factors []float32, times float64, row []entry, stride int) {
	factors = factors[:len(x)]
	for _, e := range row {
		at := int(e.index) * stride
		x[at] -= times * float64(e.value) * float64(factors[at])
	}
}

// solve multiplies what gather gave by C⁻¹. It needs a spare number for each pair.
func (w *woodbury) solve(along, spare []float64) {
	pairs, rest := spare[:w.border.Order], along
	clear(pairs)
	for _, c := range w.byClass {
		c.factor.Divide(blas.Trans, rest)
		for i, pair := range c.pairs {
			pairs[pair] += rest[c.own()+i]
		}
		rest = rest[len(c.terms):]
	}
	w.border.Solve(pairs)
	for _, c := range w.byClass {
		for i, pair := range c.pairs {
			along[c.own()+i] = pairs[pair]
		}
		c.factor.Divide(blas.NoTrans, along)
		along = along[len(c.terms):]
	}
}

// work is the multiply-adds of gather, solve and scatter.
func (w *woodbury) work() float64 {
	work := w.border.Order * w.border.Order
	for _, row := range w.rows {
		work += 2 * len(row.entries) * len(row.terms)
	}
	for _, c := range w.byClass {
		work += len(c.terms) * len(c.terms)
	}
	return float64(work)
}

// factorSteep has each class's block eliminated by one node. All factor the border.
func (b *Builder) factorSteep(sum collective.Summer, h *classwise) {
	factors := make([]linalg.Packed, len(h.steep.byClass))
	for k, c := range h.steep.byClass {
		factors[k] = c.factor
	}
	b.factorEach(sum, factors, func(k int, square []float64) int {
		b.spend(h.writeCapacitance(k, square))
		// The identity in it needs no raise, which would swamp that where the base is tiny.
		for i, n := 0, factors[k].Order; b.plan.exact && i < n; i++ {
			square[i*n+i] /= linalg.Double.Raised(1)
		}
		return h.steep.byClass[k].own()
	})
	b.group.Once(func() {
		h.steep.factorBorder()
		h.work += h.steep.work()
	})
	b.spend(linalg.CholeskyWork(h.steep.border.Order))
}

// factorBorder adds up the corners that the elimination has left.
func (w *woodbury) factorBorder() {
	n := w.border.Order
	square, release := linalg.Double.Borrow(n * n)
	defer release()
	clear(square)
	for _, c := range w.byClass {
		for i, pair := range c.pairs {
			corner := c.factor.Row(c.own() + i)
			for j, other := range c.pairs[i:] {
				square[pair*n+other] += corner[j]
			}
			clear(corner)
			corner[0] = 1
		}
	}
	for i := range n {
		square[i*n+i] = 1 + math.Max(0, square[i*n+i])
	}
	w.border.Words = make([]float64, linalg.PackedSize(n))
	w.border.Factor(square, n)
}
