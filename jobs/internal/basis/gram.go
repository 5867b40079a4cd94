package basis

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
)

// gram adds up weighted outer products of dense rows, a batch at a time.
type gram struct {
	order       int
	sums, batch []float64
	rows        int
}

const batchRows = 128

func newGram(order int) *gram {
	return &gram{order: order, sums: make([]float64, order*order), batch: make([]float64, batchRows*order)}
}

// nextRow is zeros, to be filled in before addRow.
func (g *gram) nextRow() []float64 { return g.batch[g.rows*g.order:][:g.order] }

func (g *gram) addRow(weight float64) {
	floats.Scale(math.Sqrt(weight), g.nextRow())
	if g.rows++; g.rows == batchRows {
		g.total()
	}
}

// total is the sums so far, in the upper triangle of a square.
func (g *gram) total() []float64 {
	if g.rows > 0 {
		blas64.Implementation().Dsyrk(blas.Upper, blas.Trans, g.order, g.rows, 1, g.batch, g.order, 1, g.sums, g.order)
		clear(g.batch[:g.rows*g.order])
		g.rows = 0
	}
	return g.sums
}

// gramRounding is the share of a column's square that a Gram matrix cannot resolve.
const gramRounding = 1e-13

// factors are those of a Cholesky factorization that passes over the columns
// which the earlier ones explain.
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
