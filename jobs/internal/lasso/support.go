package lasso

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/linalg"
)

// support is some rows of a block, and the Cholesky factor of the Hessian among them.
type support struct {
	block *block
	rows  []int
	// added is what the block's diagonal was raised by, for all of its rows.
	added  []float64
	factor []float64
	// columns has those of the inverse that have been needed.
	columns [][]float64
}

// newSupport returns nil if the matrix is not finite.
func newSupport(b *block, rows []int, added []float64) *support {
	n := len(rows)
	matrix, diagonal := make([]float64, n*n), make([]float64, n)
	for i, row := range rows {
		from, to := b.row(row), matrix[i*n:][i:n]
		for j, other := range rows[i:] {
			to[j] = from[other]
		}
		to[0] += added[row]
		diagonal[i] = to[0]
	}
	if !linalg.Double.Cholesky(n, matrix, n, diagonal) {
		return nil
	}
	return &support{block: b, rows: rows, added: added, factor: matrix, columns: make([][]float64, n)}
}

// solve multiplies by the inverse, in place.
func (s *support) solve(v []float64) { linalg.Solve(s.factor, v) }

// findColumns finds those of the inverse for all weights whose target has the
// wrong sign, as BLAS is much quicker with many at once.
func (s *support) findColumns(target, signs []float64) {
	n := len(s.rows)
	var all []float64
	for i, sign := range signs {
		if sign*target[i] < 0 && s.columns[i] == nil {
			all = append(all, make([]float64, n)...)
			all[len(all)-n+i] = 1
		}
	}
	if len(all) == n {
		s.solve(all)
	} else {
		linalg.Double.Trsm(blas.Right, blas.Upper, blas.NoTrans, blas.NonUnit, len(all)/n, n, 1, s.factor, n, all, n)
		linalg.Double.Trsm(blas.Right, blas.Upper, blas.Trans, blas.NonUnit, len(all)/n, n, 1, s.factor, n, all, n)
	}
	for i, sign := range signs {
		if sign*target[i] < 0 && s.columns[i] == nil {
			s.columns[i], all = all[:n], all[n:]
		}
	}
}

// walk goes from a point with the given signs towards a target, and leaves its end
// in the target. A weight that reaches zero stays there, and the others make up
// for it in the Hessian's metric. So each stretch brings the point nearer to the
// target, however alike the columns are. A sign of 0 is free. It overwrites the
// point, and returns the number of weights that it stopped.
func (s *support) walk(point, target, signs []float64) int {
	var stopped []int
	// remainders has their columns of the inverse, each less its part along the earlier ones.
	var remainders [][]float64
	for {
		first, fraction := -1, 1.0
		for i, sign := range signs {
			if sign*target[i] < 0 {
				if reached := point[i] / (point[i] - target[i]); first < 0 || reached < fraction {
					first, fraction = i, reached
				}
			}
		}
		if first < 0 {
			return len(stopped)
		}
		for i, sign := range signs {
			point[i] += fraction * (target[i] - point[i])
			if sign*point[i] < 0 {
				point[i] = 0
			}
		}
		if s.columns[first] == nil {
			s.findColumns(target, signs)
		}
		column := slices.Clone(s.columns[first])
		for k, earlier := range remainders {
			floats.AddScaled(column, -column[stopped[k]]/earlier[stopped[k]], earlier)
			column[stopped[k]] = 0
		}
		point[first] = 0
		if !(column[first] > 0) || math.IsInf(column[first], 0) {
			copy(target, point) // Rounding has used up the inverse.
			return len(stopped) + 1
		}
		floats.AddScaled(target, -target[first]/column[first], column)
		target[first] = 0
		stopped, remainders = append(stopped, first), append(remainders, column)
	}
}
