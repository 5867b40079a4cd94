package wide

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/linalg"
)

// wholeInverse is that of the whole Hessian, with each feature in its unit.
//
// A softmax does not change when one number is added to all classes' weights. So
// the matrix leaves out a reference class, and has the others one after another.
type wholeInverse[T linalg.Float] struct {
	*panels[T]
	centring
	features, outputs, reference int
	unit                         []float64
	// scale brings the matrix's entries near 1.
	scale     float64
	buildWork float64
	sketch    []float64
}

func (b *Builder) buildWhole(sum collective.Summer, at curvature) Inverse {
	if b.plan.single {
		return buildWhole(b, linalg.Single, sum, at)
	}
	return buildWhole(b, linalg.Double, sum, at)
}

func buildWhole[T linalg.Float](b *Builder, precision *linalg.Precision[T], sum collective.Summer, at curvature) Inverse {
	c := b.config
	masses := b.masses(sum(c.Outputs, func(words []float64) { at.eachRow(func(r *rowCurvature) { b.addMass(words, r) }) }))
	h := collective.Share(b.group, func() *wholeInverse[T] {
		return &wholeInverse[T]{
			panels: newPanels(precision, c.Features*max(1, c.Outputs-1)), centring: newCentring(c, b.columns),
			features: c.Features, outputs: c.Outputs, reference: floats.MaxIdx(masses), unit: b.columns.unit,
			scale: float64(c.Rows), buildWork: b.plan.buildWork,
		}
	})
	pairs := classPairs(c.Outputs)
	samples := b.samplePairs(at, masses, len(pairs))
	b.spend(2*b.rows.model.Work() + float64(linalg.ScalarWork*len(pairs)*b.rows.model.Rows()))
	all := batches(len(pairs), c.Features)
	for i, batch := range all {
		total := sum(batch[len(batch)-1].end, func(words []float64) {
			for _, s := range batch {
				addGram(b, precision, s, samples[s.matrix], words[s.start:s.end])
			}
		})
		b.group.Once(func() {
			for _, s := range batch {
				h.addPair(pairs[s.matrix], s, total[s.start:s.end])
			}
			if i == len(all)-1 {
				h.addPenalty(c)
				h.raiseDiagonal()
			}
		})
	}
	h.factorTogether(b, sum)
	if b.plan.sketched {
		b.group.Once(func() {
			h.drawSketch()
		})
	}
	return h
}

// classPairs lists the classes k < l. A single output is paired with none.
func classPairs(outputs int) (pairs [][2]int) {
	if outputs == 1 {
		return [][2]int{{0, -1}}
	}
	for k := range outputs {
		for l := k + 1; l < outputs; l++ {
			pairs = append(pairs, [2]int{k, l})
		}
	}
	return pairs
}

// samplePairs draws a sample for each pair of classes. Few rows are torn between any two.
func (b *Builder) samplePairs(at curvature, masses []float64, pairs int) []sample {
	samples, rate := make([]sample, pairs), make([]float64, len(masses))
	for k, mass := range masses {
		rate[k] = rowsPerWeight * float64(b.config.Features) / mass / 2
	}
	b.eachSketchedRow(at, func(r *rowCurvature, s sketched) {
		priority, draws := b.sizes[r.number].priority, linalg.NewSampler(b.group.Rank(), r.number)
		if len(rate) == 1 {
			samples[0].offer(draws, 0, r.handle, r.diagonal[0], max(b.plan.leastChance, max(b.plan.leastChance, r.diagonal[0]*max(2*priority*rate[0], s.chance(0, -1)))))
			return
		}
		pair := 0
		for k, p := range r.probability {
			for l := k + 1; l < len(rate); l, pair = l+1, pair+1 {
				weight := r.weight * p * r.probability[l]
				samples[pair].offer(draws, pair, r.handle, weight, max(b.plan.leastChance, max(b.plan.leastChance, weight*max(priority*(rate[k]+rate[l]), s.chance(k, l)))))
			}
		}
	})
	return samples
}

// first is a class's first row in the matrix, or -1 if it has none.
func (h *wholeInverse[T]) first(class int) int {
	switch {
	case h.outputs == 1:
		return class
	case class == h.reference:
		return -1
	case class > h.reference:
		class--
	}
	return class * h.features
}

// addPair adds (eₖ − eₗ)(eₖ − eₗ)ᵀ ⊗ a strip of the pair's Gram matrix.
func (h *wholeInverse[T]) addPair(pair [2]int, s strip, words []float64) {
	k, l := h.first(pair[0]), h.first(pair[1])
	gram := linalg.Packed{Order: h.features - s.from, Words: words}
	add := func(to []T, factor float64, from []float64) {
		for j, v := range from {
			to[j] += T(factor * v)
		}
	}
	for i := s.from; i < s.to; i++ {
		for _, first := range []int{k, l} {
			if first >= 0 {
				add(h.row(first+i, first+i), h.scale, gram.Row(i-s.from))
			}
		}
		if k >= 0 && l >= 0 {
			add(h.row(k+i, l+i), -h.scale, gram.Row(i-s.from))
		}
	}
	// The block between the two classes also has a lower triangle. A few rows at a time stay in the cache.
	const together = 16
	for from := s.from; k >= 0 && l >= 0 && from < s.to; from += together {
		for j := from + 1; j < h.features; j++ {
			to := h.row(k+j, l)
			for i := from; i < min(from+together, s.to, j); i++ {
				to[i] -= T(h.scale * words[linalg.PackedIndex(gram.Order, i-s.from, j-s.from)])
			}
		}
	}
}

// addPenalty adds that of the weights whose classes sum to zero.
func (h *wholeInverse[T]) addPenalty(c Config) {
	mean := 0.0
	if h.outputs > 1 {
		mean = 1 / float64(h.outputs)
	}
	add := func(i, j int) {
		penalty := h.scale * c.Penalty(i, j) * h.unit[i] * h.unit[j]
		for k := 0; k < h.order; k += h.features {
			if i <= j {
				h.row(k+i, k+j)[0] += T(penalty * (1 - mean))
			}
			for l := k + h.features; l < h.order; l += h.features {
				h.row(k+i, l+j)[0] -= T(penalty * mean)
			}
		}
	}
	for j := range h.features {
		add(j, j)
	}
	for _, i := range c.Coupled {
		for _, j := range c.Coupled {
			if i != j {
				add(i, j)
			}
		}
	}
}

func (h *wholeInverse[T]) Apply(dst, src []float64) {
	x, release := h.Borrow(h.order)
	defer release()
	// float32 has a narrow range.
	size := math.SmallestNonzeroFloat32
	for i, v := range src {
		size = max(size, math.Abs(v*h.unit[i/h.outputs]))
	}
	for j, unit := range h.unit {
		in := src[j*h.outputs:][:h.outputs]
		mean := classMean(in)
		for k, v := range in {
			if first := h.first(k); first >= 0 {
				x[first+j] = T((v - mean) * unit / size)
			}
		}
	}
	h.solve(x)
	for j, unit := range h.unit {
		out, mean := dst[j*h.outputs:][:h.outputs], classMean(src[j*h.outputs:][:h.outputs])
		for k := range out {
			out[k] = 0
			if h.first(k) >= 0 {
				out[k] = float64(x[h.first(k)+j]) * size * unit * h.scale
			}
		}
		h.recentre(j, out, mean)
	}
}

func (h *wholeInverse[T]) Work() float64      { return float64(h.order) * float64(h.order) }
func (h *wholeInverse[T]) BuildWork() float64 { return h.buildWork }
func (h *wholeInverse[T]) Whole() bool        { return true }
func (h *wholeInverse[T]) Sketch() []float64  { return h.sketch }
