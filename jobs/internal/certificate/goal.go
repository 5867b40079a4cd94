package certificate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/lasso"
	"gradmesh/jobs/internal/oracle"
	"gradmesh/jobs/method"
	"gradmesh/kernels"
)

// Goal judges a task's points against its start, and needs no sums.
type Goal struct {
	Tol float64
	// Loss is empty for a program's own objective.
	Loss kernels.Loss
	// Constraint may be nil. Its projected gradient takes a step of 1/Smoothness.
	Constraint kernels.Set
	Smoothness float64
	// WeightGradient undoes the problem's coordinates.
	WeightGradient func([]float64) []float64
	// Exacting is for the methods that people fit models with. The others, which
	// are for comparisons, may end within Tol of the first gap.
	Exacting bool

	// l1 may be nil.
	l1 *lasso.Penalty
	// startValue is F at the start, and firstValue that or F at zero, if it is more.
	startValue, firstValue float64
	firstNorm              float64
	startsFinite           bool

	// lastValue is F at the last check, and rises counts the checks in a row that
	// found F far above its start and not falling.
	lastValue float64
	rises     int
}

// Begin takes F at the start and at zero weights, which are mostly the same point. Both leave out the L1 penalty's slope.
func (g *Goal) Begin(start, zero oracle.Point, l1 *lasso.Penalty) {
	g.startValue, g.firstValue, g.lastValue = start.Value, max(start.Value, zero.Value), start.Value
	g.startsFinite = math.Abs(start.Value)+floats.Norm(start.Gradient, 2) <= math.MaxFloat64
	g.firstNorm = g.Stationarity(zero)
	if !g.HasNewtonStep() {
		// Nothing else will be asked, so at least the labels' offset must not count.
		const rounding = 1e-9
		g.firstNorm = min(g.firstNorm, max(g.Stationarity(start), rounding*min(g.firstNorm, math.Sqrt(math.Abs(start.Value)))))
	}
	// The penalty's conditions may hold at zero already, and so be no measure.
	g.l1 = l1
}

// FirstNorm is what Tol is relative to.
func (g *Goal) FirstNorm() float64 { return g.firstNorm }

// StartsFinite reports that F and its gradient did.
func (g *Goal) StartsFinite() bool { return g.startsFinite }

// HasNewtonStep reports a smooth linear model without bounds.
func (g *Goal) HasNewtonStep() bool { return g.Loss.Smooth() && g.Constraint == nil }

// allowedGap is how far above its optimum F may be, where it has this value.
func (g *Goal) allowedGap(value float64) float64 {
	if !g.Exacting {
		return g.Tol * g.startValue
	}
	// Logits are then off by about ten times tol, and a regression's outputs by
	// three times tol of the residuals.
	fraction, scale, rounding := min(100*g.Tol, 1)*g.Tol, value, 1e-20
	if !g.Loss.Classifies() {
		// What no model can explain says nothing of the weights.
		fraction, scale, rounding = min(10*g.Tol, 1)*g.Tol, min(value, g.startValue-value), 1e-24
	}
	// Labels without noise, or the tightest tolerance, leave only rounding.
	return max(fraction*scale, rounding*g.startValue)
}

// ResumeAt takes F where a job goes on.
func (g *Goal) ResumeAt(value float64) { g.lastValue = value }

// Persist names what a resumed job needs.
func (g *Goal) Persist(s method.Store) {
	s.Float("last_value", &g.lastValue)
	s.Int("rises", &g.rises)
}

// MeetsTol is the test of the gradient.
func (g *Goal) MeetsTol(p oracle.Point) bool {
	return g.Tol > 0 && g.startsFinite && g.Stationarity(p) <= g.Tol*g.firstNorm
}

// Stationarity is the norm of the gradient, less what a constraint or an L1 penalty holds back.
func (g *Goal) Stationarity(p oracle.Point) float64 {
	if g.Constraint == nil {
		return floats.Norm(g.WeightGradient(g.l1.Residual(p.X, p.Gradient)), 2)
	}
	step := 1 / g.Smoothness
	moved := floats.AddScaledTo(make([]float64, len(p.X)), p.X, -step, p.Gradient)
	g.Constraint.Project(moved)
	return floats.Distance(moved, p.X, 2) / step
}

// Above reports that a value exceeds F's first by more than so many times its
// size, or is not a number.
func (g *Goal) Above(value, times float64) bool {
	return !(value <= g.firstValue+times*math.Abs(g.firstValue))
}

// Overflows reports that a node's own loss has left all bounds.
func (g *Goal) Overflows(value float64) bool {
	const bound = 1e12
	return !(math.Abs(value) <= bound*(1+math.Abs(g.firstValue)))
}

// Oscillates takes F at a check. It notices a step that is too long for a loss
// with a bounded gradient, which stays far above its start but never overflows.
func (g *Goal) Oscillates(value float64) bool {
	const checks = 4
	if !g.Above(value, 1) {
		g.rises = 0
	} else if !(value < g.lastValue) {
		g.rises++
	}
	g.lastValue = value
	return g.rises >= checks
}
