package tune

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/wide"
)

// A wide model's preconditioner is built by all nodes together, and is neither
// exact nor always up to date. Momentum makes up for that.

// largestMatrix is the order of the largest Hessian that every node factors at
// each review. It keeps a few copies, of 12 MB each.
const largestMatrix = 1200

const (
	// longestWide is a classifier's step. A long row whose margin has been shrinking
	// curves F not at all until it is nearly misclassified, and then very much. Short
	// steps bear that, and leastMomentum lengthens them again where nothing curves.
	longestWide, leastMomentum = 0.33, 0.7
	// Nodes with stale values gain less from a step, and feel their own rows more.
	longestStaleWide, leastStaleMomentum = 0.25, 0.85
	mostMomentum                         = 0.995
	// momentumAfterRise lets rows meet their boundaries slowly, and brings the next build
	// sooner. It stays so low until F falls by less than settlingFall of itself in a review.
	momentumAfterRise, settlingFall = 0.5, 1e-5
	// tellingRise is the most, as a share of F, at a point whose rows are worth knowing.
	tellingRise = 0.01
	// frictionChange is by how much 1 − momentum shrinks or grows at a review.
	frictionChange = 0.7
	// At the best momentum the slope along a review's move falls to about 1/e of what
	// it was. One that falls less shows too little momentum, and one that is gone too much.
	sluggishSlope, spentSlope = 0.4, 0.05
	// A review waits until the velocity has been forgotten so many times, as F need not fall sooner.
	forgettingsPerReview, fewestPerReview, mostPerReview = 2, 5, 40
	// firstWideDamping is small, as damping stiffens directions that only the penalty curves.
	firstWideDamping = 0.003
	// wideCeilingGrowth is quick, as what failed was mostly a row that the next preconditioner knows.
	wideCeilingGrowth = 1.1
	// A classifier's λ is believed up to a bound at first, and then within a factor of the last.
	firstEigenvalue, firstRoughEigenvalue, eigenvalueChange = 32, 1000, 1.5
	// A preconditioner serves until the iterations have cost this share of its building,
	buildShare = 0.4
	// and until F has fallen by changingFall of itself or they have cost idleBuildShare.
	changingFall, idleBuildShare = 1e-4, 3
	// longestAge is the most iterations that are spent to pay for a preconditioner that is wanted.
	longestAge = 50
	// A move that leaves stuckSlope of the slope, while F hardly falls, is held back
	// by the damping of a wild row. That then falls by a further factor.
	stuckSlope, stuckDampingFall = 0.8, 64
	// passWork prices an iteration's passes over the model, for each weight.
	passWork = 60
)

// Factors reports that a Hessian of that order is factored by every node, at each review.
func Factors(order int) bool { return order <= largestMatrix }

// IsWide reports a linear model whose preconditioner comes from package wide.
func (c Config) IsWide() bool { return c.Outputs > 0 && !Factors(c.Dim) }

// recipe is all that a wide preconditioner depends on, so that a resumed job can build it again.
type recipe struct {
	wide.Recipe
	// value is F at the time.
	value float64
	// age is the iterations that were planned since it was built.
	age float64
}

func (t *Tuner) isWide() bool { return t.config.Precondition && t.config.IsWide() }

// Momentum is the share of its velocity that a node keeps in an iteration.
func (t *Tuner) Momentum() float64 { return t.momentum }

func (t *Tuner) leastMomentum() float64 {
	if t.config.Quadratic || t.config.Step != 0 {
		return 0
	}
	if t.config.IsStale() {
		return leastStaleMomentum
	}
	return leastMomentum
}

func (t *Tuner) keepsSecants() bool {
	inverse, built := t.base.(wide.Inverse)
	return built && inverse.Rough()
}

func (t *Tuner) hasSteepRows() bool {
	inverse, built := t.base.(wide.Inverse)
	return built && inverse.HasSteepRows()
}

// isClose reports a preconditioner that was near the inverse Hessian when it was built.
// Only its age then limits the progress, and momentum makes up for little.
func (t *Tuner) isClose() bool { return len(t.sketch()) > 0 }

func (t *Tuner) sketch() []float64 {
	if inverse, built := t.base.(wide.Inverse); built {
		return inverse.Sketch()
	}
	return nil
}

func (t *Tuner) planBuild(other []float64) {
	t.recipe = recipe{Recipe: wide.Recipe{X: t.best.X, Other: other, Damping: t.damping, Sketch: t.sketch()}, value: t.best.Value}
	t.agenda.build = true
}

// Adopt takes the answer to a Probe for an Inverse.
func (t *Tuner) Adopt(inverse wide.Inverse) *Tuner {
	t = t.successor()
	t.base, t.agenda.build = inverse, false
	return t.withNextProbe()
}

// reviewWide follows a review that went well, so many iterations after the point from.
func (t *Tuner) reviewWide(from Point, iterations int) {
	slope := func(gradient []float64) float64 { return floats.Dot(gradient, t.best.X) - floats.Dot(gradient, from.X) }
	slopeLeft := slope(t.best.Gradient) / slope(from.Gradient)
	stuck := slopeLeft > stuckSlope && t.fall < changingFall*math.Abs(t.best.Value)
	unsettled := t.momentum < t.leastMomentum() && t.fall > settlingFall*math.Abs(t.best.Value)
	if t.config.Step == 0 && !unsettled && (!stuck || t.config.Quadratic || t.damping < dampingRounding) {
		t.momentum = adapted(t.momentum, min(t.momentum, t.leastMomentum()), slopeLeft)
	}
	if t.recipe.age += float64(iterations); t.buildIsDue(stuck) {
		if t.damping /= dampingFall; stuck {
			t.damping /= stuckDampingFall
		}
		t.damping = max(t.damping, dampingUnderflow)
		// Steep rows that were remembered would stay pinned where they are.
		if t.hasSteepRows() {
			t.planBuild(nil)
		} else {
			t.planBuild(from.X)
		}
		t.measureSpectrum(laterPowerSteps)
	}
}

// buildIsDue once the last one has paid for itself, if the Hessian has changed.
// That of a wild row changes while F does not, so there is one anyway when it costs little.
func (t *Tuner) buildIsDue(stuck bool) bool {
	c, inverse := t.config, t.base.(wide.Inverse)
	iteration := c.GradientWork + float64(c.Window)*(inverse.Work()+passWork*float64(c.Dim))
	paid := t.recipe.age * iteration / inverse.BuildWork()
	switch {
	case c.Quadratic:
		return false
	case stuck, t.recipe.value-t.best.Value > changingFall*math.Abs(t.best.Value):
		return paid >= buildShare || t.recipe.age >= longestAge
	}
	return paid >= idleBuildShare
}

// adapted is the momentum after a move that has left a share of the slope along it.
func adapted(momentum, least, slopeLeft float64) float64 {
	switch {
	case slopeLeft > sluggishSlope:
		return min(1-(1-momentum)*frictionChange, mostMomentum)
	case slopeLeft < spentSlope:
		return max(1-(1-momentum)/frictionChange, least)
	}
	return momentum
}

// believed bounds what the power method found. Few steps find λ from below, and a
// difference of gradients that crosses a wild row's bend finds it far too high.
func (t *Tuner) believed(found, earlier float64) float64 {
	switch {
	case t.config.Quadratic:
		return max(1, found)
	case t.reviews == 0 && t.keepsSecants():
		return max(1, min(found, firstRoughEigenvalue))
	case t.reviews == 0:
		return max(1, min(found, firstEigenvalue))
	}
	return max(1, earlier/t.eigenvalueFall(), min(found, earlier*eigenvalueChange))
}

// eigenvalueFall lets the step of stale nodes grow only slowly. While the model
// moves far, a long row that met its boundary at speed would throw the others over theirs.
func (t *Tuner) eigenvalueFall() float64 {
	if t.config.IsStale() {
		return eigenvalueChange
	}
	return 2 * eigenvalueChange
}

// caution shortens the step where single rows matter. A node feels one of its own
// Crowding times as strongly as the mean model does.
func (t *Tuner) caution() float64 {
	if t.hasSteepRows() && t.config.Step == 0 && !t.config.Quadratic {
		return math.Sqrt(max(1, t.config.Crowding))
	}
	return 1
}

// backOffWide builds a preconditioner that also knows the rows of the point that failed.
func (t *Tuner) backOffWide(failed Point) {
	// An ordinary row raises F a little. A wild one must be held by the damping.
	if !(failed.Value < 2*t.best.Value) {
		t.damping = min(t.damping*dampingAfterRise, firstWideDamping)
	}
	switch {
	case t.config.Quadratic:
		t.momentum = max(0, 1-(1-t.momentum)/frictionChange)
	case !(failed.Value <= math.MaxFloat64):
		t.planBuild(nil)
	case t.isClose():
		t.planBuild(t.towards(failed))
		t.momentum = min(t.momentum, momentumAfterRise)
	default:
		t.planBuild(failed.X)
	}
}

// towards is a point on the way to one that failed, at which F has hardly risen. Further
// on, rows have thrown each other about, and their curvature would only hold the model still.
func (t *Tuner) towards(failed Point) []float64 {
	move := floats.SubTo(make([]float64, len(failed.X)), failed.X, t.best.X)
	return floats.AddScaledTo(move, t.best.X, min(1, tellingRise*math.Abs(t.best.Value)/(failed.Value-t.best.Value)), move)
}

func (t *Tuner) wideInterval() int {
	return max(fewestPerReview, min(int(math.Ceil(forgettingsPerReview/(1-t.momentum))), mostPerReview))
}
