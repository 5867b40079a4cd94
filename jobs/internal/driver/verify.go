package driver

import (
	"math"
	"slices"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/record"
	"gradmesh/jobs/internal/tune"
)

// A small gradient proves little: one column in large units, or a label's mean,
// can make up all of the first one. So a linear model that passes that test is
// also judged by Newton's step, which no choice of units changes.

// Verdict is what Newton's step last said of a task's model.
type Verdict struct {
	// Gap estimates F − F*. It is 0 until the gradient's test is met.
	Gap float64
	// Feature is the one most to blame if the model is not right, or -1.
	Feature int
	// Unrepresentable says that the optimum was found, but that float64 cannot hold it.
	Unrepresentable bool
}

const (
	// heavyTails is how much more a column may curve F than its usual entries would.
	heavyTails = 1e3
	// A step of the right model moves no row's margin by more than this. F's
	// quadratic model is then true to a tenth along it (Bach, "Self-concordant
	// analysis for logistic regression"); a far row could otherwise hide the gap.
	trustedMove = 0.1
	// leastTrustedMove serves tight tolerances. It lets a separation show that
	// rounding has begun to hide.
	leastTrustedMove = 1e-3
	// A step separates rows if it lowers no margin by more than this share of what it raises.
	separatingShare = 1e-4
	// leastSeparatingRise is well above the rounding of a margin.
	leastSeparatingRise = 1e-6
)

// verify returns the status with which a point ends the task, if any.
func (t *task) verify(sum collective.Summer, p tune.Point) record.Status {
	switch {
	case !t.goal.meetsTol(p):
		return ""
	case t.goal.constraint != nil && t.spec.Loss.Smooth() && t.problem.ConstrainedFall(p.X, p.Gradient) > t.goal.allowedGap(p.Value):
		t.verdict.Gap = t.problem.ConstrainedFall(p.X, p.Gradient)
		return ""
	case !t.hasNewtonStep():
		return record.Converged
	case t.l1 != nil:
		return t.verifySparse(sum, p)
	case t.problem.Separates(p.Value):
		t.verdict.Feature = -1
		return record.Separable
	}
	allowed := t.goal.allowedGap(p.Value)
	newton := t.estimateGap(sum, p, allowed)
	if newton == nil {
		return ""
	}
	near := newton.Gap() <= allowed
	if t.problem.Unbounded() || near && (t.spec.Loss.Counts() || t.spec.Loss.Classifies() && !t.penaltyBoundsGap(p)) {
		rise, fall := t.marginChanges(sum, p.X, newton.Step())
		// One far row also rises alone, but then the usual rows of its column hardly move.
		feature, usual := t.problem.LargestMove(newton.Step(), rise)
		if t.problem.Unbounded() && rise > leastSeparatingRise && fall <= separatingShare*min(rise, usual) {
			t.verdict.Feature = feature
			return record.Separable
		}
		near = near && max(rise, fall) <= min(trustedMove, max(leastTrustedMove, 1000*t.goal.tol))
	}
	if !near {
		return ""
	}
	return t.convergedIfRepresentable(p)
}

func (t *task) convergedIfRepresentable(p tune.Point) record.Status {
	if feature, found := t.problem.Unrepresentable(p.X, p.Value); found {
		t.verdict = Verdict{Feature: feature, Unrepresentable: true}
		return record.Stalled
	}
	return record.Converged
}

// estimateGap renews the verdict. It returns nil if the gradient alone shows a gap beyond that allowed.
func (t *task) estimateGap(sum collective.Summer, p tune.Point, allowed float64) *tune.Newton {
	if t.hasSteepFeature(p.Gradient, allowed) {
		return nil
	}
	newton := t.newton(sum, t.tuner, p, allowed)
	if newton.Doubtful() {
		newton = t.newton(sum, nil, p, allowed)
	}
	feature, _ := t.problem.LargestMove(newton.Step(), 0)
	t.verdict = Verdict{Gap: newton.Gap(), Feature: feature}
	return newton
}

// hasSteepFeature gives a verdict by the gradient alone. A wild row's curvature can
// round away that of all others, and so hide a gap from Newton.
func (t *task) hasSteepFeature(gradient []float64, allowed float64) bool {
	if !t.spec.Loss.Classifies() {
		return false
	}
	feature, fall := t.problem.SteepestFeature(gradient)
	if fall > heavyTails*allowed {
		t.verdict = Verdict{Gap: fall, Feature: feature}
	}
	return fall > heavyTails*allowed
}

func (t *task) newton(sum collective.Summer, tuner *tune.Tuner, p tune.Point, enough float64) *tune.Newton {
	return converse(t, sum, func() *tune.Newton { return tune.StartNewton(t.curvature, tuner, p, enough) })
}

func (t *task) hasNewtonStep() bool { return t.spec.Loss.Smooth() && t.goal.constraint == nil }

// penaltyBoundsGap reports that strong convexity alone proves F within tol of its
// optimum, which spares a pass over the rows in plain Go.
func (t *task) penaltyBoundsGap(p tune.Point) bool {
	return math.Pow(t.goal.stationarity(p), 2) <= 2*t.problem.Convexity()*t.goal.tol*p.Value
}

// marginChanges is the largest of all nodes'.
func (t *task) marginChanges(sum collective.Summer, x, step []float64) (rise, fall float64) {
	nodes := t.group.Size()
	all := sum(2*nodes, func(words []float64) {
		t.meter.pacer.begin()
		words[t.group.Rank()], words[nodes+t.group.Rank()] = t.part.Linear.MarginChanges(x, step)
		t.meter.spend(1)
	})
	both := collective.Share(t.group, func() [2]float64 { return [2]float64{slices.Max(all[:nodes]), slices.Max(all[nodes:])} })
	return both[0], both[1]
}
