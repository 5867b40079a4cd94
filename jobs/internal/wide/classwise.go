package wide

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/collective"
)

// classwise inverts a matrix for each class, and leaves out how classes pull on
// each other. The Hessian is at most twice those matrices.
type classwise struct {
	centring
	plan     *plan
	features int
	classes  []classMatrix
	// steep has the entries of all classes' steep rows.
	steep [][]entry
	work  float64
}

// classMatrix is a base, dense among the heavy features and diagonal among the light, plus steep rows.
type classMatrix struct {
	// light has the inverse of the diagonal. For a heavy feature it is the factor on either side of the block's inverse.
	light []float32
	block packedFactor
	steepRows
}

func (b *Builder) buildClasswise(sum collective.Summer, at curvature) Inverse {
	c := b.config
	bins := 0
	if b.plan.steepRows > 0 {
		bins = steepnessBins
	}
	total := sum(c.Outputs*(1+bins), func(words []float64) {
		at.eachRow(func(r *rowCurvature) {
			if b.addMass(words[:c.Outputs], r); bins > 0 {
				b.countSteepness(words[c.Outputs:], r)
			}
		})
	})
	masses := b.masses(total[:c.Outputs])
	h := collective.Share(b.group, "classwise", func() *classwise {
		return &classwise{centring: newCentring(c, b.columns), plan: b.plan, features: c.Features, classes: make([]classMatrix, c.Outputs)}
	})
	blockOf := collective.Share(b.group, "blocks", func() []int { return groupByMass(masses, b.plan.blocks) })
	least := b.shareSteepRows(sum, at, h, total[c.Outputs:])
	samples := b.measureBase(sum, at, h, masses, blockOf, least)
	b.factorBlocks(sum, h, blockOf, samples)
	b.factorSteep(sum, h)
	return h
}

// groupByMass gives classes of like mass the same one of so many blocks.
func groupByMass(masses []float64, blocks int) []int {
	order := make([]int, len(masses))
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(k, l int) int { return cmp.Compare(masses[k], masses[l]) })
	blockOf := make([]int, len(masses))
	for place, k := range order {
		blockOf[k] = place * blocks / len(masses)
	}
	return blockOf
}

// blockMasses is the sum of the masses of each block's classes, and their number.
func blockMasses(masses []float64, blockOf []int, blocks int) (sums, sizes []float64) {
	sums, sizes = make([]float64, blocks), make([]float64, blocks)
	for k, block := range blockOf {
		sums[block] += masses[k]
		sizes[block]++
	}
	return sums, sizes
}

// measureBase sums the diagonal, and draws a sample for each block. A row that is
// steep for a class, by least, is all but left out of that class's base.
func (b *Builder) measureBase(sum collective.Summer, at curvature, h *classwise, masses []float64, blockOf []int, least []float64) []sample {
	// steepShare keeps a base invertible where only steep rows have a feature, and there is no penalty.
	const steepShare = 1e-7
	c, heavy := b.config, len(b.plan.heavy)
	blockMass, sizes := blockMasses(masses, blockOf, b.plan.blocks)
	samples, weights := make([]sample, b.plan.blocks), make([]float64, b.plan.blocks)
	size := 1
	if heavy < c.Features {
		size = c.Features * c.Outputs
	}
	rate := rowsPerWeight * float64(heavy)
	total := sum(size, func(diagonal []float64) {
		at.eachRow(func(r *rowCurvature) {
			clear(weights)
			for k, block := range blockOf {
				if least != nil && b.steepness(r, k) >= least[k] {
					r.diagonal[k] *= steepShare
				}
				weights[block] += r.diagonal[k]
			}
			priority, key := b.sizes[r.number].priority, drawKey(b.group.Rank(), r.number)
			for block, weight := range weights {
				samples[block].offer(r.handle, weight/sizes[block], rate*weight*priority/blockMass[block], key+uint64(block))
			}
			if heavy < c.Features {
				b.addSquares(diagonal, r)
			}
		})
		b.spend(3 * b.rows.model.Work())
	})
	collective.Share(b.group, "diagonal", func() bool {
		for k := range h.classes {
			h.classes[k].light = b.invertDiagonal(total, k, max(1, masses[k]*sizes[blockOf[k]]/blockMass[blockOf[k]]))
			m := &h.classes[k]
			m.capacitance = packedFactor{len(m.rows), make([]float64, triangle(len(m.rows)))}
		}
		return true
	})
	return samples
}

// addSquares adds a row to the diagonal. One with n features to itself curves F
// n times as much along itself as its diagonal does, so it counts for more.
func (b *Builder) addSquares(diagonal []float64, r *rowCurvature) {
	index, value := b.rows.at(r.handle)
	outputs, times := len(r.diagonal), b.plan.trust
	if times == 1 {
		times += float64(b.sizes[r.number].rarity) / 2
	}
	for e, j := range index {
		switch v := value[e]; {
		case b.plan.place[j] >= 0:
		case outputs == 1:
			diagonal[j] += times * v * v * r.diagonal[0]
		default:
			floats.AddScaled(diagonal[int(j)*outputs:][:outputs], times*v*v, r.diagonal)
		}
	}
}

func (h *classwise) Apply(dst, src []float64) {
	outputs, n := len(h.classes), h.features
	scratch, release := double.borrow(outputs*n + 2*n + len(h.plan.heavy) + h.plan.steepRows)
	defer release()
	byClass, means, spare := scratch[:outputs*n], scratch[outputs*n:][:n], scratch[(outputs+1)*n:]
	// A few features at a time stay in the cache while they are turned.
	const together = 64
	for from := 0; from < n; from += together {
		to := min(from+together, n)
		in := src[from*outputs : to*outputs]
		for j := range to - from {
			means[from+j] = classMean(in[j*outputs:][:outputs])
		}
		for k := range outputs {
			out := byClass[k*n:][from:to]
			for j, mean := range means[from:to] {
				out[j] = in[j*outputs+k] - mean
			}
		}
	}
	for k := range h.classes {
		h.classes[k].solve(h, byClass[k*n:][:n], spare)
	}
	for from := 0; from < n; from += together {
		to := min(from+together, n)
		out := dst[from*outputs : to*outputs]
		for k := range outputs {
			for j, v := range byClass[k*n:][from:to] {
				out[j*outputs+k] = v
			}
		}
		for j := 0; outputs > 1 && j < to-from; j++ {
			h.recentre(from+j, out[j*outputs:][:outputs], means[from+j])
		}
	}
}

// solveBase multiplies x by the inverse of the base.
func (m *classMatrix) solveBase(heavy []int, x, spare []float64) {
	for j, factor := range m.light {
		x[j] *= float64(factor)
	}
	for place, j := range heavy {
		spare[place] = x[j]
	}
	m.block.solve(spare)
	for place, j := range heavy {
		x[j] = spare[place] * float64(m.light[j])
	}
}

func (h *classwise) Work() float64      { return h.work }
func (h *classwise) BuildWork() float64 { return h.plan.buildWork }

// Rough directions are those of a text column's levels against the intercept, and
// of steep rows that are private. A softmax has too many of the first kind.
func (h *classwise) Rough() bool { return len(h.classes) == 1 || h.plan.trust < 1 }
