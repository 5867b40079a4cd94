package kernels

import (
	"fmt"
	"math"
	"slices"
	"testing"
)

// equalRows has one feature, which is 1.
func equalRows(n int, label float64) *table {
	rows := &table{features: 1, start: []int{0}}
	for range n {
		rows.put(0, 1)
		rows.endRow(label)
	}
	return rows
}

func TestRowsWithoutWeightsStoreNone(t *testing.T) {
	r := recipe{rows: 99, dense: 3, loss: Logistic}
	rows := r.generate(seeded(1))
	for _, given := range []Rows{rows, struct{ Rows }{rows}} {
		if s := onPath(t, portable, given, r.config()).shard; s.weights != nil || s.offsets != nil {
			t.Errorf("%T: the shard has weights or offsets", given)
		}
	}
}

func TestWeightedValueKeepsItsRelativeAccuracy(t *testing.T) {
	const n = 203
	rows := equalRows(n, 1)
	rows.weights = slices.Repeat([]float64{3}, n)
	forEachPath(t, func(t *testing.T, p path) {
		l := onPath(t, p, rows, LinearConfig{Loss: Logistic, Weight: 1.0 / (3 * n)})
		for z := -150.0; z < 150; z += 0.0371 * (1 + math.Abs(z)) {
			near(t, fmt.Sprint("value at ", z), []float64{l.Gradient([]float64{z}, make([]float64, 1))}, []float64{math.Log1p(math.Exp(-z))}, 2e-14)
		}
	})
}

func TestPoissonKeepsItsDigitsWithLargeCounts(t *testing.T) {
	const n, count = 203, 3e9
	forEachPath(t, func(t *testing.T, p path) {
		l, grad := onPath(t, p, equalRows(n, count), LinearConfig{Loss: Poisson, Weight: 1.0 / n}), make([]float64, 1)
		for _, away := range []float64{-900, -20, -0.126, -0.124, -1e-5, 1e-5, 0.124, 0.126, 3, 600} {
			z := math.Log(count) + away
			away = z - math.Log(count)
			value := l.Gradient([]float64{z}, grad)
			near(t, fmt.Sprint("value at ", away), []float64{value}, []float64{count * (math.Expm1(away) - away)}, 1e-10)
			near(t, fmt.Sprint("gradient at ", away), grad, []float64{count * math.Expm1(away)}, 1e-13)
			near(t, fmt.Sprint("whole value at ", away), []float64{value + l.Floor()}, []float64{math.Exp(z) - count*z}, 1e-12)
		}
		if value := l.Gradient([]float64{1e5}, grad); !math.IsInf(value, 1) {
			t.Errorf("an overflow gives the value %v", value)
		}
	})
}

func TestARowWithoutWeightMayOverflow(t *testing.T) {
	r := recipe{rows: 203, dense: 70, loss: Poisson, weighted: true}
	forEachPath(t, func(t *testing.T, p path) {
		rows := r.generate(seeded(1))
		measure := func() []float64 {
			l := onPath(t, p, rows, r.config())
			x, grad, hessian := normals(seeded(2), l.Dim(), 0.1), make([]float64, l.Dim()), make([]float64, triangle(l.Dim()))
			all := []float64{l.Gradient(x, grad)}
			l.Hessian(x, 100, hessian)
			l.EachRow([][]float64{x}, func(_ int, weight float64, _ []float64) { all = append(all, weight) })
			return slices.Concat(all, grad, hessian)
		}
		want := measure()
		rows.offsets[slices.Index(rows.weights, 0)] = 1e6
		near(t, "results", measure(), want, 0)
	})
}

// A sample drawn without regard to them would miss the few rows that have all the curvature.
func TestSampleFollowsWeightsAndCurvature(t *testing.T) {
	for loss, concentrate := range map[Loss]func(*table, int){
		Squared: func(rows *table, i int) { rows.weights[i] = 1e-9 },
		Huber:   func(rows *table, i int) { rows.labels[i] = 100 },
		Poisson: func(rows *table, i int) { rows.offsets[i] = -30 },
	} {
		r := recipe{rows: 5000, dense: 3, loss: loss, intercept: true, weighted: true}
		rows := r.generate(seeded(1))
		for i := range r.rows {
			if i%100 != 0 {
				concentrate(rows, i)
			}
		}
		l := onPath(t, availablePaths()[0], rows, r.config())
		x, exact, sampled := make([]float64, l.Dim()), make([]float64, triangle(l.Dim())), make([]float64, triangle(l.Dim()))
		l.Hessian(x, r.rows, exact)
		l.Hessian(x, 200, sampled)
		near(t, string(loss), sampled, exact, 1e-5)
	}
}
