package wide

import (
	"math"
	"slices"

	"gradmesh/jobs/internal/collective"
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

// steepRows are one class's.
type steepRows struct {
	// rows has their places among those of all classes, and root the root of each one's curvature.
	rows []int
	root []float64
	// capacitance is I + U·base⁻¹·Uᵀ of Woodbury's identity, where U has the rows times their roots.
	capacitance packedFactor
}

// Steepness is counted in steepnessBins, binsPerDoubling for each doubling, from the least that matters.
const steepnessBins, binsPerDoubling = 256, 8

// steepness is the curvature that a row's light entries give a class.
func (b *Builder) steepness(r *rowCurvature, class int) float64 {
	return r.diagonal[class] * float64(b.sizes[r.number].lightNorm)
}

// leastSteepness is half the penalty's curvature or, if that is tiny, one that the bins reach from.
func (b *Builder) leastSteepness() float64 {
	return max(b.columns.penalty[b.columns.byCount[len(b.columns.byCount)-1]], 1e-3/float64(b.config.Rows)) / 2
}

func (b *Builder) countSteepness(counts []float64, r *rowCurvature) {
	least := b.leastSteepness()
	for k := range r.diagonal {
		if steepness := b.steepness(r, k); steepness >= least {
			counts[k*steepnessBins+int(min(binsPerDoubling*math.Log2(steepness/least), steepnessBins-1))]++
		}
	}
}

// thresholds is, for each class, the least steepness that no more than so many rows have.
func (b *Builder) thresholds(counts []float64, most int) (least []float64) {
	for own := range slices.Chunk(counts, steepnessBins) {
		bin, rows := steepnessBins, 0.0
		for ; bin > 0 && rows+own[bin-1] <= float64(most); bin-- {
			rows += own[bin-1]
		}
		// The margin keeps out a row that rounding put in the bin below.
		threshold := b.leastSteepness() * math.Exp2(float64(bin)/binsPerDoubling) * (1 + 1e-9)
		if bin == steepnessBins {
			threshold = math.Inf(1)
		}
		least = append(least, threshold)
	}
	return least
}

// shareSteepRows gives h all nodes' steep rows, and returns what counts as steep
// for each class. That is nil if no row does.
func (b *Builder) shareSteepRows(sum collective.Summer, at curvature, h *classwise, counts []float64) (least []float64) {
	counts = collective.Share(b.group, "steepness", func() []float64 { return slices.Clone(counts) })
	for most := b.plan.steepRows; most > 0; most /= 2 {
		least = b.thresholds(counts, most)
		mine := b.packSteepRows(at, least)
		sizes := sum(b.group.Size(), func(words []float64) { words[b.group.Rank()] = float64(len(mine)) })
		start, size := 0, 0
		for node, words := range sizes {
			if size += int(words); node < b.group.Rank() {
				start = size
			}
		}
		if size > b.plan.steepEntries {
			continue
		}
		all := collective.Share(b.group, "steep rows", func() []float64 { return make([]float64, size) })
		b.handRound(sum, size, start, mine, func(first int, words []float64) {
			if copy(all[first:], words); first+len(words) == size {
				h.unpackSteepRows(all)
			}
		})
		return least
	}
	return nil
}

// packSteepRows writes for each row its numbers of classes and of entries, each class with its curvature, and the entries.
func (b *Builder) packSteepRows(at curvature, least []float64) (words []float64) {
	at.eachRow(func(r *rowCurvature) {
		head := len(words)
		for k, curvature := range r.diagonal {
			if b.steepness(r, k) >= least[k] {
				if len(words) == head {
					words = append(words, 0, 0)
				}
				words[head]++
				words = append(words, float64(k), curvature)
			}
		}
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

func (h *classwise) unpackSteepRows(words []float64) {
	all := make([]entry, 0, len(words))
	for len(words) > 0 {
		classes, entries := int(words[0]), int(words[1])
		for pair := range slices.Chunk(words[2:][:2*classes], 2) {
			m := &h.classes[int(pair[0])]
			m.rows, m.root = append(m.rows, len(h.steep)), append(m.root, math.Sqrt(pair[1]))
		}
		for _, word := range words[2+2*classes:][:entries] {
			all = append(all, entryOf(word))
		}
		h.steep, words = append(h.steep, all[len(all)-entries:]), words[2+2*classes+entries:]
	}
}
