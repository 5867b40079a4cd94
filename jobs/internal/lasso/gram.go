package lasso

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"gradmesh/kernels"
)

// The Hessian is a sum of terms c·aaᵀ: one for each row and class or, in a block of
// several classes, each pair of them. A term is kept with a chance in proportion to
// its share of the diagonal, which leaves about so many for each weight.
const (
	// A term is short if it has no more than shortEntries, and then costs little.
	longTerms, shortTerms, shortEntries = 30, 400, 40
	// These are the prices of a multiply-add in plain Go, in those of BLAS: along a row, and all over a block.
	scalarWork, scatterWork = 16, 64
	// panelRows is how many dense terms BLAS takes at a time.
	panelRows = 128
)

// gram adds up one node's terms.
type gram struct {
	set *WorkingSet
	// place has each weight's in the set, plus one, and share the reciprocal of the nodes' summed diagonal there.
	place []int32
	share []float64
	// bound is each feature's largest share.
	bound  []float64
	blocks []gramBlock
	random *rand.Rand
	work   float64

	// index and value are the row's, and leverage bounds its share for a unit of curvature in a class.
	index    []int32
	value    []float64
	leverage float64
	term     []entry
}

type entry struct {
	place int
	value float64
}

type gramBlock struct {
	first, order int
	packed       []float64
	// panel has the dense terms that wait, and square the sum of the earlier ones.
	panel, square []float64
}

// Measure adds to out the node's part of the blocks at x, and returns the multiply-adds it took.
func (w *WorkingSet) Measure(model *kernels.Linear, x []float64, node, nodes int, out []float64) (work float64) {
	g := &gram{set: w, place: make([]int32, len(x)), bound: make([]float64, len(x)/w.outputs), random: rand.New(rand.NewPCG(1, uint64(node)))}
	for place, weight := range w.weights {
		share := 1 / max(float64(nodes)*w.diagonal[weight], math.SmallestNonzeroFloat32*math.SmallestNonzeroFloat32)
		g.place[weight], g.share = int32(place+1), append(g.share, share)
		g.bound[weight/w.outputs] = max(g.bound[weight/w.outputs], share)
	}
	first := 0
	for _, end := range w.ends {
		g.blocks = append(g.blocks, gramBlock{first: first, order: end - first, packed: out[:triangle(end-first)]})
		first, out = end, out[triangle(end-first):]
	}
	model.EachRow([][]float64{x}, func(handle int, weight float64, probability []float64) {
		g.read(model, handle)
		g.addRow(weight, probability, int(model.Label(handle)))
	})
	for i := range g.blocks {
		g.blocks[i].finish()
	}
	return g.work + model.Work()
}

// read keeps the row's entries that the set has in any class.
func (g *gram) read(model *kernels.Linear, handle int) {
	index, value := model.AppendRow(g.index[:0], g.value[:0], handle)
	g.index, g.value, g.leverage = index[:0], value[:0], 0
	for e, j := range index {
		if g.bound[j] > 0 && value[e] != 0 {
			g.leverage += g.bound[j] * value[e] * value[e]
			g.index, g.value = append(g.index, j), append(g.value, value[e])
		}
	}
	g.work += float64(scalarWork * len(index))
}

func (g *gram) addRow(weight float64, probability []float64, label int) {
	const none = -1
	switch {
	case len(probability) == 0:
		g.addTerm(weight, 0, none)
	case g.set.outputs == 1:
		g.addTerm(weight*bend(probability[label], probability[1-label]), 0, none)
	case g.set.coupled:
		for k, p := range probability {
			if k == label {
				continue
			}
			g.addTerm(weight*bend(probability[label], p), k, label)
			for l, q := range probability[:k] {
				if l != label {
					g.addTerm(weight*p*q, k, l)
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
			g.addTerm(weight*bend(p, rest), k, none)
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
func (g *gram) addTerm(curvature float64, class, other int) {
	draw := g.random.Float64()
	if draw >= 2*shortTerms*curvature*g.leverage {
		return
	}
	g.term = g.term[:0]
	share := g.gather(class, 1)
	if other >= 0 {
		share += g.gather(other, -1)
	}
	if len(g.term) == 0 {
		return
	}
	terms := float64(shortTerms)
	if len(g.term) > shortEntries {
		terms = longTerms
	}
	chance := min(1, terms*curvature*share)
	if draw >= chance {
		return
	}
	if len(g.blocks) > 1 || !g.blocks[0].isDense(len(g.term)) {
		slices.SortFunc(g.term, func(a, b entry) int { return cmp.Compare(a.place, b.place) })
	}
	for rest := g.term; len(rest) > 0; {
		b, count := g.blockOf(rest[0].place), 0
		for count < len(rest) && rest[count].place < b.first+b.order {
			count++
		}
		g.work += b.add(curvature/chance, rest[:count])
		rest = rest[count:]
	}
}

func (g *gram) gather(class int, sign float64) (share float64) {
	for e, j := range g.index {
		if place := int(g.place[int(j)*g.set.outputs+class]) - 1; place >= 0 {
			share += g.share[place] * g.value[e] * g.value[e]
			g.term = append(g.term, entry{place, sign * g.value[e]})
		}
	}
	g.work += float64(scalarWork * len(g.index))
	return share
}

func (g *gram) blockOf(place int) *gramBlock {
	number, _ := slices.BinarySearch(g.set.ends, place+1)
	return &g.blocks[number]
}

func (b *gramBlock) isDense(entries int) bool {
	return b.order >= panelRows && scatterWork*entries*entries > b.order*b.order
}

// add takes a term that is dense, or else sorted.
func (b *gramBlock) add(curvature float64, term []entry) (work float64) {
	if !b.isDense(len(term)) {
		for e, first := range term {
			i := first.place - b.first
			row, factor := b.packed[i*b.order-triangle(i):], curvature*first.value
			for _, second := range term[e:] {
				row[second.place-b.first] += factor * second.value
			}
		}
		return float64(scatterWork * triangle(len(term)))
	}
	b.panel = append(b.panel, make([]float64, b.order)...)
	row, root := b.panel[len(b.panel)-b.order:], math.Sqrt(curvature)
	for _, e := range term {
		row[e.place-b.first] = root * e.value
	}
	if len(b.panel) == panelRows*b.order {
		b.flush()
	}
	return float64(triangle(b.order))
}

func (b *gramBlock) flush() {
	if n := b.order; len(b.panel) > 0 {
		if b.square == nil {
			b.square = make([]float64, n*n)
		}
		blas64.Syrk(blas.Trans, 1, blas64.General{Rows: len(b.panel) / n, Cols: n, Stride: n, Data: b.panel}, 1, blas64.Symmetric{Uplo: blas.Upper, N: n, Stride: n, Data: b.square})
		b.panel = b.panel[:0]
	}
}

func (b *gramBlock) finish() {
	b.flush()
	for i, n := 0, b.order; b.square != nil && i < n; i++ {
		floats.Add(b.packed[i*n-triangle(i):][i:n], b.square[i*n:][i:n])
	}
}
