package lasso

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// support is some rows of a block, and the Cholesky factor of the Hessian among them.
type support struct {
	block *block
	rows  []int
	// added is what the block's diagonal was raised by, for all of its rows.
	added  []float64
	factor blas64.Triangular
	// columns has those of the inverse that have been needed.
	columns [][]float64
}

// newSupport returns nil if the matrix is not positive definite.
func newSupport(b *block, rows []int, added []float64) *support {
	n := len(rows)
	matrix := blas64.Symmetric{Uplo: blas.Upper, N: n, Stride: max(1, n), Data: make([]float64, n*n)}
	for i, row := range rows {
		from, to := b.row(row), matrix.Data[i*n:][i:n]
		for j, other := range rows[i:] {
			to[j] = from[other]
		}
		to[0] += added[row]
	}
	factor, ok := lapack64.Potrf(matrix)
	if !ok {
		return nil
	}
	return &support{block: b, rows: rows, added: added, factor: factor, columns: make([][]float64, n)}
}

// solve multiplies by the inverse, in place.
func (s *support) solve(v []float64) {
	if len(v) > 0 {
		vector := blas64.Vector{N: len(v), Inc: 1, Data: v}
		blas64.Trsv(blas.Trans, s.factor, vector)
		blas64.Trsv(blas.NoTrans, s.factor, vector)
	}
}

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
		matrix := blas64.General{Rows: len(all) / n, Cols: n, Stride: n, Data: all}
		blas64.Trsm(blas.Right, blas.NoTrans, 1, s.factor, matrix)
		blas64.Trsm(blas.Right, blas.Trans, 1, s.factor, matrix)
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
		first, share := -1, 1.0
		for i, sign := range signs {
			if sign*target[i] < 0 {
				if reached := point[i] / (point[i] - target[i]); first < 0 || reached < share {
					first, share = i, reached
				}
			}
		}
		if first < 0 {
			return len(stopped)
		}
		for i, sign := range signs {
			if point[i] += share * (target[i] - point[i]); sign*point[i] < 0 {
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
		if point[first] = 0; !(column[first] > 0) || math.IsInf(column[first], 0) {
			copy(target, point) // Rounding has used up the inverse.
			return len(stopped) + 1
		}
		floats.AddScaled(target, -target[first]/column[first], column)
		target[first] = 0
		stopped, remainders = append(stopped, first), append(remainders, column)
	}
}
