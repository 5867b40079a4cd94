package curvature

import (
	"math"
	"slices"

	"gradmesh/jobs/internal/oracle"
	"gradmesh/jobs/internal/wide"
)

const (
	// An inverse serves until the iterations have cost this fraction of its building, or are so many.
	paidFraction, longestAge = 0.4, 50
	// A rough one at which F has since fallen by less than changingFall of itself serves for the cost of idleBuilds.
	changingFall, idleBuilds = 1e-4, 3
	// usualBuilds is about how many a job wants, unless its loss is quadratic.
	usualBuilds = 8
	// passWork prices an iteration's passes over the model, for each weight.
	passWork = 60
	// wideSpan is for a check that also takes a product with the Hessian.
	wideSpan = 5
	// tellingRise is the most, as a fraction of F, at a point whose rows are worth knowing.
	// Further on they have thrown each other about, and would only hold the model still.
	tellingRise = 0.01
	// overshootFall lets the step of a rough inverse grow only slowly, while the model moves far.
	overshootFall = 1.5
	// An inverse that overshoots so far is spoilt by rounding, and gives way to a surer one at once.
	brokenOvershoot = 1e4
)

// divided is the model of a wide problem. The nodes build its inverse together,
// which costs many iterations, so it is neither exact nor always up to date.
type divided struct {
	config  Config
	oracle  *oracle.Oracle
	builder *wide.Builder
	// inverse is nil until the first Fit. It was built from the recipe, age iterations ago.
	inverse wide.Inverse
	recipe  wide.Recipe
	age     float64
	// value is F at that time.
	value float64
	// spent is the multiply-adds of all iterations and builds.
	spent    float64
	spectrum spectrum
}

func newDivided(c Config, o *oracle.Oracle) *divided {
	shape := c.Shape
	shape.Bytes, shape.Builds = o.Group.Min(shape.Bytes), usualBuilds
	if c.Loss.Quadratic() {
		shape.Builds = 1
	}
	if !c.Preconditions {
		shape.Confirming, shape.Private, shape.Applications, shape.Builds = true, true, 1, 1
	}
	return &divided{config: c, oracle: o, builder: wide.NewBuilder(shape, o.Rows, o.Group, c.Spend), spectrum: spectrum{largest: 1}}
}

func (m *divided) Evaluate(x []float64) oracle.Point { return m.oracle.Evaluate(x) }

func (m *divided) Fit(at oracle.Point, r Request) Proposal {
	// A build that is cut short must leave the model as it was.
	next := *m
	if m.config.Loss.Quadratic() {
		r.Damping = 0
	}
	if m.inverse != nil {
		next.age += float64(r.Iterations)
		next.spent += float64(r.Iterations) * m.iterationWork()
	}
	if m.inverse == nil || m.builder.Outlasts(next.spent) || !m.config.Loss.Quadratic() && (r.Misled || r.Rejected != nil || next.isOutdated(at)) {
		next.build(at, r)
	}
	*m = next
	return m.proposal(at)
}

func (m *divided) iterationWork() float64 {
	c := m.config
	return c.GradientWork + float64(c.Shape.Applications)*(m.inverse.Work()+passWork*float64(c.dim()))
}

// isOutdated once the inverse has paid for itself, if the Hessian has changed. That of a
// wild row changes while F does not, so there is a new one anyway when it costs little.
func (m *divided) isOutdated(at oracle.Point) bool {
	paid := m.age * m.iterationWork() / m.inverse.BuildWork()
	if m.inverse.Whole() || m.value-at.Value > changingFall*math.Abs(at.Value) {
		return paid >= paidFraction || m.age >= longestAge
	}
	return paid >= idleBuilds
}

func (m *divided) build(at oracle.Point, r Request) {
	o, later := m.oracle, m.inverse != nil
	m.recipe = wide.Recipe{X: at.X, Damping: r.Damping, Spent: m.spent}
	if later {
		m.recipe.Sketch = m.inverse.Sketch()
	}
	// A long row that is fitted has no curvature to warn of its boundary, until a point has crossed that.
	if failed := r.Rejected; failed != nil && failed.Value <= math.MaxFloat64 {
		length := min(1, tellingRise*math.Abs(at.Value)/(failed.Value-at.Value))
		m.recipe.Other = o.Along(at.X, length, o.Difference(at.X, failed.X))
	} else if m.config.OwnX != nil && later && !m.inverse.Whole() && failed == nil {
		// That is newer than the mean, and the one at which the node's steep rows pull.
		m.recipe.X = slices.Clone(m.config.OwnX())
	}
	m.inverse = m.builder.Build(o.Sum, m.recipe)
	m.age, m.value, m.spent = 0, at.Value, m.spent+m.inverse.BuildWork()
	if m.config.Searches {
		return
	}
	earlier := m.spectrum.largest
	m.spectrum = m.spectrum.measured(o, at, m.inverse, 1)
	if m.spectrum.largest > brokenOvershoot && m.builder.Outlasts(math.MaxFloat64) {
		m.spent, m.spectrum = math.MaxFloat64, spectrum{largest: 1}
		m.build(at, r)
	} else if !m.inverse.Whole() {
		m.spectrum.largest = max(m.spectrum.largest, earlier/overshootFall)
	}
}

func (m *divided) proposal(at oracle.Point) Proposal {
	p := Proposal{Inverse: m.inverse, Damping: m.recipe.Damping, Overshoot: max(1, m.spectrum.largest), Span: wideSpan}
	if !m.config.Loss.Quadratic() && !m.config.Searches {
		p.Quality = Aged
		if !m.inverse.Whole() {
			// A node feels one of its own rows Crowding times as strongly as the mean model does.
			p.Quality, p.Overshoot = Rough, p.Overshoot*math.Sqrt(max(1, m.config.Crowding))
		}
	}
	p.Step = stepBy(m.oracle, m.inverse, p.Overshoot, at.Gradient)
	m.oracle.Meter.Compute(m.inverse.Work())
	return p
}

// Newton tries the present inverse first. An old one could hide some of the fall,
// as when a wild row has since been fitted, so a small one takes a new inverse or a proof.
func (m *divided) Newton(at oracle.Point, enough float64) Step {
	c := conjugate{inverse: m.inverse, convexity: m.config.Convexity, enough: enough}
	if m.inverse != nil {
		if s, proven := c.solve(m.oracle, at, at.Gradient); proven || m.config.Loss.Quadratic() || !(s.Fall <= enough) {
			return s
		}
	}
	recipe := wide.Recipe{X: at.X}
	if m.config.Loss.Bounded() && !m.config.Preconditions {
		recipe.Damping = 1 // A sample by the true curvature may be too thin to precondition.
	}
	c.inverse = m.builder.Build(m.oracle.Sum, recipe)
	s, _ := c.solve(m.oracle, at, at.Gradient)
	return s
}

func (m *divided) State() State {
	state := m.spectrum.state()
	state.Numbers["built_damping"], state.Numbers["built_age"] = &m.recipe.Damping, &m.age
	state.Numbers["built_value"] = &m.value
	state.Numbers["built_spent"], state.Numbers["spent"] = &m.recipe.Spent, &m.spent
	state.Vectors["built_x"], state.Vectors["built_other"], state.Vectors["built_sketch"] = &m.recipe.X, &m.recipe.Other, &m.recipe.Sketch
	return state
}

func (m *divided) Resume(at oracle.Point, _ float64) (Proposal, bool) {
	if dim := len(at.X); len(m.recipe.X) != dim || len(m.recipe.Other)%dim != 0 {
		return Proposal{}, false
	}
	m.inverse = m.builder.Build(m.oracle.Sum, m.recipe)
	return m.proposal(at), true
}
