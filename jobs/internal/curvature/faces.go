package curvature

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/lasso"
	"gradmesh/jobs/internal/linalg"
	"gradmesh/jobs/internal/oracle"
)

const (
	// staleReach is how far a margin may move before the Hessian is measured again.
	// No row's curvature can have changed by more than e to that power.
	staleReach = 1
	// negligibleDamping is dropped, so that a factor can serve again.
	negligibleDamping = 1e-9
	// A Hessian in blocks may count the same fall twice, and serves so many steps.
	blockOverlap, blockSpan = 2, 10
)

// faces is the model under an L1 penalty. Its step is the proximal Newton step, and
// the method works on the face where that ends. A wide problem's Hessian covers only a working set.
type faces struct {
	config Config
	oracle *oracle.Oracle
	sample sample
	// extents bounds each feature's entries, in a classifier.
	extents []float64
	measurement
	// lastFace has factors that may fit again.
	lastFace *lasso.Face
	spectrum spectrum
}

// measurement is shared by the nodes of a simulation.
type measurement struct {
	// hessian was measured at x, with its rows so damped.
	hessian *lasso.Hessian
	x       []float64
	damping float64
	// thresholds are those of the penalty that chose a working set.
	thresholds []float64
	// largest is the most curvature that each weight has had.
	largest []float64
}

func newFaces(c Config, o *oracle.Oracle) *faces {
	m := &faces{config: c, oracle: o, sample: newSample(c, o), spectrum: spectrum{largest: 1}}
	m.config.Shape.Bytes, m.largest = o.Group.Min(c.Shape.Bytes), make([]float64, c.dim())
	// Where that is cheap, a node samples as many rows as half a gradient's work allows.
	rows := o.Rows.Rows()
	m.sample.usual = max(m.sample.usual, int(float64(rows)*o.Rows.Work()/o.Rows.HessianWork(rows)/2))
	if c.Loss.Classifies() {
		m.extents = o.Extents()
	}
	return m
}

// Continued is like New, but keeps the Hessian of a model for the same rows and L2
// penalty, as along a path. The earlier model, which may be nil, is used up.
func Continued(earlier Model, c Config, o *oracle.Oracle) Model {
	if m, ok := earlier.(*faces); ok && o.L1 != nil {
		m.oracle = o
		return m
	}
	return New(c, o)
}

func (m *faces) isWide() bool { return IsWide(m.config.dim()) }

// reach bounds how far a step moves any of a classifier's margins.
func (m *faces) reach(step []float64) (reach float64) {
	if m.extents == nil {
		return math.Inf(1)
	}
	outputs := m.config.Shape.Outputs
	for j, extent := range m.extents {
		row := step[j*outputs:][:outputs]
		spread := math.Abs(row[0])
		if outputs > 1 {
			spread = floats.Max(row) - floats.Min(row)
		}
		if spread != 0 {
			reach += extent * spread
		}
	}
	return reach
}

// holdsAt reports that the Hessian is still that at x.
func (m *faces) holdsAt(x []float64) bool {
	return m.hessian != nil && (m.config.Loss.Quadratic() || slices.Equal(m.x, x) || m.reach(floats.SubTo(make([]float64, len(x)), x, m.x)) <= staleReach)
}

// lacksWeights reports that the working set has not all that should move from a point, and that a new one might.
func (m *faces) lacksWeights(p oracle.Point) bool {
	l1 := m.oracle.L1
	return m.isWide() && (!slices.Equal(m.thresholds, l1.Thresholds) || !slices.Equal(m.x, p.X)) && m.hessian.Omitted(l1, p.X, p.Gradient) != 0
}

func (m *faces) gauge(x []float64, damping float64) oracle.Gauge {
	rows, dim := m.oracle.Rows, len(x)
	return oracle.Gauge{Size: linalg.PackedSize(dim), Write: func(out []float64) float64 {
		budget := min(rows.Rows(), m.sample.rows())
		rows.DampedHessian(x, damping, budget, out)
		return rows.HessianWork(budget)
	}}
}

func (m *faces) Evaluate(x []float64) oracle.Point {
	if !m.config.Preconditions || m.isWide() || m.config.Loss.Bounded() || m.holdsAt(x) {
		return m.oracle.Evaluate(x)
	}
	p, packed := m.oracle.EvaluateWith(x, m.gauge(x, 0))
	m.takeWhole(x, 0, packed)
	return p
}

func (m *faces) ridge() lasso.Ridge {
	return lasso.Ridge{At: m.config.Shape.Penalty, Coupled: len(m.config.Shape.Coupled) > 0}
}

func (m *faces) takeWhole(x []float64, damping float64, packed []float64) {
	m.take(x, damping, func() *lasso.Hessian { return lasso.WholeHessian(packed, len(x), m.config.Shape.Outputs, m.ridge()) })
}

func (m *faces) take(x []float64, damping float64, assemble func() *lasso.Hessian) {
	m.lastFace, m.measurement = nil, collective.Share(m.oracle.Group, func() measurement {
		next := measurement{assemble(), x, damping, m.oracle.L1.Thresholds, slices.Clone(m.largest)}
		next.hessian.RaiseToDiagonal(next.largest)
		return next
	})
}

// renew measures the Hessian at a point, if that is due.
func (m *faces) renew(p oracle.Point, damping float64) {
	o := m.oracle
	if m.holdsAt(p.X) && damping == m.damping && !m.lacksWeights(p) {
		return
	}
	if !m.isWide() {
		m.takeWhole(p.X, damping, o.Measure(m.gauge(p.X, damping)))
		return
	}
	var diagonal []float64
	if m.hessian != nil && m.config.Loss.Quadratic() {
		diagonal = m.hessian.Diagonal()
	} else {
		diagonal = o.Diagonal(p.X)
	}
	set := collective.Share(o.Group, func() *lasso.WorkingSet { return lasso.Choose(o.L1, p.X, p.Gradient, diagonal, m.config.Shape.Bytes) })
	mean := o.Measure(oracle.Gauge{Size: set.Size(), Write: func(out []float64) float64 {
		return set.Measure(o.Rows, p.X, damping, m.config.Shape.Rows, o.Group.Rank(), o.Group.Size(), out)
	}})
	m.take(p.X, damping, func() *lasso.Hessian { return set.Hessian(mean, m.ridge()) })
}

// face damps each weight by a fraction of the most curvature that it has had.
func (m *faces) face(at oracle.Point, fraction float64) *lasso.Face {
	o, damping := m.oracle, lasso.Damping{Fraction: fraction, Scale: m.largest}
	m.lastFace = collective.Share(o.Group, func() *lasso.Face { return m.hessian.Step(o.L1, at.X, at.Gradient, damping, m.lastFace) })
	o.Meter.Compute(m.lastFace.FindingWork)
	return m.lastFace
}

func (m *faces) step(face *lasso.Face) Step {
	s := Step{Move: face.Step, Fall: face.Gap, Reach: m.reach(face.Step), Unsolved: !face.Solved}
	if !m.isWide() {
		s.Again = func(at oracle.Point) Step { return m.step(m.face(at, 0)) }
	}
	return s
}

func (m *faces) Fit(at oracle.Point, r Request) Proposal {
	if r.Misled && !m.isWide() && m.sample.grow() {
		m.hessian = nil
	}
	ofRows, ofWeights := 0.0, 0.0
	switch loss := m.config.Loss; {
	case loss.Quadratic():
		r.Damping = 0
	case r.Damping < negligibleDamping:
	case loss.Bounded():
		ofRows = r.Damping
	default:
		ofWeights = r.Damping
	}
	m.renew(at, ofRows)
	face := m.face(at, ofWeights)
	p := Proposal{Step: m.step(face), Inverse: face, Face: face, Damping: r.Damping, Overshoot: 1, Span: newtonSpan}
	switch {
	case !face.IsWhole():
		p.Fall, p.Span = p.Fall/blockOverlap, blockSpan
		if !m.config.Searches {
			// The last direction may lack the weights that have just come in.
			m.spectrum = m.spectrum.refreshed(m.oracle, at, face).measured(m.oracle, at, face, laterPowerSteps)
			p.Overshoot, p.Quality = max(1, m.spectrum.largest), Aged
		}
	case m.config.Searches:
		p.Span = 1
	}
	return p
}

// refreshed adds some of a new first direction.
func (s spectrum) refreshed(o *oracle.Oracle, at oracle.Point, inverse Inverse) spectrum {
	const fraction = 0.1
	if s.direction != nil {
		s.direction = o.Along(s.direction, fraction, collective.Share(o.Group, func() []float64 { return firstDirection(at, inverse) }))
	}
	return s
}

// Newton finds what the Hessian of a working set leaves out by conjugate gradients.
func (m *faces) Newton(at oracle.Point, enough float64) Step {
	o := m.oracle
	m.renew(at, 0)
	face := m.face(at, 0)
	s := m.step(face)
	s.Fall += m.hessian.Omitted(o.L1, at.X, at.Gradient)
	if s.Fall <= enough && m.isWide() {
		slope := make([]float64, len(at.X))
		face.Slope(slope, at.Gradient, 1)
		refined, _ := conjugate{inverse: face, enough: enough}.solve(o, at, slope)
		s.Move, s.Fall, s.Reach = refined.Move, max(s.Fall, refined.Fall), m.reach(refined.Move)
	}
	return s
}

// State is empty, as a job with an L1 penalty resumes from its model alone.
func (*faces) State() State { return State{} }

func (*faces) Resume(oracle.Point, float64) (Proposal, bool) { return Proposal{}, false }
