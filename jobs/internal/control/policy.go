package control

import (
	"gradmesh/jobs/internal/curvature"
	"math"
)

// Steps are fractions of 1/λ, with λ the largest eigenvalue of the preconditioned
// Hessian. Gradient descent is stable below 2.
const (
	// longestPlain leaves a fifth to spare, as the power method finds λ from below.
	longestPlain = 1.6
	// longestNewton is short of a whole step, as the Hessian is sampled and a check old.
	longestNewton = 0.8
	// longestAsynchronous is a whole step, as turns correct it on the way and stale points take some back.
	longestAsynchronous = 1
	// firstPerMixing starts the step below the fraction of the nodes' disagreement that an
	// iteration removes. At ceilingPerMixing, asynchronous nodes begin to oscillate on a ring.
	firstPerMixing, ceilingPerMixing = 0.6, 1.1
)

const (
	// stepGrowth makes up for a halving in three checks. The ceiling grows slowly,
	// so that a step that failed is not tried again for eight.
	stepGrowth, ceilingGrowth = 1.25, 1.05
	// The ceiling after a rise lies between the halved step and the one that failed.
	stepCut, ceilingCut = 0.5, 0.7
	// firstDamping is for a start far from the optimum, and warmDamping for one whose curvature is nearly right.
	firstDamping, warmDamping = 0.1, 1e-10
	// dampingFall is faster than the curvature falls as a classifier grows certain, about threefold in a check.
	dampingFall = 8
	// leastDamping keeps a flat direction finite when the kernels' probabilities reach 0.
	leastDamping = 1e-100
	// Above cautiousDamping a model is within a factor of two of its most cautious.
	cautiousDamping = 0.5
)

const (
	// At the best momentum the slope along a move falls to about 1/e of what it was.
	// One that falls less shows too little momentum, and one that is gone too much.
	sluggishSlope, spentSlope = 0.4, 0.05
	// frictionChange is by how much 1 − momentum then shrinks or grows.
	frictionChange, mostMomentum = 0.7, 0.995
	// A check waits until the velocity has been forgotten so many times, as F need not fall sooner.
	forgettings, longestForgetting = 2, 40
	// longestInterval lets a job with a tiny step notice that it has converged.
	longestInterval = 1000
)

// Choices are what the control decides.
type Choices struct {
	// Step is a fraction of the longest that the model allows.
	Step float64
	// Damping is that of [curvature.Request].
	Damping float64
	// Momentum is the fraction of its velocity that a node keeps in an iteration.
	Momentum float64
}

// policy is the rules by which the Choices change. It knows nothing of vectors or nodes.
type policy struct {
	Choices
	// The step grows towards ceiling, and that towards longest.
	ceiling, longest float64
}

func newPolicy(c Config) policy {
	p := policy{Choices: Choices{Damping: firstDamping}, longest: longestNewton}
	mixing, stale := float64(c.Window), c.Asynchronous && c.Nodes > 1
	switch {
	case !c.Preconditions:
		p.longest = longestPlain
	case stale || c.Asynchronous && c.Window > 1:
		p.longest = longestAsynchronous
	}
	p.ceiling = p.longest
	if stale && c.Preconditions {
		p.ceiling = min(p.ceiling, ceilingPerMixing*mixing*c.MixingGap)
	}
	p.Step = min(p.ceiling, firstPerMixing*mixing*c.MixingGap)
	if c.Warm {
		p.Damping = warmDamping
	}
	return p
}

// cautions has the longest step and the least momentum for an inverse that is not fresh. A row
// whose margin has been shrinking curves F not at all until it is nearly misclassified, and
// then very much. Short steps bear that, and momentum lengthens them where nothing curves.
var cautions = map[curvature.Quality]Choices{
	curvature.Aged:  {Step: 0.5},
	curvature.Rough: {Step: 0.25, Momentum: 0.85},
}

func (p *policy) suit(quality curvature.Quality) {
	if c, ok := cautions[quality]; ok {
		p.Step, p.Momentum = min(p.Step, c.Step), max(p.Momentum, c.Momentum)
	}
}

func (p *policy) lengthenStep() {
	p.ceiling = min(p.ceiling*ceilingGrowth, p.longest)
	p.Step = min(p.Step*stepGrowth, p.ceiling)
}

func (p *policy) shortenStep() {
	p.ceiling, p.Step = ceilingCut*p.Step, stepCut*p.Step
	p.brake()
}

func (p *policy) trustModel() { p.Damping = max(p.Damping/dampingFall, leastDamping) }

// distrustModel takes back half of all falls of the damping.
func (p *policy) distrustModel() { p.Damping = math.Sqrt(p.Damping) }

func (p *policy) brake() { p.Momentum = max(0, 1-(1-p.Momentum)/frictionChange) }

// accelerate takes the fraction of F's slope along a move that was left at its end.
func (p *policy) accelerate(slopeLeft float64) {
	switch {
	case slopeLeft > sluggishSlope:
		p.Momentum = min(1-(1-p.Momentum)*frictionChange, mostMomentum)
	case slopeLeft < spentSlope:
		p.brake()
	}
}

// interval is the iterations in which a step covers a span.
func (p *policy) interval(span, step float64) int {
	iterations := span / step
	if p.Momentum > 0 {
		iterations = max(iterations*(1-p.Momentum), min(forgettings/(1-p.Momentum), longestForgetting))
	}
	return int(min(math.Ceil(iterations), longestInterval))
}
