// Package tune chooses the step and the preconditioner of a gradient-tracking
// method while it runs, from statistics of the whole data set.
//
// A Tuner never changes and calls no one. Its caller answers each [Probe], and
// gets the next Tuner. All nodes feed theirs the same numbers, and so reach the
// same choices; the nodes of a simulation can share one.
package tune

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
)

// Point is F at one model. Its slices are shared, and never written.
type Point struct {
	X        []float64
	Value    float64
	Gradient []float64
	// Curvature is the mean of what the Tuner's NextCurvature gave, or empty.
	Curvature []float64
}

// Config describes the problem and the method.
type Config struct {
	// Step is the user's step, or 0 to have it chosen.
	Step         float64
	Precondition bool
	// Outputs is that of a linear model, or 0 if the objective's curvature is unknown.
	Outputs int
	// Quadratic says that the curvature is the same everywhere.
	Quadratic bool
	// Bounded says that the loss is so. It is then damped by its own bound, where the model is.
	Bounded bool
	// Penalty is the penalty's second derivative in two features of a linear model, for each output.
	Penalty func(i, j int) float64
	// Convexity is a lower bound of a wide model's curvature, or 0.
	Convexity float64
	// Indicators marks the features that hold only 0 and 1.
	Indicators []bool
	// FirstValue is F at the start.
	FirstValue float64
	Dim, Nodes int
	// Window is how many times the nodes mix in an iteration, and MixingGap how
	// much of their disagreement each time removes.
	Window       int
	MixingGap    float64
	Asynchronous bool
	// Crowding is the nodes over those that the mean node averages with, itself included.
	Crowding float64
	// Searches says that the method finds its own steps, and wants only the preconditioner.
	Searches bool
	// Warm says that the start is the optimum of a problem much like this one.
	Warm bool
	// GradientWork is the multiply-adds of a gradient, on the mean node.
	GradientWork float64
}

// Preconditioner is a positive definite approximation of the Hessian's inverse.
// It is safe to share between the nodes of a simulation.
type Preconditioner interface {
	// Apply allows dst to be src.
	Apply(dst, src []float64)
	// Work is the multiply-adds of one Apply.
	Work() float64
}

// Tuner holds the choices, and the best point so far to fall back on.
type Tuner struct {
	config Config
	// hessian is nil unless a small linear model is preconditioned.
	hessian *wholeHessian
	best    Point

	// curvature is the latest, and origin that at zero. Damping adds a multiple of
	// the second to the first, which may be far flatter than the way ahead.
	curvature, origin []float64
	damping           float64
	// traces is the origin as it was measured, if that is the whole Hessian.
	traces []float64
	// base is the inverse of the damped curvature, or nil.
	base     Preconditioner
	spectrum spectrum
	secants  secantPairs
	// These two are a wide model's.
	recipe   recipe
	momentum float64
	// reviews counts those that went well; at nextRefresh, base and spectrum are renewed.
	reviews, nextRefresh float64

	// fraction is the step as a share of 1/λ, with λ the largest eigenvalue of the
	// preconditioned Hessian. It grows towards ceiling, which a back-off lowers.
	fraction, ceiling float64

	agenda agenda
	// fall is that of F at the last review, or 0 after a refresh or a back-off.
	fall      float64
	work      float64
	backedOff bool
}

func newTuner(c Config) *Tuner {
	t := &Tuner{config: c, damping: 1, spectrum: spectrum{largest: 1}}
	switch {
	case t.isWide():
		t.damping, t.momentum = firstWideDamping, t.leastMomentum()
	case c.Precondition && c.Outputs > 0:
		if t.hessian = hessianFor(c); c.Warm {
			t.damping = warmDamping
		}
	}
	if c.Quadratic {
		t.damping = 0
	}
	t.ceiling = t.longestFraction()
	if t.config.IsStale() && c.Precondition {
		t.ceiling = min(t.ceiling, ceilingPerMixing*float64(c.Window)*c.MixingGap)
	}
	t.fraction = min(t.ceiling, fractionPerMixing*float64(c.Window)*c.MixingGap)
	return t
}

// Start is the Tuner of a method at p.
func Start(c Config, p Point) *Tuner { return newTuner(c).startAt(p) }

func (t *Tuner) startAt(p Point) *Tuner {
	if t.best = p; t.isWide() {
		t.planBuild(nil)
	}
	t.measureSpectrum(firstPowerSteps)
	return t.withNextProbe()
}

// successor is a copy that may be changed, until it is handed out.
func (t *Tuner) successor() *Tuner {
	next := *t
	next.work = 0
	return &next
}

// Work is the multiply-adds that a node spends to get from the Tuner before to this one.
func (t *Tuner) Work() float64 { return t.work }

// longestFraction is the step that a network which mixed at once would allow.
func (t *Tuner) longestFraction() float64 {
	switch {
	case !t.config.Precondition:
		return longestPlain
	case t.isWide() && !t.config.Quadratic && t.config.IsStale():
		return longestStaleWide
	case t.isWide() && !t.config.Quadratic:
		return longestWide
	}
	return t.config.longestWholeStep()
}

// longestWholeStep is that for a whole Hessian.
func (c Config) longestWholeStep() float64 {
	if c.IsStale() || c.Asynchronous && c.Window > 1 {
		return longestAsynchronous
	}
	return longestNewton
}

// IsStale reports that the nodes step on old values of each other.
func (c Config) IsStale() bool { return c.Asynchronous && c.Nodes > 1 }

// DampsRows reports that the damping is in the Hessian as it is measured.
func (c Config) DampsRows() bool { return c.Bounded && !c.IsWide() }

// reviewIsDear reports that one costs several iterations: for its products with the Hessian, or to factor that.
func (t *Tuner) reviewIsDear() bool {
	return t.extrapolates() || t.hessian.invertWork() > dearFactoring*(t.config.GradientWork+float64(t.config.Window)*t.base.Work())
}

// exact reports that the preconditioner inverts the whole Hessian.
func (t *Tuner) exact() bool { return t.hessian != nil }

// refreshDue spaces out the power steps for a program's own objective, whose
// secant pairs gain from the scale's staying the same.
func (t *Tuner) refreshDue() bool {
	if t.exact() {
		return !t.config.Quadratic
	}
	return t.reviews >= t.nextRefresh
}

// NextCurvature is how to measure that of the Point for the next Review, or nil if it needs none.
func (t *Tuner) NextCurvature() *Gauge {
	if !t.exact() || t.config.Quadratic {
		return nil
	}
	return t.gauge(t.damping / dampingFall)
}

// gauge damps only a Bounded loss. The others get their damping from the origin.
func (t *Tuner) gauge(damping float64) *Gauge {
	if !t.config.Bounded {
		damping = 0
	}
	return t.hessian.gauge(damping)
}

// Review takes the latest check.
func (t *Tuner) Review(p Point) *Tuner {
	t = t.successor()
	if t.backedOff = false; t.config.Step == 0 && !(p.Value <= t.best.Value+t.config.rounding(t.best.Value)) {
		t.backOff(p)
		return t.withNextProbe()
	}
	refresh, from, iterations := t.refreshDue(), t.best, t.Interval()
	if t.extrapolates() {
		t.agenda.secantFrom = t.best.X
	}
	t.best, t.fall = p, t.best.Value-p.Value
	t.reviews++
	growth := ceilingGrowth
	if t.isWide() {
		growth = wideCeilingGrowth
	}
	t.ceiling = min(t.ceiling*growth, t.longestFraction())
	t.fraction = min(t.fraction*fractionGrowth, t.ceiling)
	if t.isWide() {
		t.reviewWide(from, iterations)
	} else if refresh {
		if len(p.Curvature) > 0 {
			t.takeCurvature(p.Curvature)
		}
		t.measureSpectrum(laterPowerSteps)
		t.nextRefresh = t.reviews * refreshSpacing
	}
	return t.withNextProbe()
}

func (t *Tuner) takeCurvature(curvature []float64) {
	t.curvature, t.damping = curvature, max(t.damping/dampingFall, t.leastDamping(curvature))
	t.invert()
}

// Refresh takes a curvature between reviews, as NextCurvature says to measure it.
func (t *Tuner) Refresh(curvature []float64) *Tuner {
	t = t.successor()
	t.takeCurvature(curvature)
	t.fall, t.backedOff = 0, false
	return t
}

// GainsFromRefresh reports that the last review found F still falling so fast
// that the whole Hessian, more than the step, limits the progress.
func (t *Tuner) GainsFromRefresh() bool {
	return t.exact() && !t.config.Quadratic && t.fall > steepFall*math.Abs(t.best.Value)
}

// rounding is the rise of F from a value that means nothing.
func (c Config) rounding(value float64) float64 {
	if value = math.Abs(value); c.Quadratic || c.Bounded {
		return max(valueRounding*value, residualRounding*math.Sqrt(value*c.FirstValue))
	}
	return valueRounding * value
}

// leastDamping follows a curvature that has fallen far, as when a row with a wild entry has been fitted.
func (t *Tuner) leastDamping(curvature []float64) float64 {
	fallen := floats.Norm(curvature, math.Inf(1)) / floats.Norm(t.origin, math.Inf(1))
	if !(fallen < usualFall) {
		return dampingRounding
	}
	return max(dampingRounding*fallen/usualFall, dampingUnderflow)
}

// backOff cannot know whether the step or the curvature was at fault, so it
// trusts both less.
func (t *Tuner) backOff(failed Point) {
	t.backedOff, t.fall, t.secants = true, 0, nil
	dampsRows := t.config.DampsRows() && t.exact()
	if !dampsRows || t.damping >= trustedBound {
		t.ceiling = ceilingAfterRise * t.fraction
		t.fraction *= fractionAfterRise
	}
	if t.isWide() {
		t.backOffWide(failed)
		return
	}
	if dampsRows {
		t.damping, t.curvature = raisedBound(t.damping), nil
		return
	}
	t.damping, t.nextRefresh = min(1, t.damping*dampingAfterRise), 0
	t.invert()
}

// raisedBound is a Bounded loss's damping after a rise.
func raisedBound(damping float64) float64 {
	return min(1, max(damping*boundAfterRise, leastBoundAfterRise))
}

// BackedOff reports that the Review which gave this Tuner found F risen. The
// method must begin again at Best.
func (t *Tuner) BackedOff() bool { return t.backedOff }

// extrapolates reports that secant pairs correct the preconditioner.
func (t *Tuner) extrapolates() bool {
	return t.config.Precondition && !t.exact() && !t.config.Searches && (!t.isWide() || t.keepsSecants())
}

func (t *Tuner) invert() {
	if t.exact() {
		t.work += t.hessian.invertWork()
		damped := t.curvature
		if !t.config.Bounded {
			damped = floats.AddScaledTo(make([]float64, len(t.origin)), t.curvature, t.damping, t.origin)
		}
		t.base = t.hessian.invert(damped)
	}
}

// measureSpectrum plans to find how long a step the preconditioner allows.
func (t *Tuner) measureSpectrum(powerSteps int) {
	if !t.exact() && !t.config.Searches {
		t.agenda.powerSteps, t.agenda.earlierEigenvalue = powerSteps, t.spectrum.largest
	}
}

// Damping is the share of the first curvature that is still added to the latest. It is 0 for a nil Tuner.
func (t *Tuner) Damping() float64 {
	if t == nil {
		return 0
	}
	return t.damping
}

// Best is the lowest point that was checked.
func (t *Tuner) Best() Point { return t.best }

// Tuning is the present step and preconditioner, which is nil for none.
func (t *Tuner) Tuning() (step float64, p Preconditioner) {
	switch {
	case !t.config.Precondition:
		return t.fraction / t.spectrum.largest, nil
	case t.extrapolates():
		return t.step(), corrected{t.base, 1 / (t.spectrum.largest * t.caution()), t.secants}
	case t.isWide():
		return t.step() / (t.spectrum.largest * t.caution()), t.base
	}
	return t.step(), t.base
}

func (t *Tuner) step() float64 { return cmp.Or(t.config.Step, t.fraction) }

// Interval is the iterations until the next Review.
func (t *Tuner) Interval() int {
	if t.isWide() {
		return t.wideInterval()
	}
	steps := newtonStepsPerReview
	if !t.config.Precondition {
		steps = plainStepsPerReview
	} else if t.config.IsStale() && t.reviewIsDear() {
		steps = dearStepsPerReview
	}
	return int(min(math.Ceil(steps/t.step()), longestInterval))
}
