package kernels

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestAFreeInterceptHasNoPenalty(t *testing.T) {
	forEachRecipe(t, func(t *testing.T, r recipe) {
		random := seeded(1)
		rows, config := r.generate(random), r.config()
		config.FreeIntercept = true
		for _, p := range availablePaths() {
			l := onPath(t, p, rows, config)
			x, grad := normals(random, l.Dim(), 0.3), make([]float64, l.Dim())
			want, wantGrad, _ := direct{rows, r.config()}.gradient(x, allRows(r.rows))
			if intercept := x[l.Dim()-l.Outputs():]; r.intercept {
				want -= config.Penalty / 2 * floats.Dot(intercept, intercept)
				floats.AddScaled(wantGrad[l.Dim()-l.Outputs():], -config.Penalty, intercept)
			}
			near(t, p.String()+" value", []float64{l.Gradient(x, grad)}, []float64{want}, 1e-13)
			near(t, p.String()+" gradient", grad, wantGrad, 1e-12)
		}
	})
}

func TestMarginChangesMatchTheRows(t *testing.T) {
	forEachRecipe(t, func(t *testing.T, r recipe) {
		random := seeded(2)
		rows := r.generate(random)
		l := onPath(t, availablePaths()[0], rows, r.config())
		step, classes, outputs := normals(random, l.Dim(), 1), l.classes, l.Outputs()
		var want [2]float64
		if r.loss == Poisson {
			classes = 2 // a count of 0 has the margin of a logistic model's first class
		}
		for i := 0; classes > 0 && i < r.rows; i++ {
			if rows.Weight(i) == 0 {
				continue
			}
			change := make([]float64, classes)
			index, value := direct{rows, r.config()}.row(i)
			for e, j := range index {
				floats.AddScaled(change[classes-outputs:], value[e], step[int(j)*outputs:][:outputs])
			}
			if r.loss == Poisson && rows.labels[i] > 0 {
				want[1] = max(want[1], math.Abs(change[1]))
				continue
			}
			own := change[int(rows.labels[i])]
			want = [2]float64{max(want[0], own-floats.Min(change)), max(want[1], floats.Max(change)-own)}
		}
		rise, fall := l.MarginChanges(make([]float64, l.Dim()), step)
		near(t, "rise and fall", []float64{rise, fall}, want[:], 1e-12)
		// From far along the step, a margin's rise is the same share of the margin.
		if rise, _ = l.MarginChanges(floats.ScaleTo(make([]float64, len(step)), 1e6, step), step); want[0] > 0.01 && !(math.Abs(rise/1e-4-1) <= 1e-9+1e-3*float64(min(1, len(rows.offsets)))) {
			t.Errorf("far margins rise by %v", rise)
		}
	})
}
