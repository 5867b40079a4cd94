package wide

import (
	"math"

	"gonum.org/v1/gonum/blas"

	"gradmesh/jobs/internal/linalg"
)

// writeCapacitance writes the upper triangle of a class's part into a square, by way
// of the zeros of its factor, and returns the multiply-adds that it took.
func (h *classwise) writeCapacitance(class int, square []float64) (work float64) {
	c := &h.steep.byClass[class]
	for i := range c.own() {
		c.factor.Row(i)[0] = 1
	}
	work = h.addLightProducts(class, c.factor)
	c.factor.Unpack(square)
	return work + h.addHeavyProducts(class, square)
}

func (h *classwise) addHeavyProducts(class int, square []float64) (work float64) {
	terms := h.steep.byClass[class].terms
	n, heavy := len(terms), len(h.plan.heavy)
	if heavy == 0 {
		return 0
	}
	scratch, release := linalg.Double.Borrow((n + heavy) * heavy)
	defer release()
	rows, factor := scratch[:n*heavy], scratch[n*heavy:]
	clear(rows)
	for i, t := range terms {
		for _, e := range h.steep.rows[t.row].entries {
			if at := h.plan.place[e.index]; at >= 0 {
				rows[i*heavy+int(at)] = t.root * float64(e.value) * h.factorOf(int(e.index), class)
			}
		}
	}
	h.blocks[class].Unpack(factor)
	linalg.Double.Trsm(blas.Right, blas.Upper, blas.NoTrans, blas.NonUnit, n, heavy, 1, factor, heavy, rows, heavy)
	linalg.Double.Syrk(blas.Upper, blas.NoTrans, n, heavy, 1, rows, heavy, 1, square, n)
	return float64(n * heavy * (n + heavy) / 2)
}

// addLightProducts goes by columns: entry by entry, or through BLAS if many terms have the feature.
func (h *classwise) addLightProducts(class int, sum linalg.Packed) (work float64) {
	n, gram := sum.Order, linalg.NewGram(linalg.Double, sum, sum.Order, 1)
	starts, index, value := h.lightColumns(class)
	for j := range h.features {
		from, to := starts[j], starts[j+1]
		if entries := int(to - from); linalg.ScalarWork*entries*entries < n*n {
			gram.AddSparse(1, index[from:to], value[from:to])
			work += float64(linalg.ScalarWork * linalg.PackedSize(entries))
		} else {
			gram.AddDense(1, index[from:to], value[from:to])
			work += float64(linalg.PackedSize(n))
		}
	}
	gram.Finish()
	return work
}

// lightColumns turns a class's terms into columns, over the root of the base's diagonal.
// The entries of feature j lie from starts[j] to starts[j+1], and their index is the term.
func (h *classwise) lightColumns(class int) (starts, index []int32, value []float64) {
	terms := h.steep.byClass[class].terms
	starts = make([]int32, h.features+2)
	for _, t := range terms {
		for _, e := range h.steep.rows[t.row].entries {
			if h.plan.place[e.index] < 0 {
				starts[e.index+2]++
			}
		}
	}
	for j := range h.features {
		starts[j+2] += starts[j+1]
	}
	index, value = make([]int32, starts[h.features+1]), make([]float64, starts[h.features+1])
	for i, t := range terms {
		for _, e := range h.steep.rows[t.row].entries {
			if h.plan.place[e.index] < 0 {
				next := &starts[e.index+1]
				index[*next], value[*next] = int32(i), t.root*float64(e.value)*math.Sqrt(h.factorOf(int(e.index), class))
				*next++
			}
		}
	}
	return starts, index, value
}
