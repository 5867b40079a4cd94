package driver

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/lasso"
	"gradmesh/jobs/internal/record"
	"gradmesh/jobs/internal/tune"
)

// Under an L1 penalty each check takes a proximal Newton step. Its fall tells how
// far F is from the optimum, and its face is what the method works on until the next.

// restrictable is a method that takes an L1 penalty.
type restrictable interface {
	Restrict(r lasso.Restriction)
}

// evaluator is such a method whose nodes all know the gradient of F's smooth part at their model.
type evaluator interface {
	Begin(x, gradient []float64, value float64)
	Evaluated() (x, gradient []float64, value float64)
}

// sparsity is a task's state under an L1 penalty.
type sparsity struct {
	metric *metric
	// face is the latest. tuner is nil without a preconditioner, when the method shrinks its own weights.
	face  *lasso.Face
	tuner *tune.FaceTuner
	// blindChecks counts the latest that found a hidden direction far better than the method's.
	blindChecks int
}

func (t *task) followsFaces() bool { return t.l1 != nil && t.curvature.Precondition }

// pointOnFace evaluates the nodes' mean model, with the zeros of their face.
func (t *task) pointOnFace(sum collective.Summer) tune.Point {
	if m, ok := t.method.(evaluator); ok {
		x, gradient, value := m.Evaluated()
		return collective.Share(t.group, func() tune.Point {
			return tune.Point{X: slices.Clone(x), Gradient: slices.Clone(gradient), Value: value + t.l1.Value(x)}
		})
	}
	mean := t.meanOf(sum, t.method.Output())
	x := collective.Share(t.group, func() []float64 {
		x := slices.Clone(mean)
		t.sparse.face.Confine(mean, x, 0)
		return x
	})
	return t.evaluateWith(sum, x, t.gaugeIfDue(x))
}

// stepToFace takes the proximal Newton step from a point, with the damping of a tuner unless that is nil.
func (t *task) stepToFace(sum collective.Summer, p tune.Point, tuner *tune.FaceTuner) *lasso.Face {
	m := t.sparse.metric
	var damping lasso.Damping
	ofRows := 0.0
	if tuner != nil && t.curvature.DampsRows() {
		ofRows = tuner.Damping()
	} else if tuner != nil {
		damping.Share = tuner.Damping()
	}
	t.renewMetric(sum, p, ofRows)
	face := collective.Share(t.group, func() *lasso.Face {
		if damping.Scale = m.scale; tuner != nil && m.extent != nil && t.curvature.IsWide() {
			damping.Stiffness = floats.ScaleTo(make([]float64, len(m.extent)), 1/tuner.Radius(), m.extent)
		}
		return m.hessian.Step(t.l1, p.X, p.Gradient, damping, m.lastFace)
	})
	t.meter.ledger.spendOnTuning(face.FindingWork)
	m.lastFace = face
	return face
}

// startOnFace gives a method its first face, at t.latest.
func (c *checker) startOnFace(t *task) {
	t.sparse.tuner = tune.StartOnFaces(t.curvature, t.latest)
	c.chooseFace(t, c.group.Sum)
	if m, ok := t.method.(evaluator); ok {
		m.Begin(t.latest.X, t.latest.Gradient, t.latest.Value-t.l1.Value(t.latest.X))
	}
}

func (c *checker) reviewFace(t *task) {
	backedOff := t.sparse.tuner.Review(t.latest, t.l1)
	if t.sparse.tuner.Misled() {
		t.sampleMore()
	}
	c.chooseFace(t, c.worker.summerFor(t))
	c.restartIfLost(t, backedOff)
}

func (c *checker) chooseFace(t *task, sum collective.Summer) {
	tuner := t.sparse.tuner
	face := t.stepToFace(sum, tuner.Best(), tuner)
	tuner.Take(face, func(x []float64) []float64 { return t.evaluate(sum, x).Gradient })
	momentum := tuner.Momentum()
	if momentum > 0 && t.velocity == nil {
		t.velocity = make([]float64, t.curvature.Dim)
	}
	t.sparse.face = face
	t.method.(restrictable).Restrict(face)
	t.method.(tunable).Tune(tuner.Step(), func(dst, src []float64) {
		// The velocity is a gradient, which unlike a step still holds on the next face.
		if copy(dst, src); momentum > 0 {
			accelerate(dst, t.velocity, momentum, t.curvature.Window)
		}
		face.Apply(dst, dst)
		c.ledger.spendOnTuning(face.Work())
	})
}

// verifySparse is verify for a point that meets the optimality conditions to within tol.
func (t *task) verifySparse(sum collective.Summer, p tune.Point) record.Status {
	allowed := t.goal.allowedGap(p.Value)
	step := t.estimateSparseGap(sum, p, allowed)
	if step == nil || !(t.verdict.Gap <= allowed) {
		return ""
	}
	if t.spec.Loss.Counts() || t.spec.Loss.Classifies() && !(t.sparse.metric.reach(step) <= trustedMove) {
		if rise, fall := t.marginChanges(sum, p.X, step); max(rise, fall) > trustedMove {
			return ""
		}
	}
	if t.fallsUnseen(sum, p, allowed) {
		return record.Stalled
	}
	return t.convergedIfRepresentable(p)
}

// fallsUnseen reports, with a verdict, that F falls by more than so much where nearly
// collinear columns cancel. The Hessian rounds that away, so no step will go there.
func (t *task) fallsUnseen(sum collective.Summer, p tune.Point, enough float64) bool {
	// A wild row may curve F more than the step allows for.
	const trials, shortening = 3, 8
	step, promise, feature := t.problem.HiddenStep(t.l1, p)
	for trial := 0; trial < trials && promise > enough; trial++ {
		if fall := p.Value - t.evaluate(sum, floats.AddTo(make([]float64, len(step)), p.X, step)).Value; fall > enough {
			t.verdict = Verdict{Gap: fall, Feature: feature, Unrepresentable: true}
			return true
		}
		floats.Scale(1.0/shortening, step)
		promise /= shortening
	}
	return false
}

// crawls reports that, for many checks, F could have fallen unseen by far more than it has.
func (t *task) crawls(sum collective.Summer) bool {
	const farMore, patience = 1e3, 20
	if !t.followsFaces() || t.goal.tol == 0 {
		return false
	}
	enough := max(farMore*(t.best().Value-t.latest.Value), t.goal.allowedGap(t.latest.Value))
	if _, promise, _ := t.problem.HiddenStep(t.l1, t.latest); !(promise > enough) {
		t.sparse.blindChecks = 0
		return false
	}
	t.sparse.blindChecks++
	return t.sparse.blindChecks >= patience && t.latest.Value <= t.best().Value && t.fallsUnseen(sum, t.latest, enough)
}

// estimateSparseGap renews the verdict, and returns the step to the optimum, or nil if it has not found that.
func (t *task) estimateSparseGap(sum collective.Summer, p tune.Point, allowed float64) []float64 {
	if t.hasSteepFeature(t.l1.Residual(p.X, p.Gradient), allowed) {
		return nil
	}
	face := t.stepToFace(sum, p, nil)
	step, gap := face.Step, face.Gap+t.sparse.metric.hessian.Omitted(t.l1, p.X, p.Gradient)
	if gap <= allowed && t.curvature.IsWide() {
		newton := t.refineGap(sum, face, p, allowed)
		step, gap = newton.Step(), max(gap, newton.Gap())
	}
	feature, _ := t.problem.LargestMove(step, 0)
	if t.verdict = (Verdict{Gap: gap, Feature: feature}); !face.Solved {
		return nil
	}
	return step
}

// refineGap finds what the Hessian of a wide model leaves out, by conjugate gradients.
func (t *task) refineGap(sum collective.Summer, face *lasso.Face, p tune.Point, allowed float64) *tune.Newton {
	within := func(gradient []float64) []float64 {
		slope := make([]float64, len(gradient))
		face.Slope(slope, gradient, 1)
		return slope
	}
	newton := collective.Share(t.group, func() *tune.Newton {
		return tune.RefineGap(face, tune.Point{X: p.X, Value: math.Abs(p.Value), Gradient: within(p.Gradient)}, allowed)
	})
	for probe := newton.Probe(); probe != nil; probe = newton.Probe() {
		gradient := t.evaluate(sum, probe.X).Gradient
		newton = collective.Share(t.group, func() *tune.Newton { return newton.Observe(within(gradient)) })
		t.meter.ledger.spendOnTuning(newton.Work())
	}
	return newton
}

// damping is a measure of how far the tuning still holds the steps back.
func (t *task) damping() float64 {
	if tuner := t.sparse.tuner; tuner != nil && t.curvature.IsWide() {
		return tuner.Damping() + 1/tuner.Radius()
	} else if tuner != nil {
		return tuner.Damping()
	}
	return t.tuner.Damping()
}

// residual is F's shortest subgradient at a point.
func (t *task) residual(p tune.Point) float64 { return floats.Norm(t.l1.Residual(p.X, p.Gradient), 2) }
