package tune

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	// firstFaceDamping is a share of each weight's own curvature. Below lastFaceDamping it is dropped.
	firstFaceDamping, lastFaceDamping = 1e-2, 1e-9
	// Blocks that leave out the Hessian between them take shorter steps, with momentum.
	blockFraction, blockMomentum = 0.6, 0.7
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
	damping           float64
	// inBlocks says that the face's Hessian is not whole. The spectrum is of use only then.
	inBlocks bool
	spectrum spectrum
}

// StartOnFaces is the FaceTuner of a method at p.
func StartOnFaces(c Config, p Point) *FaceTuner {
	t := &FaceTuner{config: c, best: p, spectrum: spectrum{largest: 1}}
	if t.ceiling = t.longestFraction(); c.IsStale() {
		t.ceiling = min(t.ceiling, ceilingPerMixing*float64(c.Window)*c.MixingGap)
	}
	t.fraction = min(t.ceiling, fractionPerMixing*float64(c.Window)*c.MixingGap)
	// A line search needs no damping, and a start near the optimum has the right curvature.
	if !c.Searches && !c.Quadratic && !c.Warm {
		if t.damping = firstFaceDamping; c.DampsRows() {
			t.damping = 1
		}
	}
	return t
}

func (t *FaceTuner) longestFraction() float64 {
	if t.config.Asynchronous && (t.config.Nodes > 1 || t.config.Window > 1) {
		return longestAsynchronous
	}
	return longestNewton
}

// Review takes the latest check. It reports that F has risen, so that the method must begin again at Best.
func (t *FaceTuner) Review(p Point) (backedOff bool) {
	if t.config.Step == 0 && !(p.Value <= t.best.Value+t.config.rounding(t.best.Value)) {
		if !t.config.DampsRows() || t.damping >= trustedBound {
			t.ceiling = ceilingAfterRise * t.fraction
			t.fraction *= fractionAfterRise
		}
		if t.config.DampsRows() {
			t.damping = raisedBound(t.damping)
		} else {
			t.damping = min(1, max(t.damping, firstFaceDamping/dampingAfterRise/dampingAfterRise)*dampingAfterRise)
		}
		return true
	}
	t.best = p
	t.ceiling = min(t.ceiling*ceilingGrowth, t.longestFraction())
	t.fraction = min(t.fraction*fractionGrowth, t.ceiling)
	if t.damping /= dampingFall; t.damping < lastFaceDamping {
		t.damping = 0
	}
	return false
}

// Take fits the step to a face at Best. If its Hessian is in blocks, that takes some gradients of F.
func (t *FaceTuner) Take(face Preconditioner, inBlocks bool, gradient func(x []float64) []float64) {
	if t.inBlocks = inBlocks && !t.config.Searches; !t.inBlocks {
		return
	}
	direction := firstDirection(t.best, face)
	if t.spectrum.direction != nil {
		floats.AddScaledTo(direction, t.spectrum.direction, 0.1, direction)
	}
	t.spectrum.direction = direction
	for range blockPowerSteps {
		d := newDifference(t.best, t.spectrum.direction)
		t.spectrum = t.spectrum.afterPowerStep(face, d.hessianTimes(gradient(d.end())))
	}
}

// Best is the lowest point that was checked.
func (t *FaceTuner) Best() Point { return t.best }

// Damping is 0 for a nil FaceTuner.
func (t *FaceTuner) Damping() float64 {
	if t == nil {
		return 0
	}
	return t.damping
}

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
		return blockMomentum
	}
	return 0
}

// Interval is the iterations until the next Review.
func (t *FaceTuner) Interval() int {
	if t.config.Searches {
		return 1
	}
	steps := newtonStepsPerReview
	if t.inBlocks {
		steps /= 1 - t.Momentum()
	}
	return int(min(math.Ceil(steps/cmp.Or(t.config.Step, t.fraction)), longestInterval))
}

// RefineGap is Newton's step within a face whose Hessian is in blocks. The point
// has F's gradient within the face, and so must the answers to its probes.
func RefineGap(face Preconditioner, at Point, enough float64) *Newton {
	n := &Newton{at: at, enough: enough}
	n.begin(face)
	return n
}
