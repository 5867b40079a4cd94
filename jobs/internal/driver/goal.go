package driver

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/lasso"
	"gradmesh/jobs/internal/tune"
	"gradmesh/jobs/method"
	"gradmesh/kernels"
)

// goal judges a task's points against its start.
type goal struct {
	tol float64
	// constraint may be nil. Its projected gradient takes a step of 1/smoothness.
	constraint kernels.Set
	smoothness float64
	// l1 may be nil.
	l1 *lasso.Penalty

	// weightGradient undoes the problem's coordinates.
	weightGradient func([]float64) []float64
	// exacting is for the methods that people fit models with. The others, which
	// are for comparisons, may end within tol of the first gap.
	exacting, regression bool

	// startValue is F at the start, and firstValue that or F at zero, if it is more.
	startValue, firstValue float64
	// firstNorm is what tol is relative to.
	firstNorm    float64
	startsFinite bool

	// lastValue is F at the last check, and rises counts the checks in a row that
	// found F far above its start and not falling.
	lastValue float64
	rises     int
}

// newGoal takes F at the start and at zero weights, which are mostly the same point.
func newGoal(t *task, start, zero tune.Point, measured method.Problem, exacting bool) goal {
	g := goal{
		tol: t.spec.Goal.Tol, constraint: t.problem.Constraint(), smoothness: cmp.Or(measured.Smoothness, 1),
		weightGradient: t.problem.WeightGradient, exacting: exacting, regression: !t.spec.Loss.Classifies(),
		startValue: start.Value, firstValue: max(start.Value, zero.Value), lastValue: start.Value,
		startsFinite: math.Abs(start.Value)+measured.GradNorm <= math.MaxFloat64,
	}
	if g.firstNorm = g.stationarity(zero); g.constraint != nil || !t.spec.Loss.Smooth() {
		// Newton's step will not be asked, so at least the labels' offset must not count.
		const rounding = 1e-9
		g.firstNorm = min(g.firstNorm, max(g.stationarity(start), rounding*min(g.firstNorm, math.Sqrt(math.Abs(start.Value)))))
	}
	// The conditions at zero may hold already, and so be no measure.
	g.l1 = t.l1
	return g
}

// allowedGap is how far above its optimum F may be, where it has this value.
func (g *goal) allowedGap(value float64) float64 {
	if !g.exacting {
		return g.tol * g.startValue
	}
	// Logits are then off by about ten times tol, and a regression's outputs by
	// three times tol of the residuals.
	share, scale, rounding := min(100*g.tol, 1)*g.tol, value, 1e-20
	if g.regression {
		// What no model can explain says nothing of the weights.
		share, scale, rounding = min(10*g.tol, 1)*g.tol, min(value, g.startValue-value), 1e-24
	}
	// Labels without noise, or the tightest tolerance, leave only rounding.
	return max(share*scale, rounding*g.startValue)
}

func (g *goal) persist(s method.Store) {
	s.Float("last_value", &g.lastValue)
	s.Int("rises", &g.rises)
}

func (g *goal) meetsTol(p tune.Point) bool {
	return g.tol > 0 && g.startsFinite && g.stationarity(p) <= g.tol*g.firstNorm
}

// stationarity is the norm of the gradient, less what a constraint or an L1 penalty holds back.
func (g *goal) stationarity(p tune.Point) float64 {
	if g.constraint == nil {
		return floats.Norm(g.weightGradient(g.l1.Residual(p.X, p.Gradient)), 2)
	}
	step := 1 / g.smoothness
	moved := floats.AddScaledTo(make([]float64, len(p.X)), p.X, -step, p.Gradient)
	g.constraint.Project(moved)
	return floats.Distance(moved, p.X, 2) / step
}

// above reports that a value exceeds F's first by more than so many times its
// size, or is not a number.
func (g *goal) above(value, times float64) bool {
	return !(value <= g.firstValue+times*math.Abs(g.firstValue))
}

// overflows reports that a node's own loss has left all bounds.
func (g *goal) overflows(value float64) bool {
	const bound = 1e12
	return !(math.Abs(value) <= bound*(1+math.Abs(g.firstValue)))
}

// oscillates takes F at a check. It notices a step that is too long for a loss
// with a bounded gradient, which stays far above its start but never overflows.
func (g *goal) oscillates(value float64) bool {
	const checks = 4
	if !g.above(value, 1) {
		g.rises = 0
	} else if !(value < g.lastValue) {
		g.rises++
	}
	g.lastValue = value
	return g.rises >= checks
}
