package lasso

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/linalg"
	"gradmesh/kernels"
)

// The Hessian is a sum of terms c·aaᵀ: one for each row and class or, in a block of
// several classes, each pair of them. A term is kept with a chance in proportion to
// its leverage, the fraction of the diagonal that it makes up.
// That leaves about so many for each weight.
const (
	// A term is short if it has no more than shortEntries, and then costs little.
	longTerms, shortTerms, shortEntries = 30, 400, 40
	// scatterWork prices a multiply-add all over a block, in those of BLAS.
	scatterWork = 64
	// fewestDense is the order from which a block is worth BLAS.
	fewestDense = 128
)

// measurer adds up one node's terms.
type measurer struct {
	set *WorkingSet
	// place has each weight's among the slots, plus one.
	place []int32
	slots []slot
	// bound is each feature's largest reciprocal.
	bound  []float64
	blocks []blockSum
	work   float64
	// leastChance is 1 if a sample would have room for all terms.
	leastChance float64

	// index and value are the row's, and leverage bounds its own for a unit of curvature in a class.
	index    []int32
	value    []float64
	leverage float64
	// draws are for the row's terms, of which so many have been offered.
	draws linalg.Sampler
	terms int
	// touched lists the blocks that the term has entries in.
	touched []*blockSum
}

// slot is a weight's row in a block, and the reciprocal of the nodes' summed diagonal there.
type slot struct {
	block, row int32
	reciprocal float64
}

type blockSum struct {
	*linalg.Gram[float64]
	order int
	// index and value are the term's.
	index []int32
	value []float64
}

// Measure adds to out the node's part of the blocks at x, and returns the multiply-adds it took.
// The damping is that of a regression's rows, of which all nodes have so many.
func (w *WorkingSet) Measure(model *kernels.Linear, x []float64, damping float64, rows, node, nodes int, out []float64) (work float64) {
	m := &measurer{set: w, place: make([]int32, len(x)), bound: make([]float64, len(x)/w.outputs)}
	w.eachBlock(out, func(weights []int, sum linalg.Packed) {
		for row, weight := range weights {
			reciprocal := 1 / max(float64(nodes)*w.diagonal[weight], math.SmallestNonzeroFloat32*math.SmallestNonzeroFloat32)
			m.slots = append(m.slots, slot{int32(len(m.blocks)), int32(row), reciprocal})
			m.place[weight], m.bound[weight/w.outputs] = int32(len(m.slots)), max(m.bound[weight/w.outputs], reciprocal)
		}
		m.blocks = append(m.blocks, blockSum{Gram: linalg.NewGram(linalg.Double, sum, sum.Order, 1), order: sum.Order})
	})
	terms := rows * w.outputs
	if w.coupled {
		terms = rows * linalg.PackedSize(w.outputs-1)
	}
	if terms <= longTerms*len(w.weights) {
		m.leastChance = 1
	}
	row := 0
	model.EachDampedRow([][]float64{x}, damping, func(handle int, weight float64, probability []float64) {
		m.draws, m.terms, row = linalg.NewSampler(node, row), 0, row+1
		m.read(model, handle)
		m.addRow(weight, probability, int(model.Label(handle)))
	})
	for _, b := range m.blocks {
		b.Finish()
	}
	return m.work + model.Work()
}

// read keeps the row's entries that the set has in any class.
func (m *measurer) read(model *kernels.Linear, handle int) {
	index, value := model.AppendRow(m.index[:0], m.value[:0], handle)
	m.index, m.value, m.leverage = index[:0], value[:0], 0
	for e, j := range index {
		if m.bound[j] > 0 && value[e] != 0 {
			m.leverage += m.bound[j] * value[e] * value[e]
			m.index, m.value = append(m.index, j), append(m.value, value[e])
		}
	}
	m.work += float64(linalg.ScalarWork * len(index))
}

func (m *measurer) addRow(weight float64, probability []float64, label int) {
	const none = -1
	switch {
	case len(probability) == 0:
		m.addTerm(weight, 0, none)
	case m.set.outputs == 1:
		m.addTerm(weight*bend(probability[label], probability[1-label]), 0, none)
	case m.set.coupled:
		for k, p := range probability {
			if k == label {
				continue
			}
			m.addTerm(weight*bend(probability[label], p), k, label)
			for l, q := range probability[:k] {
				if l != label {
					m.addTerm(weight*p*q, k, l)
				}
			}
		}
	default:
		top := floats.MaxIdx(probability)
		for k, p := range probability {
			rest := 1 - p
			if k == top { // That would cancel.
				rest = floats.Sum(probability[:k]) + floats.Sum(probability[k+1:])
			}
			if k != label {
				p, rest = rest, p
			}
			m.addTerm(weight*bend(p, rest), k, none)
		}
	}
}

// bend is the curvature between a row's right and wrong side, which have these
// probabilities. A row far on the wrong side pulls hard and has none, so it
// gets half of the mean curvature on its way to the boundary.
func bend(right, wrong float64) float64 {
	const far, least = 8, 1e-300
	if wrong < far*right || wrong == 0 {
		return right * wrong
	}
	return max(right*wrong, (wrong-right)*(wrong+right)/(4*math.Log(wrong/max(right, least*wrong))))
}

// addTerm takes the row in one class, less the row in another unless that is negative.
func (m *measurer) addTerm(curvature float64, class, other int) {
	m.terms++
	// The bound spares most terms the gathering.
	if m.draws.Weight(m.terms, max(m.leastChance, 2*shortTerms*curvature*m.leverage)) == 0 {
		return
	}
	entries, leverage := 0, 0.0
	if other >= 0 {
		// The sign of a term does not matter, and the lower class first leaves it nearly sorted.
		leverage = m.gather(min(class, other), -1)
	}
	leverage += m.gather(max(class, other), 1)
	for _, b := range m.touched {
		entries += len(b.index)
	}
	rate := float64(shortTerms)
	if entries > shortEntries {
		rate = longTerms
	}
	times := m.draws.Weight(m.terms, max(m.leastChance, rate*curvature*leverage))
	for _, b := range m.touched {
		if times > 0 {
			m.work += b.add(times * curvature)
		}
		b.index, b.value = b.index[:0], b.value[:0]
	}
	m.touched = m.touched[:0]
}

// gather hands the row's entries in a class to their blocks.
func (m *measurer) gather(class int, sign float64) (leverage float64) {
	for e, j := range m.index {
		if place := m.place[int(j)*m.set.outputs+class]; place > 0 {
			s, v := m.slots[place-1], m.value[e]
			b := &m.blocks[s.block]
			if len(b.index) == 0 {
				m.touched = append(m.touched, b)
			}
			b.index, b.value = append(b.index, s.row), append(b.value, sign*v)
			leverage += s.reciprocal * v * v
		}
	}
	m.work += float64(linalg.ScalarWork * len(m.index))
	return leverage
}

func (b *blockSum) add(weight float64) (work float64) {
	entries := len(b.index)
	if b.order >= fewestDense && scatterWork*entries*entries > b.order*b.order {
		b.AddDense(weight, b.index, b.value)
		return float64(linalg.PackedSize(b.order))
	}
	b.AddSparse(weight, b.index, b.value)
	return float64(scatterWork * linalg.PackedSize(entries))
}
