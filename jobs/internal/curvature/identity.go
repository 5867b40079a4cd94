package curvature

import (
	"gradmesh/jobs/internal/oracle"
)

const (
	// plainSpan keeps the checks of cheap steps near a fifth of their cost.
	plainSpan = 20
	// secantSpan is for a check that also takes some products with the Hessian.
	secantSpan = 4
	// spectrumSpacing makes the power steps grow with the logarithm of the run.
	spectrumSpacing = 1.25
)

// identity knows only F's largest curvature. For a method that takes a
// preconditioner, secant pairs add the directions in which the model has moved.
type identity struct {
	config   Config
	oracle   *oracle.Oracle
	spectrum spectrum
	// trail ends at last, the point of the last Fit.
	trail trail
	last  []float64
	// fits counts those that followed a fall of F. At nextSpectrum, that is measured again.
	fits, nextSpectrum float64
}

// Identity is the model of a method that has no preconditioner, and of a program's own objective. It has no Newton.
func Identity(c Config, o *oracle.Oracle) Model {
	return &identity{config: c, oracle: o, spectrum: spectrum{largest: 1}}
}

func (m *identity) Evaluate(x []float64) oracle.Point { return m.oracle.Evaluate(x) }

func (m *identity) Fit(at oracle.Point, r Request) Proposal {
	switch {
	case m.config.Searches:
		return Proposal{Overshoot: 1, Span: secantSpan}
	case r.Rejected != nil:
		m.nextSpectrum = 0
	case len(m.spectrum.direction) != len(at.X):
		m.spectrum = m.spectrum.measured(m.oracle, at, nil, laterPowerSteps)
	case m.fits < m.nextSpectrum:
		m.fits++
	default:
		m.fits++
		m.spectrum, m.nextSpectrum = m.spectrum.measured(m.oracle, at, nil, laterPowerSteps), m.fits*spectrumSpacing
	}
	if m.config.Preconditions && m.last != nil && r.Rejected == nil {
		m.trail = m.trail.extended(m.oracle, m.last, at)
	} else {
		m.trail = trail{}
	}
	m.last = at.X
	return m.proposal(at)
}

func (m *identity) proposal(at oracle.Point) Proposal {
	if !m.config.Preconditions {
		return Proposal{Overshoot: m.spectrum.largest, Span: plainSpan}
	}
	inverse := corrected{m.trail.secants(), 1 / m.spectrum.largest}
	return Proposal{Step: stepBy(m.oracle, inverse, 1, at.Gradient), Inverse: inverse, Overshoot: 1, Span: secantSpan}
}

func (*identity) Newton(oracle.Point, float64) Step { return Step{Unsolved: true} }

func (m *identity) State() State {
	state := m.spectrum.state()
	state.Numbers["reviews"], state.Numbers["next_refresh"] = &m.fits, &m.nextSpectrum
	m.trail.addTo(state)
	return state
}

func (m *identity) Resume(at oracle.Point, _ float64) (Proposal, bool) {
	if len(m.spectrum.direction) != len(at.X) {
		return Proposal{}, false
	}
	m.last = at.X
	return m.proposal(at), true
}
