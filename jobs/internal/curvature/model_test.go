package curvature

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"gradmesh/jobs/internal/lasso"
	"gradmesh/jobs/internal/oracle"
	"gradmesh/jobs/internal/oracle/oracletest"
	"gradmesh/jobs/internal/wide"
	"gradmesh/kernels"
)

func ridge(strength float64) func(i, j int) float64 {
	return func(i, j int) float64 { return map[bool]float64{true: strength}[i == j] }
}

func configOf(q oracletest.Quadratic, loss kernels.Loss) Config {
	shape := wide.Config{Features: q.Features(), Outputs: 1, Rows: 2 * q.Len(), Penalty: ridge(0), Bytes: 1e9, Applications: 1}
	return Config{Shape: shape, Loss: loss, Preconditions: true, Spend: func(float64) {}}
}

// models has each kind, whatever the size. The L1 penalty is too small to matter.
var models = map[string]func(Config, *oracle.Oracle) Model{
	"whole":   func(c Config, o *oracle.Oracle) Model { return newWhole(c, o) },
	"divided": func(c Config, o *oracle.Oracle) Model { return newDivided(c, o) },
	"faces": func(c Config, o *oracle.Oracle) Model {
		o.L1 = &lasso.Penalty{Thresholds: slices.Repeat([]float64{1e-12}, c.dim()), Outputs: 1}
		return newFaces(c, o)
	},
}

func TestEveryModelFindsTheGapOfAQuadratic(t *testing.T) {
	q := oracletest.NewQuadratic(6, 1, 0.5, 0.2, 0.1, 0.05)
	for name, newModel := range models {
		for _, loss := range []kernels.Loss{kernels.Squared, kernels.Huber} {
			oracletest.Run(t, q, loss, func(o *oracle.Oracle) {
				m, at := newModel(configOf(q, loss), o), q.Origin(o)
				unfitted := m.Newton(at, math.Inf(1))
				p := m.Fit(at, Request{})
				p.Fall, p.Move = p.Fall*p.Overshoot, o.Along(at.X, p.Overshoot, p.Move)
				for _, s := range []Step{unfitted, p.Step, m.Newton(at, math.Inf(1))} {
					if !(math.Abs(s.Fall/(at.Value-1)-1) < 1e-4 && floats.Distance(s.Move, q.Minimum, 2) < 1e-3) {
						t.Errorf("%s, %s: the fall is %v with the move %v, want %v and %v", name, loss, s.Fall, s.Move, at.Value-1, q.Minimum)
					}
				}
			})
		}
	}
}

func TestThePowerMethodFindsTheLargestEigenvalue(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		largest := math.Pow(10, rapid.Float64Range(-6, 6).Draw(t, "exponent"))
		q := oracletest.NewQuadratic(rapid.Uint64().Draw(t, "seed"), largest, largest/4, largest/10, largest/1e3)
		var found []float64
		oracletest.Run(t, q, kernels.Squared, func(o *oracle.Oracle) {
			smoothness := Smoothness(q.Origin(o), func(x []float64) []float64 { return o.Evaluate(x).Gradient })
			found = []float64{smoothness / largest, Identity(Config{}, o).Fit(q.Origin(o), Request{}).Overshoot / largest}
		})
		if !floats.EqualApprox(found, []float64{1, 1}, 0.01) {
			t.Fatalf("they find %v of it", found)
		}
	})
}

func TestConjugateGradientsStopOnceTheyKnowEnough(t *testing.T) {
	q := oracletest.NewQuadratic(6, 1, 0.5, 0.2, 0.1, 0.05)
	oracletest.Run(t, q, kernels.Squared, func(o *oracle.Oracle) {
		at, meter := q.Origin(o), o.Meter.(*oracletest.Meter)
		solve := func(convexity, enough float64) (s Step, proven bool, products int) {
			meter.Gradients = 0
			s, proven = conjugate{inverse: corrected{scale: 1}, convexity: convexity, enough: enough}.solve(o, at, at.Gradient)
			return s, proven, meter.Gradients
		}
		gap := at.Value - 1
		s, _, all := solve(0, math.Inf(1))
		if !(math.Abs(s.Fall/gap-1) < 0.01 && floats.Distance(s.Move, q.Minimum, 2) < 0.1*floats.Norm(q.Minimum, 2)) {
			t.Errorf("the fall is %v with the move %v, want %v and %v", s.Fall, s.Move, gap, q.Minimum)
		}
		if s, _, few := solve(0, gap/100); few >= all || !(gap/100 < s.Fall && s.Fall <= gap) {
			t.Errorf("asked whether the gap exceeds %v, they find %v with %d of %d products", gap/100, s.Fall, few, all)
		}
		for convexity, want := range []bool{false, true} {
			if _, proven, _ := solve(0.05*float64(convexity), 2*gap); proven != want {
				t.Errorf("with a convexity of %g, proven is %v", 0.05*float64(convexity), proven)
			}
		}
	})
}

// sketched is an inverse that has a sketch.
type sketched struct{ wide.Inverse }

func (sketched) Sketch() []float64 { return []float64{7} }

func TestAnExplosionSpoilsNeitherTheNextBuildNorItsSketch(t *testing.T) {
	q := oracletest.NewQuadratic(1, 1, 2)
	oracletest.Run(t, q, kernels.Huber, func(o *oracle.Oracle) {
		m, at := newDivided(configOf(q, kernels.Huber), o), q.Origin(o)
		m.Fit(at, Request{})
		m.inverse = sketched{m.inverse}
		m.Fit(at, Request{Rejected: &oracle.Point{X: []float64{1, 1}, Value: 1001 * at.Value}})
		if saved := m.State().Vectors; !(0 < m.recipe.Other[0] && m.recipe.Other[0] < 1e-4) || !slices.Equal(*saved["built_sketch"], []float64{7}) {
			t.Errorf("the build looks %g of the way, with the sketch %v", m.recipe.Other[0], *saved["built_sketch"])
		}
	})
}

func TestTheWholeHessianIsInvertedWithItsPenalty(t *testing.T) {
	vector, product := []float64{1, -2, 3, 0.5}, []float64{1, -2, 7.5, 4.5}
	inverse := newWholeHessian(4, 1, ridge(1)).invert([]float64{2, 1, 0, 0, 2, 1, 0, 2, 1, 2})
	if got := applied(inverse, product); !floats.EqualApprox(got, vector, 1e-9) {
		t.Errorf("got %v, want %v", got, vector)
	}
}
