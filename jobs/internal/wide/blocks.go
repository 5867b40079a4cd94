package wide

import (
	"math"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/linalg"
)

// invertDiagonal writes a class's factors, from the sum over the rows, for a class so many times steeper than its block.
func (b *Builder) invertDiagonal(factors []float32, diagonal []float64, class int, steeper float64) {
	c, s, factors := b.config, b.columns, factors[class:]
	mean := 0.0
	for j := 0; b.plan.flat && j < c.Features; j++ {
		mean += diagonal[j*c.Outputs+class] / float64(c.Features)
	}
	for j, place := range b.plan.place {
		if place >= 0 {
			factors[j*c.Outputs] = float32(s.unit[j] / math.Sqrt(steeper))
			continue
		}
		curvature := diagonal[j*c.Outputs+class]
		// A column far steeper than the others would bound the step.
		const evenWithin = 100
		if b.plan.flat && curvature < evenWithin*mean {
			curvature = mean
		}
		// A weight that F does not depend on stays where it is.
		curvature += s.penalty[j]
		if curvature > 0 {
			factors[j*c.Outputs] = float32(min(1/curvature, math.MaxFloat32))
		}
	}
}

// factorBlocks measures the dense blocks, and has each factored by one node.
func (b *Builder) factorBlocks(sum collective.Summer, h *classwise, blockOf []int, samples []sample) {
	order := len(b.plan.heavy)
	var blocks []float64
	for i, batch := range batches(len(samples), order) {
		total := sum(batch[len(batch)-1].end, func(words []float64) {
			for _, s := range batch {
				addGram(b, linalg.Double, s, samples[s.matrix], words[s.start:s.end])
			}
		})
		blocks = collective.Share(b.group, func() []float64 {
			if i == 0 {
				blocks = make([]float64, len(samples)*linalg.PackedSize(order))
			}
			copy(blocks[batch[0].matrix*linalg.PackedSize(order)+linalg.RowStart(order, batch[0].from):], total)
			return blocks
		})
	}
	factors := make([]linalg.Packed, len(samples))
	for i := range factors {
		factors[i] = linalg.Packed{Order: order, Words: blocks[i*linalg.PackedSize(order):][:linalg.PackedSize(order)]}
	}
	b.factorEach(sum, factors, func(i int, square []float64) int {
		factors[i].Unpack(square)
		b.addPenalty(square)
		return order
	})
	b.group.Once(func() {
		for _, block := range blockOf {
			h.blocks = append(h.blocks, factors[block])
		}
		h.work = float64(len(blockOf)) * float64(order*order+4*h.features)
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
// of one into a square, and says how many pivots to eliminate. Sums hand the factors round.
func (b *Builder) factorEach(sum collective.Summer, factors []linalg.Packed, fill func(i int, square []float64) (pivots int)) {
	from, to := b.part(len(factors))
	var parts [][]float64
	for i, f := range factors {
		parts = append(parts, f.Words)
		if from <= i && i < to && f.Order > 0 {
			square, release := linalg.Double.Borrow(f.Order * f.Order)
			f.Factor(square, fill(i, square))
			release()
			b.spend(linalg.CholeskyWork(f.Order))
		}
	}
	b.handRound(sum, parts, from, to)
}

// handRound fills in, on all nodes, the parts that are not this node's own.
func (b *Builder) handRound(sum collective.Summer, parts [][]float64, from, to int) {
	size := 0
	for _, part := range parts {
		size += len(part)
	}
	// eachOverlap visits what the parts have in common with a piece of the whole.
	eachOverlap := func(first int, piece []float64, visit func(own bool, part, piece []float64)) {
		for i, part := range parts {
			if first < len(part) {
				common := min(len(part)-first, len(piece))
				visit(from <= i && i < to, part[first:][:common], piece[:common])
				piece = piece[common:]
			}
			first = max(0, first-len(part))
		}
	}
	for first := 0; first < size && b.group.Size() > 1; first += 2 * sumWords {
		total := sum(min(2*sumWords, size-first), func(words []float64) {
			eachOverlap(first, words, func(own bool, part, piece []float64) {
				if own {
					copy(piece, part)
				}
			})
		})
		b.group.Once(func() {
			eachOverlap(first, total, func(own bool, part, piece []float64) {
				if !own {
					copy(part, piece)
				}
			})
		})
	}
}
