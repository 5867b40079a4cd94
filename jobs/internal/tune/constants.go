package tune

// Steps are fractions of 1/λ, with λ the largest eigenvalue of the preconditioned
// Hessian. Gradient descent is stable below 2.
const (
	// longestPlain leaves a fifth to spare, as the power method finds λ from below.
	longestPlain = 1.6
	// longestNewton is short of a whole step, as the Hessian is sampled and a review old.
	longestNewton = 0.8
	// longestAsynchronous is a whole step, as turns correct it on the way and stale
	// points take some back. A third more is quicker at even speeds, but overshoots with a slow node.
	longestAsynchronous = 1
	// fractionPerMixing starts the step below the share of the nodes' disagreement
	// that an iteration removes. A longer one drives them apart.
	fractionPerMixing = 0.6
	// ceilingPerMixing is where asynchronous nodes begin to oscillate, on a ring.
	ceilingPerMixing = 1.1
)

// warmDamping is the first, where the curvature at the start is nearly that at the optimum.
const warmDamping = 1e-4

// After a review that went well.
const (
	// fractionGrowth makes up for one back-off in three reviews.
	fractionGrowth = 1.25
	// ceilingGrowth is slow, so that a step that failed is not tried again for eight reviews.
	ceilingGrowth = 1.05
	// dampingFall is faster than the curvature falls as a classifier grows certain,
	// about threefold in a review, so the damping soon stops holding the steps back.
	dampingFall = 8
	// dampingRounding is where the damping stops falling, lost in the rounding of a
	// curvature that has fallen to no less than usualFall of its first size.
	dampingRounding = 1e-15
	usualFall       = 1e-3
	// dampingUnderflow keeps a flat direction finite when the kernels' probabilities reach 0.
	dampingUnderflow = 1e-100
	// refreshSpacing makes the refreshes of an approximation grow with the logarithm of the run.
	refreshSpacing = 1.25
)

// After a review that found F risen.
const (
	// valueRounding is the relative rise that a sum of millions of losses can show by rounding.
	valueRounding = 1e-12
	// residualRounding is that of an output, relative to the labels. It rules when the residuals are far smaller.
	residualRounding = 4e-15
	// fractionAfterRise halves the step, as backtracking does.
	fractionAfterRise = 0.5
	// ceilingAfterRise lies between the halved step and the one that failed.
	ceilingAfterRise = 0.7
	// dampingAfterRise takes back two falls: the last, and the one that led up to it.
	dampingAfterRise = dampingFall * dampingFall
	// A Bounded loss's curvature is to blame, and not the step, while its damping is below trustedBound.
	trustedBound = 0.5
	// That damping then rises by boundAfterRise, and to leastBoundAfterRise at least.
	boundAfterRise, leastBoundAfterRise = dampingAfterRise, 1e-4
)

// A review costs a gradient or more, so it waits for progress that is worth one.
const (
	// newtonStepsPerReview is about as far as one Hessian holds.
	newtonStepsPerReview = 2.0
	// dearStepsPerReview is for asynchronous nodes whose review costs dearFactoring iterations or more.
	dearStepsPerReview = 4.0
	dearFactoring      = 2
	// steepFall is the share of F above which a fall still changes the Hessian.
	steepFall = 1e-3
	// plainStepsPerReview keeps the cost of the reviews of cheap steps near a fifth.
	plainStepsPerReview = 20.0
	// longestInterval lets a job with a tiny step notice that it has converged.
	longestInterval = 1000
)

// The power method takes a gradient for each step.
const (
	// firstPowerSteps is enough for a step size, which needs one digit.
	firstPowerSteps = 8
	// laterPowerSteps follow a direction that has moved only a little.
	laterPowerSteps = 2
)
