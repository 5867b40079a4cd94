package kernels

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// keptSamples is the number of budgets whose samples a Linear remembers.
	keptSamples = 4
	// A sample of at most one row in sparseSample gets its own copy of the rows:
	// in tiles stored by columns, each of their values would be a cache miss.
	sparseSample = 4
	// drawingPasses is what sampleAt costs, in gradients.
	drawingPasses = 2
)

// A pick is a sampled row and the number of rows that it stands for.
type pick struct {
	slot, pattern int32
	weight        float64
}

type sample struct {
	budget int
	from   *shard
	picks  []pick // by rising slot
}

// sample returns the rows to visit within a budget.
func (l *Linear) sample(budget int) sample {
	for _, s := range l.samples {
		if s.budget == budget {
			return s
		}
	}
	if len(l.samples) == keptSamples {
		l.samples = l.samples[1:]
	}
	s := sample{budget, &l.shard, l.picks(l.shard.weights, budget)}
	if !l.shard.byRows && !l.shard.hasOwn() && budget <= l.rows/sparseSample {
		s.from = l.shard.extract(s.picks)
	}
	l.samples = append(l.samples, s)
	return s
}

// sampleAt is for a regression whose curvature may lie in a few rows, which change with x.
func (l *Linear) sampleAt(x []float64, curvature curvatureFunc, budget int) sample {
	s := &l.shard
	weights := make([]float64, len(s.labels))
	for _, t := range s.tiles {
		for r, z := range l.forward(s, whole(t), x) {
			if slot := int(t.first) + r; s.weight(slot) > 0 {
				weights[slot] = s.weight(slot) * curvature(z, s.labels[slot])
			}
		}
	}
	return sample{budget, s, l.picks(weights, budget)}
}

// picks takes a weight for each slot, or nil if all are 1.
func (l *Linear) picks(weights []float64, budget int) []pick {
	random := rand.New(rand.NewPCG(uint64(l.rows), uint64(budget)))
	return l.shard.draw(l.shard.scores(weights, l.width, l.rows), budget, random)
}

// extract copies the picked rows, which have no entries of their own, to a new
// shard, and makes the picks refer to that.
func (s *shard) extract(picks []pick) *shard {
	to, size := &shard{shared: s.shared}, 0
	to.shape(s.columns, false, gatherRows)
	for first, end := 0, 0; first < len(picks); first = end {
		for end < len(picks) && picks[end].pattern == picks[first].pattern {
			end++
		}
		size = to.addTiles(size, end-first, int(picks[first].pattern))
	}
	to.allocate(size)
	to.scalars = s.scalarsLike(size, aligned)
	for _, t := range to.tiles {
		var slots [gatherRows]int32
		for r := range t.rows {
			slots[r], picks[r].slot = picks[r].slot, t.first+r
		}
		to.copyScalars(int(t.first), &s.scalars, slots[:t.rows])
		to.copyDense(t, s, slots[:t.rows])
		picks = picks[t.rows:]
	}
	return to
}

// columnShares returns 1/‖column‖² for each feature, or 0 if the column is
// empty, and the number of those that are not. The norms are weighted.
func (s *shard) columnShares(weights []float64, width int) (shares []float64, used int) {
	shares = make([]float64, width)
	norms, weighted := make([]float64, s.pitch), make([]float64, s.tileRows)
	for _, t := range s.tiles {
		values, length := s.lines(t)
		own := tileWeights(weights, t)
		for i := 0; len(values) > 0; i, values = i+1, values[length:] {
			switch line := values[:length]; {
			case s.byRows:
				addSquares(norms, own[i], line)
			case weights == nil:
				norms[i] += floats.Dot(line, line)
			default:
				norms[i] += floats.Dot(floats.MulTo(weighted[:length], own, line), line)
			}
		}
		s.shared.addSquares(int(t.pattern), floats.Sum(own[:t.rows]), shares)
		for r := 0; s.hasOwn() && r < int(t.rows); r++ {
			s.own.addSquares(int(t.first)+r, own[r], shares)
		}
	}
	for j, column := range s.columns {
		shares[column] = norms[j]
	}
	for j, norm := range shares {
		shares[j] = 0
		if norm > 1e-300 && norm < 1e300 {
			shares[j] = 1 / norm
			used++
		}
	}
	return shares, used
}

var unitWeights = slices.Repeat([]float64{1}, longestTile)

func tileWeights(weights []float64, t tile) []float64 {
	if weights == nil {
		return unitWeights
	}
	return weights[t.first:][:padded(int(t.rows))]
}

func addSquares(to []float64, factor float64, from []float64) {
	to = to[:len(from)]
	for i, v := range from {
		to[i] += factor * v * v
	}
}

func (e *entries) addSquares(i int, times float64, out []float64) {
	index, value := e.row(i)
	for k, j := range index {
		out[j] += times * value[k] * value[k]
	}
}

func (e *entries) leverage(i int, shares []float64) (sum float64) {
	index, value := e.row(i)
	for k, j := range index {
		sum += shares[j] * value[k] * value[k]
	}
	return sum
}

// scores rates each slot. Half of the total goes to all rows alike, and half
// by Σ_j a_j²/‖column j‖², which approximates leverage: it is large for a row
// with a rare column or an outlying value. A row's weight multiplies both.
func (s *shard) scores(weights []float64, width, rows int) []float32 {
	shares, used := s.columnShares(weights, width)
	even := float64(max(used, 1)) / float64(rows)
	if total := floats.Sum(weights); total > 0 {
		even = float64(max(used, 1)) / total
	}
	scores, sums := make([]float32, len(s.labels)), make([]float64, s.tileRows)
	denseShares, weighted := make([]float64, s.pitch), make([]float64, s.pitch)
	for j, column := range s.columns {
		denseShares[j] = shares[column]
	}
	for _, t := range s.tiles {
		clear(sums)
		values, length := s.lines(t)
		for i := 0; len(values) > 0; i, values = i+1, values[length:] {
			if line := values[:length]; s.byRows {
				sums[i] = floats.Dot(floats.MulTo(weighted, line, denseShares), line)
			} else {
				addSquares(sums, denseShares[i], line)
			}
		}
		base, own := even+s.shared.leverage(int(t.pattern), shares), tileWeights(weights, t)
		for r, sum := range sums[:t.rows] {
			if s.hasOwn() {
				sum += s.own.leverage(int(t.first)+r, shares)
			}
			scores[int(t.first)+r] = float32(own[r] * (base + sum))
		}
	}
	return scores
}

// chanceScale returns c such that the chances min(1, c·score) add up to nearly budget.
func chanceScale(scores []float32, budget int) (scale float64) {
	for range 20 {
		certain, rest := 0, 0.0
		for _, score := range scores {
			if scale*float64(score) >= 1 {
				certain++
			} else {
				rest += float64(score)
			}
		}
		if rest == 0 || float64(certain)+scale*rest > 0.98*float64(budget) {
			break
		}
		scale = float64(budget-certain) / rest
	}
	return scale
}

// draw keeps the rows whose chance is 1. It lays the chances of the others end
// to end and takes one random point in every unit of length, which spreads the
// sample evenly over the patterns.
func (s *shard) draw(scores []float32, budget int, random *rand.Rand) []pick {
	scale := chanceScale(scores, budget)
	picks := make([]pick, 0, budget+1)
	length, unit, point := 0.0, 0.0, random.Float64()
	for _, t := range s.tiles {
		for slot := t.first; slot < t.first+t.rows; slot++ {
			chance := scale * float64(scores[slot])
			if !(chance < 1) { // NaN too, so that it shows in the result
				picks = append(picks, pick{slot, t.pattern, 1})
				continue
			}
			for length += chance; point < length; point = unit + random.Float64() {
				picks = append(picks, pick{slot, t.pattern, 1 / chance})
				unit++
			}
		}
	}
	return picks
}
