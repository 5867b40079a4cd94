package wide

import (
	"math"
	"slices"

	"gradmesh/jobs/internal/collective"
)

// invertDiagonal is a class's light, from the sum over the rows, for a class so many times steeper than its block.
func (b *Builder) invertDiagonal(diagonal []float64, class int, steeper float64) []float32 {
	c, s := b.config, b.columns
	light := make([]float32, c.Features)
	mean := 0.0
	for j := 0; b.plan.flat && j < c.Features; j++ {
		mean += diagonal[j*c.Outputs+class] / float64(c.Features)
	}
	for j, place := range b.plan.place {
		if place >= 0 {
			light[j] = float32(s.unit[j] / math.Sqrt(steeper))
			continue
		}
		curvature := diagonal[j*c.Outputs+class]
		// A column far steeper than the others would bound the step.
		const evenWithin = 100
		if b.plan.flat && curvature < evenWithin*mean {
			curvature = mean
		}
		// A weight that F does not depend on stays where it is.
		if curvature = curvature + s.penalty[j]; curvature > 0 {
			light[j] = float32(min(1/curvature, math.MaxFloat32))
		}
	}
	return light
}

// factorBlocks measures the dense blocks, and has each factored by one node.
func (b *Builder) factorBlocks(sum collective.Summer, h *classwise, blockOf []int, samples []sample) {
	order := len(b.plan.heavy)
	var blocks []float64
	for i, batch := range batches(len(samples), order) {
		total := sum(batch[len(batch)-1].end, func(words []float64) {
			for _, s := range batch {
				addGram(b, double, s, samples[s.matrix], words[s.start:s.end])
			}
		})
		blocks = collective.Share(b.group, "gram", func() []float64 {
			if i == 0 {
				blocks = make([]float64, len(samples)*triangle(order))
			}
			copy(blocks[batch[0].matrix*triangle(order)+rowStart(order, batch[0].from):], total)
			return blocks
		})
	}
	factors := make([]packedFactor, len(samples))
	for i := range factors {
		factors[i] = packedFactor{order, blocks[i*triangle(order):][:triangle(order)]}
	}
	b.factorEach(sum, factors, func(i int, square []float64) {
		factors[i].unpack(square)
		b.addPenalty(square)
	})
	collective.Share(b.group, "factors", func() bool {
		for k, block := range blockOf {
			h.classes[k].block = factors[block]
		}
		h.work = float64(len(blockOf)) * float64(order*order+4*h.features)
		return true
	})
}

func (b *Builder) addPenalty(square []float64) {
	order, place, unit := len(b.plan.heavy), b.plan.place, b.columns.unit
	for i, j := range b.plan.heavy {
		square[i*order+i] += b.columns.penalty[j] * unit[j] * unit[j]
	}
	for _, i := range b.config.Coupled {
		for _, j := range b.config.Coupled {
			if i < j && place[i] >= 0 && place[j] >= 0 {
				square[int(place[i])*order+int(place[j])] += b.config.Penalty(i, j) * unit[i] * unit[j]
			}
		}
	}
}

// factorEach divides some matrices among the nodes. Fill writes the upper triangle
// of one into zeros, and sums hand the factors round.
func (b *Builder) factorEach(sum collective.Summer, factors []packedFactor, fill func(i int, square []float64)) {
	from, to := b.share(len(factors))
	var mine []float64
	start, size := 0, 0
	for i, f := range factors {
		if size += len(f.words); i < from {
			start = size
		} else if i < to && f.order > 0 {
			square, release := double.borrow(f.order * f.order)
			clear(square)
			fill(i, square)
			mine = slices.Grow(mine, len(f.words))[:len(mine)+len(f.words)]
			factorInto(mine[len(mine)-len(f.words):], f.order, square)
			release()
			b.spend(cube(float64(f.order)) / 6)
		}
	}
	b.handRound(sum, size, start, mine, func(first int, words []float64) {
		for _, f := range factors {
			if first < len(f.words) {
				words = words[copy(f.words[first:], words):]
			}
			first = max(0, first-len(f.words))
		}
	})
}

// handRound joins the nodes' words into a vector of a size, in which this node's
// begin at start. Each process takes the pieces of it once, in order.
func (b *Builder) handRound(sum collective.Summer, size, start int, mine []float64, take func(first int, words []float64)) {
	for first := 0; first < size; first += 2 * sumWords {
		total := sum(min(2*sumWords, size-first), func(words []float64) {
			if from, to := max(start, first), min(start+len(mine), first+len(words)); from < to {
				copy(words[from-first:], mine[from-start:to-start])
			}
		})
		collective.Share(b.group, "piece", func() bool {
			take(first, total)
			return true
		})
	}
}
