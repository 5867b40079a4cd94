package wide

import (
	"math"

	"gonum.org/v1/gonum/blas"

	"gradmesh/jobs/internal/collective"
)

// solve multiplies x by (base + UᵀU)⁻¹ = base⁻¹ − base⁻¹ Uᵀ capacitance⁻¹ U base⁻¹.
func (m *classMatrix) solve(h *classwise, x, spare []float64) {
	if len(m.rows) == 0 {
		m.solveBase(h.plan.heavy, x, spare)
		return
	}
	solved, along, spare := spare[:len(x)], spare[len(x):][:len(m.rows)], spare[len(x)+len(m.rows):]
	copy(solved, x)
	m.solveBase(h.plan.heavy, solved, spare)
	for i, row := range m.rows {
		along[i] = m.root[i] * dot(h.steep[row], solved)
	}
	m.capacitance.solve(along)
	for i, row := range m.rows {
		factor := m.root[i] * along[i]
		for _, e := range h.steep[row] {
			x[e.index] -= factor * float64(e.value)
		}
	}
	m.solveBase(h.plan.heavy, x, spare)
}

// dot has two sums, so that an addition need not wait for the last.
func dot(row []entry, x []float64) float64 {
	even, odd := 0.0, 0.0
	for ; len(row) > 1; row = row[2:] {
		even += float64(row[0].value) * x[row[0].index]
		odd += float64(row[1].value) * x[row[1].index]
	}
	if len(row) > 0 {
		even += float64(row[0].value) * x[row[0].index]
	}
	return even + odd
}

func (b *Builder) factorSteep(sum collective.Summer, h *classwise) {
	var factors []packedFactor
	for k := range h.classes {
		factors = append(factors, h.classes[k].capacitance)
	}
	b.factorEach(sum, factors, func(k int, square []float64) { b.spend(h.classes[k].writeCapacitance(h, square)) })
	collective.Share(b.group, "work", func() bool {
		for _, m := range h.classes {
			for _, row := range m.rows {
				h.work += float64(2*len(h.steep[row]) + len(m.rows))
			}
		}
		return true
	})
}

// posting is an entry of a column, over the root of the base's diagonal.
type posting struct {
	row   int32
	value float64
}

// writeCapacitance writes the upper triangle into zeros, and returns the multiply-adds that it took.
func (m *classMatrix) writeCapacitance(h *classwise, square []float64) (work float64) {
	n, place, heavy := len(m.rows), h.plan.place, len(h.plan.heavy)
	for i := range n {
		square[i*n+i] = 1
	}
	if heavy > 0 {
		scratch, release := double.borrow((n + heavy) * heavy)
		rows, factor := scratch[:n*heavy], scratch[n*heavy:]
		clear(rows)
		for i, row := range m.rows {
			for _, e := range h.steep[row] {
				if at := place[e.index]; at >= 0 {
					rows[i*heavy+int(at)] = m.root[i] * float64(e.value) * float64(m.light[e.index])
				}
			}
		}
		m.block.unpack(factor)
		double.trsm(blas.Right, blas.Upper, blas.NoTrans, blas.NonUnit, n, heavy, 1, factor, heavy, rows, heavy)
		double.syrk(blas.Upper, blas.NoTrans, n, heavy, 1, rows, heavy, 1, square, n)
		release()
		work = float64(n * heavy * (n + heavy) / 2)
	}
	starts, postings := m.lightColumns(h)
	chunk, release := double.borrow(gramRows * n)
	defer release()
	waiting := 0
	for j := range h.features {
		column := postings[starts[j]:starts[j+1]]
		if scalarWork*len(column)*len(column) < n*n {
			for e, p := range column {
				to := square[int(p.row)*n:][:n]
				for _, q := range column[e:] {
					to[q.row] += p.value * q.value
				}
			}
			work += float64(scalarWork * triangle(len(column)))
		} else {
			line := chunk[waiting*n:][:n]
			clear(line)
			for _, p := range column {
				line[p.row] = p.value
			}
			waiting, work = waiting+1, work+float64(triangle(n))
		}
		if waiting == gramRows || waiting > 0 && j == h.features-1 {
			double.syrk(blas.Upper, blas.Trans, n, waiting, 1, chunk, n, 1, square, n)
			waiting = 0
		}
	}
	return work
}

// lightColumns turns the steep rows into columns. Those of feature j lie from starts[j] to starts[j+1], by rising row.
func (m *classMatrix) lightColumns(h *classwise) (starts []int32, postings []posting) {
	starts = make([]int32, h.features+2)
	for _, row := range m.rows {
		for _, e := range h.steep[row] {
			if h.plan.place[e.index] < 0 {
				starts[e.index+2]++
			}
		}
	}
	for j := range h.features {
		starts[j+2] += starts[j+1]
	}
	postings = make([]posting, starts[h.features+1])
	for i, row := range m.rows {
		for _, e := range h.steep[row] {
			if next := &starts[e.index+1]; h.plan.place[e.index] < 0 {
				postings[*next] = posting{int32(i), m.root[i] * float64(e.value) * math.Sqrt(float64(m.light[e.index]))}
				*next++
			}
		}
	}
	return starts, postings
}
