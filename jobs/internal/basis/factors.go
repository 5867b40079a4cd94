package basis

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/linalg"
)

// newGram takes a number of rows at a time that the coordinates' last bits depend
// on, and so the checkpoints' signatures.
func newGram(order int) *linalg.Panel[float64] {
	const rows = 128
	return linalg.NewPanel(linalg.Double, order, make([]float64, order*order), make([]float64, rows*order))
}

// gramRounding is the fraction of a column's square that a Gram matrix cannot resolve.
const gramRounding = 1e-13

// factors are those of a Cholesky factorization that passes over the columns
// which the earlier ones explain. linalg's would hide those, and round differently.
type factors struct {
	order int
	lower []float64
	// square is each column's, and rest what the earlier columns leave of it.
	square, rest []float64
}

func factor(upper []float64, order int) factors {
	f := factors{order, make([]float64, order*order), make([]float64, order), make([]float64, order)}
	for j := range order {
		row := f.row(j)
		for i := range j {
			if earlier := f.row(i); earlier[i] > 0 {
				row[i] = (upper[i*order+j] - floats.Dot(row[:i], earlier[:i])) / earlier[i]
			}
		}
		f.square[j] = upper[j*order+j]
		if f.rest[j] = max(0, f.square[j]-floats.Dot(row[:j], row[:j])); f.rest[j] > gramRounding*f.square[j] {
			row[j] = math.Sqrt(f.rest[j])
		}
	}
	return f
}

func (f factors) row(j int) []float64 { return f.lower[j*f.order:][:f.order] }

// rank counts the first so many columns that the earlier ones leave something of.
func (f factors) rank(columns int) (rank float64) {
	for j := range columns {
		if f.row(j)[j] > 0 {
			rank++
		}
	}
	return rank
}

// regression is the least-squares coefficients of column j on the earlier ones.
func (f factors) regression(j int) []float64 {
	coefficients := append([]float64(nil), f.row(j)[:j]...)
	for i := j - 1; i >= 0; i-- {
		if row := f.row(i); row[i] > 0 {
			coefficients[i] /= row[i]
			floats.AddScaled(coefficients[:i], -coefficients[i], row[:i])
		}
	}
	return coefficients
}
