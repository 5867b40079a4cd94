package driver

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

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

	firstValue float64
	// firstNorm is what tol is relative to.
	firstNorm    float64
	startsFinite bool

	// lastValue is F at the last check, and rises counts the checks in a row that
	// found F far above its start and not falling.
	lastValue float64
	rises     int
}

func newGoal(tol float64, constraint kernels.Set, start tune.Point, measured method.Problem) goal {
	g := goal{
		tol: tol, constraint: constraint, smoothness: cmp.Or(measured.Smoothness, 1), firstValue: start.Value, lastValue: start.Value,
		startsFinite: math.Abs(start.Value)+measured.GradNorm <= math.MaxFloat64,
	}
	g.firstNorm = g.stationarity(start)
	return g
}

// persist names state that a trace of the first release lacks.
func (g *goal) persist(s method.Store) {
	s.Float("last_value", &g.lastValue)
	s.Int("rises", &g.rises)
}

func (g *goal) meetsTol(p tune.Point) bool {
	return g.tol > 0 && g.startsFinite && g.stationarity(p) <= g.tol*g.firstNorm
}

// stationarity is the norm of the gradient, less what a constraint holds back.
func (g *goal) stationarity(p tune.Point) float64 {
	if g.constraint == nil {
		return floats.Norm(p.Gradient, 2)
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
