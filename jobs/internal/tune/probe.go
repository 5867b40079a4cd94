package tune

import (
	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/linalg"
	"gradmesh/jobs/internal/wide"
	"gradmesh/kernels"
)

// Probe is a measurement that a Tuner needs before it can give its choices.
type Probe struct {
	X []float64
	// Curvature, unless it is nil, asks for that at X and not for F's gradient.
	Curvature *Gauge
	// Inverse, unless it is nil, asks for a wide model's preconditioner. Adopt takes it.
	Inverse *wide.Recipe
	// Own lets each node take its own model for the Recipe's X.
	Own bool
}

// Gauge measures the curvature as numbers whose mean over the nodes is wanted.
type Gauge struct {
	Size int
	// Measure writes one node's, and returns the multiply-adds it took.
	Measure func(model *kernels.Linear, x, out []float64) float64
}

func (h *wholeHessian) gauge(damping float64) *Gauge {
	return &Gauge{h.size(), func(model *kernels.Linear, x, out []float64) float64 { return h.measure(model, x, damping, out) }}
}

// PackedGauge measures the loss's whole Hessian, as an upper triangle packed by rows.
// Where that is cheap, it samples as many rows as half a gradient's work allows,
// and then so many times more. The damping is that of a Bounded loss.
func PackedGauge(c Config, times, damping float64) *Gauge {
	return &Gauge{linalg.PackedSize(c.Dim), func(model *kernels.Linear, x, out []float64) float64 {
		rows := float64(model.Rows())
		budget := int(min(rows, times*max(float64(c.sampledRows()), rows*model.Work()/model.HessianWork(model.Rows())/2)))
		model.DampedHessian(x, damping, budget, out)
		return model.HessianWork(budget)
	}}
}

func (h *wholeHessian) originGauge() *Gauge {
	return &Gauge{h.originSize(), func(model *kernels.Linear, _, out []float64) float64 { return h.measureOrigin(model, out) }}
}

// agenda is the measurements to come, besides the first curvatures.
type agenda struct {
	build      bool
	powerSteps int
	// earlierEigenvalue is the largest before those steps.
	earlierEigenvalue float64
	// secantFrom is where the model was before the move whose secant pair is due, or nil.
	secantFrom []float64

	// probe is the measurement that is due now, or nil.
	probe      *Probe
	difference difference
}

// Probe is the next measurement for Observe, or nil if there is none.
func (t *Tuner) Probe() *Probe { return t.agenda.probe }

func (t *Tuner) lacks(curvature []float64) bool { return t.hessian != nil && curvature == nil }

func (t *Tuner) withNextProbe() *Tuner {
	a := &t.agenda
	along := func(direction []float64) *Probe {
		a.difference = newDifference(t.best, direction)
		return &Probe{X: a.difference.end()}
	}
	switch {
	case t.lacks(t.origin):
		a.probe = &Probe{X: make([]float64, t.config.Dim), Curvature: t.hessian.originGauge()}
	case t.lacks(t.curvature):
		a.probe = &Probe{X: t.best.X, Curvature: t.gauge(t.damping)}
	case a.build:
		a.probe = &Probe{Inverse: new(t.recipe.Recipe), Own: t.config.IsStale() && t.hasSteepRows() && !t.backedOff}
	case a.powerSteps > 0:
		if len(t.spectrum.direction) == 0 {
			t.spectrum.direction = firstDirection(t.best, t.base)
		}
		a.probe = along(t.spectrum.direction)
	case a.secantFrom != nil:
		a.probe = along(t.secants.conjugate(a.secantFrom, t.best.X))
	default:
		*a = agenda{}
	}
	return t
}

func (t *Tuner) takeOrigin(answer []float64) {
	t.traces = answer
	t.hessian, t.origin = t.hessian.afterOrigin(answer, t.config.Indicators)
}

// Observe takes the answer to the Probe, and keeps it.
func (t *Tuner) Observe(answer []float64) *Tuner {
	t = t.successor()
	switch a := &t.agenda; {
	case t.lacks(t.origin):
		if t.takeOrigin(answer); t.config.Quadratic || floats.Norm(t.best.X, 1) == 0 {
			t.curvature = t.origin
			t.invert()
		}
	case t.lacks(t.curvature):
		t.curvature = answer
		t.invert()
	case a.powerSteps > 0:
		t.spectrum = t.spectrum.afterPowerStep(t.base, a.difference.hessianTimes(answer))
		if a.powerSteps--; a.powerSteps == 0 && t.isWide() {
			t.spectrum.largest = t.believed(t.spectrum.largest, a.earlierEigenvalue)
		}
	default:
		t.secants = t.secants.extended(a.difference.direction, a.difference.hessianTimes(answer))
		a.secantFrom = nil
	}
	return t.withNextProbe()
}
