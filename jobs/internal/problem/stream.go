package problem

import (
	"gradmesh/jobs/internal/basis"
	"gradmesh/kernels"
)

// streamed is the squared loss of a population. Exact gradients come from the
// rows that stand in for it, and a batch from fresh ones.
type streamed struct {
	basis.Penalized
	fresh     kernels.Rows
	intercept bool
}

func (f streamed) Rows() int { return f.fresh.Len() }

// HeldRows are those that one exact gradient reads.
func (f streamed) HeldRows() int { return f.Linear.Rows() }

func (f streamed) BatchGradient(x, grad []float64, rows []int) (value float64) {
	clear(grad)
	share, last := 1/float64(len(rows)), len(x)-1
	for _, row := range rows {
		index, entries := f.fresh.Row(row)
		residual := -f.fresh.Label(row)
		for e, j := range index {
			residual += entries[e] * x[j]
		}
		if f.intercept {
			residual += x[last]
			grad[last] += 2 * share * residual
		}
		for e, j := range index {
			grad[j] += 2 * share * residual * entries[e]
		}
		value += share * residual * residual
	}
	return value + f.Penalty.Add(1, x, grad)
}
