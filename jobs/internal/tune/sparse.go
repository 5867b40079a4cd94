package tune

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/lasso"
)

const (
	// firstFaceDamping is a share of each weight's own curvature. Below lastFaceDamping it is dropped.
	firstFaceDamping, lastFaceDamping = 1e-2, 1e-9
	// A model is trusted if F falls by this share of what it foretells.
	trustedShare = 0.3
	// dampingRise is for a line search that was misled. It differs from the fall, so that the two do not cycle.
	dampingRise = 20
	// A long row that is fitted has no curvature to warn of its boundary, so steps are kept within a radius.
	firstRadius, largestRadius, radiusGrowth, radiusAfterRise = 4, 1e30, 1.5, 0.25
)

// For a Hessian in blocks.
const (
	// blockOverlap is how many times they may count the same fall.
	blockOverlap = 2
	// What they leave out takes shorter steps, with momentum, or some iterations of a line search's secant pairs.
	blockFraction, leastBlockMomentum, searchesPerFace = 0.6, 0.8, 10
	// blockPowerSteps follow the direction of the face before.
	blockPowerSteps = 3
)

// FaceTuner chooses the step on the faces of an L1 penalty, and how far their
// Hessian is damped. Every node has its own, and feeds it the same numbers.
type FaceTuner struct {
	config Config
	best   Point
	// fraction and ceiling are as in a Tuner.
	fraction, ceiling float64
	damping, radius   float64

	// promise is the fall that the face's model foretells.
	promise float64
	misled  bool
	// inBlocks says that the face's Hessian is not whole. The last two are of use only then.
	inBlocks bool
	spectrum spectrum
	momentum float64
}

// StartOnFaces is the FaceTuner of a method at p.
func StartOnFaces(c Config, p Point) *FaceTuner {
	t := &FaceTuner{config: c, best: p, radius: firstRadius, spectrum: spectrum{largest: 1}, momentum: leastBlockMomentum}
	if t.ceiling = c.longestWholeStep(); c.IsStale() {
		t.ceiling = min(t.ceiling, ceilingPerMixing*float64(c.Window)*c.MixingGap)
	}
	t.fraction = min(t.ceiling, fractionPerMixing*float64(c.Window)*c.MixingGap)
	// A start near the optimum has the right curvature.
	if !c.Quadratic && !c.Warm {
		if t.damping = firstFaceDamping; c.DampsRows() {
			t.damping = 1
		}
	}
	return t
}

// Review takes the latest check. It reports that F has risen, so that the method must begin again at Best.
func (t *FaceTuner) Review(p Point, penalty *lasso.Penalty) (backedOff bool) {
	fall, rounding := t.best.Value-p.Value, t.config.rounding(t.best.Value)
	t.misled = !(fall+rounding >= trustedShare*t.promise)
	if t.config.Step == 0 && !(fall >= -rounding) {
		if !t.config.DampsRows() || t.damping >= trustedBound {
			t.ceiling, t.fraction = ceilingAfterRise*t.fraction, fractionAfterRise*t.fraction
		}
		t.radius, t.momentum = radiusAfterRise*t.radius, max(leastBlockMomentum, 1-(1-t.momentum)/frictionChange)
		t.raiseDamping(dampingAfterRise)
		return true
	}
	if t.inBlocks {
		move, rise := floats.SubTo(make([]float64, len(p.X)), p.X, t.best.X), penalty.Change(t.best.X, p.X)
		t.momentum = adapted(t.momentum, leastBlockMomentum, (floats.Dot(p.Gradient, move)+rise)/(floats.Dot(t.best.Gradient, move)+rise))
	}
	t.best = p
	t.ceiling = min(t.ceiling*ceilingGrowth, t.config.longestWholeStep())
	t.fraction = min(t.fraction*fractionGrowth, t.ceiling)
	if t.misled {
		t.radius /= radiusGrowth
	} else {
		t.radius = min(t.radius*radiusGrowth, largestRadius)
	}
	if t.misled && t.config.Searches && !t.inBlocks {
		t.raiseDamping(dampingRise)
	} else if t.damping /= dampingFall; t.damping < lastFaceDamping {
		t.damping = 0
	}
	return false
}

func (t *FaceTuner) raiseDamping(factor float64) {
	if t.config.DampsRows() {
		t.damping = raisedBound(t.damping)
		return
	}
	t.damping = min(1, max(t.damping, lastFaceDamping*dampingAfterRise)*factor)
}

// Misled reports that the last Review found F fallen by far less than the face had promised.
func (t *FaceTuner) Misled() bool { return t.misled }

// Take fits the step to a face at Best. If its Hessian is in blocks, that takes some gradients of F.
func (t *FaceTuner) Take(face *lasso.Face, gradient func(x []float64) []float64) {
	if t.promise, t.inBlocks = face.Gap, !face.IsWhole(); t.inBlocks {
		t.promise /= blockOverlap
	}
	if !t.inBlocks || t.config.Searches {
		return
	}
	// The last direction may lack the weights that have just come in.
	const newShare = 0.1
	direction := firstDirection(t.best, face)
	if t.spectrum.direction != nil {
		floats.AddScaledTo(direction, t.spectrum.direction, newShare, direction)
	}
	t.spectrum.direction = direction
	for range blockPowerSteps {
		d := newDifference(t.best, t.spectrum.direction)
		t.spectrum = t.spectrum.afterPowerStep(face, d.hessianTimes(gradient(d.end())))
	}
}

// Best is the lowest point that was checked.
func (t *FaceTuner) Best() Point { return t.best }

// Damping is the share of each weight's largest curvature that is added to its latest.
func (t *FaceTuner) Damping() float64 { return t.damping }

// Radius is how far one weight's step may move a margin of a wide classifier.
func (t *FaceTuner) Radius() float64 { return t.radius }

// Step multiplies the face's preconditioner.
func (t *FaceTuner) Step() float64 {
	step := cmp.Or(t.config.Step, t.fraction)
	if t.inBlocks {
		step *= blockFraction / max(1, t.spectrum.largest)
	}
	return step
}

// Momentum is the share of its velocity that a node keeps in an iteration.
func (t *FaceTuner) Momentum() float64 {
	if t.inBlocks && t.config.Step == 0 {
		return t.momentum
	}
	return 0
}

// Interval is the iterations until the next Review.
func (t *FaceTuner) Interval() int {
	switch {
	case t.config.Searches && t.inBlocks:
		return searchesPerFace
	case t.config.Searches:
		return 1
	}
	interval := min(math.Ceil(newtonStepsPerReview/cmp.Or(t.config.Step, t.fraction)), longestInterval)
	if t.inBlocks {
		interval = max(interval, min(math.Ceil(forgettingsPerReview/(1-t.Momentum())), mostPerReview))
	}
	return int(interval)
}

// RefineGap is Newton's step within a face of a wide model. The point has F's
// gradient within the face, and so must the answers to its probes.
func RefineGap(face *lasso.Face, at Point, enough float64) *Newton {
	n := &Newton{at: at, enough: enough}
	n.begin(face)
	return n
}
