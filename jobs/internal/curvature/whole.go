package curvature

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/oracle"
)

// whole is the model of a small problem. Every node factors the Hessian of a sample
// of rows. A classifier's is damped by that at zero, where all classes are equally
// likely, and a regression's by each row's bound.
type whole struct {
	config  Config
	oracle  *oracle.Oracle
	sample  sample
	hessian *wholeHessian
	// origin is the curvature at zero. It is nil until the first Fit.
	origin []float64
	// undamped is the curvature at the point x.
	x, undamped []float64
	// constant is the inverse of a quadratic loss's, or nil.
	constant Inverse
}

func newWhole(c Config, o *oracle.Oracle) *whole {
	return &whole{config: c, oracle: o, sample: newSample(c, o), hessian: newWholeHessian(c.Shape.Features, c.Shape.Outputs, c.Shape.Penalty)}
}

func (m *whole) gauge(x []float64, damping float64) oracle.Gauge {
	return oracle.Gauge{Size: m.hessian.size(), Write: func(out []float64) float64 {
		return m.hessian.measure(m.oracle.Rows, x, damping, m.sample.rows(), out)
	}}
}

func (m *whole) Evaluate(x []float64) (p oracle.Point) {
	if m.origin == nil || !m.config.Loss.Classifies() {
		return m.oracle.Evaluate(x)
	}
	p, m.undamped = m.oracle.EvaluateWith(x, m.gauge(x, 0))
	m.x = x
	return p
}

func (m *whole) curvatureAt(x []float64) []float64 {
	if m.origin == nil || !slices.Equal(x, m.x) {
		m.x, m.undamped = x, m.oracle.Measure(m.gauge(x, 0))
	}
	return m.undamped
}

// measureOrigin also learns which blocks of the Hessian are empty.
func (m *whole) measureOrigin() {
	o, full := m.oracle, m.hessian
	traces := o.Measure(oracle.Gauge{Size: full.originSize(), Write: func(out []float64) float64 {
		return full.measureOrigin(o.Rows, m.sample.rows(), out)
	}})
	learnt := collective.Share(o.Group, func() (w whole) {
		w.hessian, w.origin = full.afterOrigin(traces, m.config.Indicators)
		return w
	})
	m.hessian, m.origin, m.x = learnt.hessian, learnt.origin, nil
	if !m.config.Loss.Bounded() {
		m.x, m.undamped = make([]float64, m.config.dim()), m.origin
	}
}

// invert adds a fraction of the origin's curvature.
func (m *whole) invert(hessian *wholeHessian, curvature []float64, damping float64) Inverse {
	inverse := collective.Share(m.oracle.Group, func() Inverse {
		if damping > 0 {
			curvature = floats.AddScaledTo(make([]float64, len(curvature)), curvature, damping, m.origin)
		}
		return hessian.invert(curvature)
	})
	m.oracle.Meter.Compute(hessian.invertWork())
	return inverse
}

func (m *whole) Fit(at oracle.Point, r Request) Proposal {
	if m.origin == nil {
		m.measureOrigin()
	}
	if r.Misled && m.sample.grow() {
		m.x, m.constant = nil, nil
	}
	var inverse Inverse
	switch loss := m.config.Loss; {
	case loss.Quadratic():
		if m.constant == nil {
			m.constant = m.invert(m.hessian, m.curvatureAt(make([]float64, len(at.X))), 0)
		}
		inverse, r.Damping = m.constant, 0
	case loss.Bounded():
		inverse = m.Refresh(at.X, r.Damping)
	default:
		inverse = m.invert(m.hessian, m.curvatureAt(at.X), r.Damping)
	}
	return Proposal{Step: m.step(inverse, at), Inverse: inverse, Damping: r.Damping, Overshoot: 1, Span: newtonSpan}
}

func (m *whole) Refresh(x []float64, damping float64) Inverse {
	if m.config.Loss.Bounded() {
		return m.invert(m.hessian, m.oracle.Measure(m.gauge(x, damping)), 0)
	}
	return m.invert(m.hessian, m.oracle.Measure(m.gauge(x, 0)), damping)
}

func (m *whole) step(inverse Inverse, at oracle.Point) Step {
	s := stepBy(m.oracle, inverse, 1, at.Gradient)
	s.Again = func(at oracle.Point) Step { return m.step(inverse, at) }
	return s
}

func (m *whole) Newton(at oracle.Point, _ float64) Step {
	if m.constant != nil {
		return m.step(m.constant, at)
	}
	return m.step(m.invert(m.hessian, m.curvatureAt(at.X), 0), at)
}

// Unpenalized is Newton's step for the loss alone, from the last point of a model or one
// near it. The point leaves out the penalty. It is empty unless the model is small and smooth.
func Unpenalized(model Model, loss oracle.Point) Step {
	m, ok := model.(*whole)
	if !ok {
		return Step{}
	}
	curvature, free := m.undamped, *m.hessian
	if m.x == nil {
		curvature = m.curvatureAt(loss.X)
	}
	free.penalty = func(int, int) float64 { return 0 }
	return m.step(m.invert(&free, curvature, 0), loss)
}

func (m *whole) State() State {
	return State{Numbers: map[string]*float64{"sampling": &m.sample.times}}
}

func (m *whole) Resume(at oracle.Point, damping float64) (Proposal, bool) {
	return m.Fit(at, Request{Damping: damping}), true
}
