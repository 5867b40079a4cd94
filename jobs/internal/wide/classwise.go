package wide

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/linalg"
)

// classwise inverts a base for each class, plus steep rows. A base is dense among
// the heavy features and diagonal among the light, and leaves out how classes
// pull on each other. The Hessian is at most twice those matrices.
type classwise struct {
	centring
	plan              *plan
	features, outputs int
	// factors has, for each weight, the inverse of the diagonal. For a heavy feature
	// it is the factor on either side of the block's inverse.
	factors []float32
	// blocks has each class's.
	blocks []linalg.Packed
	steep  woodbury
	work   float64
}

func (h *classwise) factorOf(feature, class int) float64 {
	return float64(h.factors[feature*h.outputs+class])
}

func (b *Builder) buildClasswise(sum collective.Summer, at curvature) Inverse {
	c := b.config
	bins := 0
	if b.plan.steepRows > 0 {
		bins = (c.Outputs + 1) * steepnessBins
	}
	total := sum(c.Outputs+bins, func(words []float64) {
		at.eachRow(func(r *rowCurvature) {
			b.addMass(words[:c.Outputs], r)
			if bins > 0 {
				b.countSteepness(words[c.Outputs:], r)
			}
		})
	})
	masses := b.masses(total[:c.Outputs])
	h := collective.Share(b.group, func() *classwise {
		return &classwise{centring: newCentring(c, b.columns), plan: b.plan, features: c.Features, outputs: c.Outputs}
	})
	blockOf := collective.Share(b.group, func() []int { return groupByMass(masses, b.plan.blocks) })
	least := b.gatherSteepRows(sum, at, h, total[c.Outputs:])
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

// measureBase sums the diagonal, and draws a sample for each block. What is
// steep, by least, is all but left out.
func (b *Builder) measureBase(sum collective.Summer, at curvature, h *classwise, masses []float64, blockOf []int, least *thresholds) []sample {
	// steepLeft keeps a base invertible where only steep rows have a feature, and there is no penalty.
	// A penalty does that by itself, so an exact inverse need only stay within float64's digits.
	steepLeft := 1e-7
	if b.plan.exact && slices.Max(b.columns.penalty) > 0 {
		steepLeft = 1e-13
	}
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
			if least != nil {
				b.takeSteep(r, least, steepLeft, func(int, int, float64) {})
			}
			clear(weights)
			for k, block := range blockOf {
				weights[block] += r.diagonal[k]
			}
			priority, draws := b.sizes[r.number].priority, linalg.NewSampler(b.group.Rank(), r.number)
			for block, weight := range weights {
				samples[block].offer(draws, block, r.handle, b.plan.trust*weight/sizes[block], max(b.plan.leastChance, rate*weight*priority/blockMass[block]))
			}
			if heavy < c.Features {
				b.addSquares(diagonal, r)
			}
		})
		b.spend(3 * b.rows.model.Work())
	})
	b.group.Once(func() {
		h.factors = make([]float32, c.Features*c.Outputs)
		for k, block := range blockOf {
			b.invertDiagonal(h.factors, total, k, max(1, masses[k]*sizes[block]/blockMass[block]))
		}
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
	heavy, outputs := h.plan.heavy, h.outputs
	scratch, release := linalg.Double.Borrow(h.features + len(heavy)*(outputs+1) + h.steep.terms + h.steep.border.Order)
	defer release()
	means, kept, scratch := scratch[:h.features], scratch[h.features:][:len(heavy)*outputs], scratch[h.features+len(heavy)*outputs:]
	along, spare := scratch[:h.steep.terms], scratch[h.steep.terms:]
	h.scale(dst, src, means)
	if len(along) > 0 {
		// The blocks are applied again, to what the steep rows leave.
		for place, j := range heavy {
			copy(kept[place*outputs:], dst[j*outputs:][:outputs])
		}
		h.solveBlocks(dst, spare)
		h.steep.gather(along, dst, outputs)
		h.steep.solve(along, spare)
		for place, j := range heavy {
			copy(dst[j*outputs:], kept[place*outputs:][:outputs])
		}
		h.steep.scatter(dst, along, h.factors, outputs)
	}
	h.solveBlocks(dst, spare)
	for j := 0; outputs > 1 && j < h.features; j++ {
		h.recentre(j, dst[j*outputs:][:outputs], means[j])
	}
}

// scale takes each feature's mean over the classes out, and multiplies by the factors.
func (h *classwise) scale(dst, src, means []float64) {
	for j := range means {
		in := src[j*h.outputs:][:h.outputs]
		out, factors, mean := dst[j*h.outputs:][:len(in)], h.factors[j*h.outputs:][:len(in)], classMean(in)
		for k, v := range in {
			out[k] = (v - mean) * float64(factors[k])
		}
		means[j] = mean
	}
}

// solveBlocks finishes the base's inverse for the heavy features.
func (h *classwise) solveBlocks(x, spare []float64) {
	for k, block := range h.blocks {
		for place, j := range h.plan.heavy {
			spare[place] = x[j*h.outputs+k]
		}
		block.Solve(spare)
		for place, j := range h.plan.heavy {
			x[j*h.outputs+k] = spare[place] * h.factorOf(j, k)
		}
	}
}

func (h *classwise) Work() float64      { return h.work }
func (h *classwise) BuildWork() float64 { return h.plan.buildWork }
func (h *classwise) Sketch() []float64  { return nil }

func (h *classwise) Whole() bool { return h.plan.exact }
