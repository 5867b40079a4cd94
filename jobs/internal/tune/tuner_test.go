package tune

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"
)

// quadratic is 1 + ½(x − m)ᵀH(x − m), where H has known eigenvalues in a random basis.
type quadratic struct {
	hessian *mat.Dense
	minimum []float64
}

func newQuadratic(seed uint64, eigenvalues ...float64) quadratic {
	random, n := rand.New(rand.NewPCG(seed, 0)), len(eigenvalues)
	normals := make([]float64, n*n+n)
	for i := range normals {
		normals[i] = random.NormFloat64()
	}
	var qr mat.QR
	var basis, hessian mat.Dense
	qr.Factorize(mat.NewDense(n, n, normals[n:]))
	qr.QTo(&basis)
	hessian.Product(&basis, mat.NewDiagDense(n, eigenvalues), basis.T())
	return quadratic{&hessian, normals[:n]}
}

func (q quadratic) at(x []float64) Point {
	offset, gradient := floats.SubTo(make([]float64, len(x)), x, q.minimum), mat.NewVecDense(len(x), nil)
	gradient.MulVec(q.hessian, mat.NewVecDense(len(x), offset))
	return Point{X: x, Value: 1 + floats.Dot(offset, gradient.RawVector().Data)/2, Gradient: gradient.RawVector().Data}
}

func (q quadratic) origin() Point { return q.at(make([]float64, len(q.minimum))) }

func (q quadratic) packed() (upper []float64) {
	for i := range q.minimum {
		upper = append(upper, q.hessian.RawRowView(i)[i:]...)
	}
	return upper
}

func ridge(strength float64) func(i, j int) float64 {
	return func(i, j int) float64 { return map[bool]float64{true: strength}[i == j] }
}

// config is that of one node, which mixes at once.
func (q quadratic) config(c Config) Config {
	c.Penalty = ridge(0)
	c.Dim, c.Nodes, c.Window, c.MixingGap = len(q.minimum), 1, 1, 1
	return c
}

func (q quadratic) answerAll(t *Tuner) *Tuner {
	for probe := t.Probe(); probe != nil; probe = t.Probe() {
		if probe.Curvature != nil {
			t = t.Observe(q.packed())
		} else {
			t = t.Observe(q.at(probe.X).Gradient)
		}
	}
	return t
}

func (q quadratic) start(c Config) *Tuner { return q.answerAll(Start(q.config(c), q.origin())) }

// review does the tuned steps up to the next review, and then that.
func (q quadratic) review(t *Tuner) *Tuner {
	p := t.Best()
	step, preconditioner := t.Tuning()
	for range t.Interval() {
		p = q.at(floats.AddScaledTo(make([]float64, len(p.X)), p.X, -step, applied(preconditioner, p.Gradient)))
	}
	if t.NextCurvature() != nil {
		p.Curvature = q.packed()
	}
	return q.answerAll(t.Review(p))
}

// iterationsTo counts those that bring the model so near the minimum.
func (q quadratic) iterationsTo(distance float64, t *Tuner) (iterations int) {
	for floats.Distance(t.Best().X, q.minimum, 2) > distance && iterations < 100_000 {
		iterations += t.Interval()
		t = q.review(t)
	}
	return iterations
}

func TestThePowerMethodFindsTheLargestEigenvalue(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		largest := math.Pow(10, rapid.Float64Range(-6, 6).Draw(t, "exponent"))
		q := newQuadratic(rapid.Uint64().Draw(t, "seed"), largest, largest/4, largest/10, largest/1e3)
		if got := Smoothness(q.origin(), func(x []float64) []float64 { return q.at(x).Gradient }); math.Abs(got/largest-1) > 0.01 {
			t.Fatalf("got %g, want %g", got, largest)
		}
	})
}

func TestPlainStepsGrowToTheirLimitAndStayStable(t *testing.T) {
	const largest = 50
	q := newQuadratic(1, largest, 10, 1, 0.01)
	tuner := q.start(Config{})
	for range 10 {
		if tuner = q.review(tuner); tuner.BackedOff() {
			t.Fatal("a step was too long")
		}
	}
	if step, p := tuner.Tuning(); p != nil || math.Abs(step*largest-longestPlain) > 1e-3 {
		t.Errorf("the step is %g/λ, want %g/λ", step*largest, longestPlain)
	}
}

func TestTheWholeHessianMakesTheSpectrumIrrelevant(t *testing.T) {
	for _, quadraticLoss := range []bool{true, false} {
		for _, smallest := range []float64{1, 1e-4, 1e-8} {
			q := newQuadratic(2, 1, 1, math.Sqrt(smallest), smallest)
			// Each step leaves a fifth of the distance, and the first few a little more.
			if got := q.iterationsTo(1e-6, q.start(Config{Precondition: true, Outputs: 1, Quadratic: quadraticLoss})); got > 16 {
				t.Errorf("%d iterations at a condition number of %g", got, 1/smallest)
			}
		}
	}
}

func TestSecantPairsFindTheFlatDirections(t *testing.T) {
	q := newQuadratic(3, 1, 0.9, 0.8, 0.7, 1e-3, 2e-3)
	plain, corrected := q.iterationsTo(1e-4, q.start(Config{})), q.iterationsTo(1e-4, q.start(Config{Precondition: true}))
	if corrected > 100 || plain < 3000 {
		t.Errorf("%d iterations with secant pairs, and %d without", corrected, plain)
	}
}

func TestARiseHalvesTheStepAndKeepsTheBestPoint(t *testing.T) {
	q := newQuadratic(4, 3, 2, 1)
	for _, risen := range []Point{q.at([]float64{100, 0, 0}), {Value: math.NaN()}} {
		before := q.start(Config{Precondition: true, Outputs: 1})
		after := before.Review(risen)
		if !after.BackedOff() || after.step() != before.step()/2 || !reflect.DeepEqual(after.Best(), q.origin()) || before.BackedOff() {
			t.Errorf("the step goes from %g to %g, at %v", before.step(), after.step(), after.Best().X)
		}
		if fixed := q.start(Config{Precondition: true, Outputs: 1, Step: 0.3}).Review(risen); fixed.BackedOff() || fixed.step() != 0.3 {
			t.Errorf("a given step became %g", fixed.step())
		}
	}
}

func TestASavedTunerGoesOnAlike(t *testing.T) {
	q := newQuadratic(5, 1, 0.5, 0.1, 0.01, 1e-3)
	for _, c := range []Config{{}, {Precondition: true}, {Precondition: true, Outputs: 1}} {
		saved := q.review(q.review(q.review(q.start(c)).Review(Point{Value: math.Inf(1)})))
		if got, want := q.review(Restore(q.config(c), saved.State())), q.review(saved); !reflect.DeepEqual(got.State(), want.State()) {
			t.Errorf("%+v: restored, it comes to\n%v, not\n%v", c, got.State(), want.State())
		}
		restarted := q.answerAll(Restart(q.config(c), saved.Lessons()))
		if restarted.fraction != saved.fraction || restarted.ceiling != saved.ceiling || restarted.damping != saved.damping || saved.ceiling >= q.start(c).ceiling {
			t.Errorf("%+v: restarted, it has forgotten the back-off", c)
		}
		broken := saved.State()
		if delete(broken, "best_x"); Restore(q.config(c), broken) != nil {
			t.Errorf("%+v: half a state was restored", c)
		}
	}
}

func TestTheWholeHessianIsInvertedWithItsPenalty(t *testing.T) {
	vector, product := []float64{1, -2, 3, 0.5}, []float64{1, -2, 7.5, 4.5}
	inverse := newWholeHessian(4, 1, 0, ridge(1)).invert([]float64{2, 1, 0, 0, 2, 1, 0, 2, 1, 2})
	if got := applied(inverse, product); !floats.EqualApprox(got, vector, 1e-9) {
		t.Errorf("got %v, want %v", got, vector)
	}
}
