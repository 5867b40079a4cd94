package wide

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/linalg"
	"gradmesh/kernels/hugepage"
)

// A few long rows cause most of the steep directions of sparse data, and no
// diagonal can follow those. So they travel to all nodes.

// entry is one of a steep row. It travels as one word.
type entry struct {
	index int32
	value float32
}

// word is finite, as the value has the bits of the exponent. So adding zeros leaves it as it is.
func (e entry) word() float64 {
	return math.Float64frombits(uint64(math.Float32bits(e.value))<<32 | uint64(e.index))
}

func entryOf(word float64) entry {
	bits := math.Float64bits(word)
	return entry{int32(uint32(bits)), math.Float32frombits(uint32(bits >> 32))}
}

// Steepness is counted in steepnessBins, binsPerDoubling for each doubling, from the least that matters.
const steepnessBins, binsPerDoubling = 256, 8

// leadingChance makes a class the one that a row's pairs start from.
const leadingChance = 0.3

// eachPair visits the curvature between a row's likeliest class and each other one.
// A row that wavers between two classes does not curve F if both rise together,
// which no matrix for one class can know.
func (r *rowCurvature) eachPair(visit func(leader, class int, curvature float64)) {
	if len(r.diagonal) == 1 {
		return
	}
	leader := floats.MaxIdx(r.probability)
	if chance := r.probability[leader]; chance >= leadingChance {
		for class, p := range r.probability {
			if class != leader {
				visit(leader, class, r.weight*chance*p)
			}
		}
	}
}

// leastSteepness is half the penalty's curvature or, if that is tiny, one that the bins reach from.
func (b *Builder) leastSteepness() float64 {
	return max(b.columns.penalty[b.columns.byCount[len(b.columns.byCount)-1]], 1e-3/float64(b.config.Rows)) / 2
}

// countSteepness has bins for each class, and last for the pairs. Steepness is the
// curvature that a row's light entries give.
func (b *Builder) countSteepness(counts []float64, r *rowCurvature) {
	scale := float64(b.sizes[r.number].lightNorm) / b.leastSteepness()
	count := func(kind int, curvature float64) {
		if steepness := scale * curvature; steepness >= 1 {
			counts[kind*steepnessBins+int(min(binsPerDoubling*math.Log2(steepness), steepnessBins-1))]++
		}
	}
	for k, curvature := range r.diagonal {
		count(k, curvature)
	}
	r.eachPair(func(_, _ int, curvature float64) { count(len(r.diagonal), curvature) })
}

// thresholds are the least steepness that counts, for a class and for a pair.
type thresholds struct{ alone, pair float64 }

// threshold is the least steepness that lets in so many terms: the root mean
// square over the histograms. The steepest term that is left out bounds the step,
// so all classes get the same threshold.
func (b *Builder) threshold(counts []float64, most int) float64 {
	bin, terms := steepnessBins, make([]float64, len(counts)/steepnessBins)
	for ; bin > 0; bin-- {
		for k := range terms {
			terms[k] += counts[k*steepnessBins+bin-1]
		}
		if floats.Dot(terms, terms) > float64(len(terms)*most*most) {
			break
		}
	}
	if bin == steepnessBins {
		return math.Inf(1)
	}
	// The margin keeps out a row that rounding put in the bin below.
	return b.leastSteepness() * math.Exp2(float64(bin)/binsPerDoubling) * (1 + 1e-9)
}

// alone stands for the other class of a term that is no pair.
const alone = -1

// takeSteep visits a row's steep terms, and leaves only a fraction of them in its diagonal.
func (b *Builder) takeSteep(r *rowCurvature, least *thresholds, left float64, visit func(class, other int, curvature float64)) {
	norm := float64(b.sizes[r.number].lightNorm)
	r.eachPair(func(leader, class int, curvature float64) {
		if curvature*norm >= least.pair {
			visit(leader, class, curvature)
			for _, k := range [...]int{leader, class} {
				r.diagonal[k] = max(left*curvature, r.diagonal[k]-curvature)
			}
		}
	})
	for k, curvature := range r.diagonal {
		if curvature*norm >= least.alone {
			visit(k, alone, curvature)
			r.diagonal[k] *= left
		}
	}
}

// gatherSteepRows gives h all nodes' steep rows, and returns what counts as steep.
// That is nil if nothing does.
func (b *Builder) gatherSteepRows(sum collective.Summer, at curvature, h *classwise, counts []float64) *thresholds {
	counts = collective.Share(b.group, func() []float64 { return slices.Clone(counts) })
	for most, pairs := b.plan.steepRows, b.plan.steepPairs; most > 0; most, pairs = most/2, pairs/2 {
		least := &thresholds{b.threshold(counts[:h.outputs*steepnessBins], most), b.threshold(counts[h.outputs*steepnessBins:], pairs)}
		if b.plan.flat && most >= b.config.Rows {
			least.alone = math.SmallestNonzeroFloat64
		}
		mine := b.packSteepRows(at, least)
		sizes := sum(b.group.Size(), func(words []float64) { words[b.group.Rank()] = float64(len(mine)) })
		if floats.Sum(sizes) > float64(b.plan.steepEntries) {
			continue
		}
		parts := collective.Share(b.group, func() (parts [][]float64) {
			for _, size := range sizes {
				parts = append(parts, make([]float64, int(size)))
			}
			return parts
		})
		copy(parts[b.group.Rank()], mine)
		b.handRound(sum, parts, b.group.Rank(), b.group.Rank()+1)
		b.group.Once(func() {
			h.steep = unpackSteepRows(parts, h.outputs)
		})
		return least
	}
	return nil
}

// packSteepRows writes for each row its numbers of terms and of entries, each term's
// two classes and curvature, and the entries.
func (b *Builder) packSteepRows(at curvature, least *thresholds) (words []float64) {
	at.eachRow(func(r *rowCurvature) {
		head := len(words)
		b.takeSteep(r, least, 0, func(class, other int, curvature float64) {
			if len(words) == head {
				words = append(words, 0, 0)
			}
			words[head]++
			words = append(words, float64(class), float64(other), b.plan.steepTrust*curvature)
		})
		if len(words) == head {
			return
		}
		index, value := b.rows.at(r.handle)
		for e, j := range index {
			if v := float32(max(-math.MaxFloat32, min(value[e], math.MaxFloat32))); v != 0 {
				words[head+1]++
				words = append(words, entry{j, v}.word())
			}
		}
	})
	b.spend(b.rows.model.Work())
	return words
}

func unpackSteepRows(parts [][]float64, outputs int) woodbury {
	w, halves := woodbury{byClass: make([]classTerms, outputs)}, make([][]term, outputs)
	for _, words := range parts {
		room := make([]entry, len(words))
		for len(words) > 0 {
			terms, entries := 3*int(words[0]), int(words[1])
			w.addTerms(words[2:][:terms], halves)
			for e, word := range words[2+terms:][:entries] {
				room[e] = entryOf(word)
			}
			w.rows = append(w.rows, steepRow{entries: room[:entries]})
			room, words = room[entries:], words[2+terms+entries:]
		}
	}
	size := 0
	for k, c := range w.byClass {
		size += linalg.PackedSize(len(c.terms) + len(halves[k]))
	}
	room := hugepage.Floats(size)
	for k := range w.byClass {
		c := &w.byClass[k]
		c.terms = append(c.terms, halves[k]...)
		c.factor = linalg.Packed{Order: len(c.terms), Words: room[:linalg.PackedSize(len(c.terms))]}
		room = room[len(c.factor.Words):]
		for _, t := range c.terms {
			t.place = int32(w.terms)
			w.rows[t.row].terms = append(w.rows[t.row].terms, t)
			w.terms++
		}
	}
	return w
}

// addTerms takes those of the next row. The halves of pairs wait apart, by class.
func (w *woodbury) addTerms(words []float64, halves [][]term) {
	for packed := range slices.Chunk(words, 3) {
		t := term{row: int32(len(w.rows)), class: int32(packed[0]), root: math.Sqrt(packed[2])}
		if packed[1] == alone {
			w.byClass[t.class].terms = append(w.byClass[t.class].terms, t)
			continue
		}
		for _, half := range [...]term{t, {row: t.row, class: int32(packed[1]), root: -t.root}} {
			halves[half.class] = append(halves[half.class], half)
			w.byClass[half.class].pairs = append(w.byClass[half.class].pairs, w.border.Order)
		}
		w.border.Order++
	}
}
