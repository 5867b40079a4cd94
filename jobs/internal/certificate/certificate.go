// Package certificate says whether a point is the optimum, whoever found it, and
// when a task should give up.
//
// A small gradient proves little: one column in large units, or a label's mean,
// can make up all of the first one. So a linear model that passes that test is
// also judged by Newton's step, which no choice of units changes.
package certificate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/curvature"
	"gradmesh/jobs/internal/oracle"
	"gradmesh/jobs/internal/record"
)

// Verdict is what was last found of a task's model.
type Verdict struct {
	// Gap estimates F − F*. It is 0 until the gradient's test is met.
	Gap float64
	// Feature is the one most to blame if the model is not right, or -1.
	Feature int
	// Unrepresentable says that float64 cannot hold the optimum, or cannot see it.
	Unrepresentable bool
}

// Certificate is one node's. All nodes call it together.
type Certificate struct {
	Goal    *Goal
	Columns *Columns
	Oracle  *oracle.Oracle
	Model   curvature.Model
	// Prompt takes shortcuts, which would change the numbers of the papers' methods.
	Prompt bool

	Verdict Verdict
	// Newton is the step that the last call found, if any.
	Newton curvature.Step
	// escapes counts the latest calls whose step gained nothing but to push rows further out.
	escapes int
	// blindChecks counts the latest that found a hidden direction far better than the method's.
	blindChecks int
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
	// A step separates rows if it lowers no margin by more than this fraction of what it raises.
	separatingFraction = 1e-4
	// leastSeparatingRise is well above the rounding of a margin.
	leastSeparatingRise = 1e-6
	// Rows that are long separated may give way a little. Then it takes so many checks
	// in a row with no gap left, and a step that lowers no margin by more than this fraction.
	escapingChecks, escapingFraction = 4, 0.25
	// perfectFit is the fraction of F's first value that leaves ten digits of the labels.
	perfectFit = 1e-20
)

// Judge returns the status with which a point ends the task, if any.
func (c *Certificate) Judge(p oracle.Point) record.Status {
	g := c.Goal
	allowed := g.allowedGap(p.Value)
	c.Newton = curvature.Step{}
	switch {
	case c.Prompt && c.separates(p):
		return record.Separable
	case !g.MeetsTol(p):
		return ""
	case g.Constraint != nil && g.Loss.Smooth():
		if c.Verdict.Gap = c.Columns.ConstrainedFall(p.X, p.Gradient); c.Verdict.Gap > allowed {
			return ""
		}
		return record.Converged
	case !g.HasNewtonStep():
		return record.Converged
	case c.separates(p):
		return record.Separable
	}
	c.EstimateGap(p)
	if c.Newton.Move == nil || c.Newton.Unsolved {
		return ""
	}
	// F is never negative, so a perfect fit needs no estimate.
	perfect := c.Prompt && p.Value <= perfectFit*g.startValue
	near := perfect || c.Newton.Fall <= allowed
	if perfect && c.Columns.Unbounded {
		// Only counts of 0 have margins, and they are fitted only in the limit.
		if rise, _ := c.Oracle.MarginChanges(p.X, p.X); rise > 0 {
			return record.Separable
		}
	}
	if c.Columns.Unbounded || near && c.mayHideGap(p) {
		rise, fall := c.Oracle.MarginChanges(p.X, c.Newton.Move)
		// One far row also rises alone, but then the usual rows of its column hardly move.
		feature, usual := c.Columns.LargestMove(c.Newton.Move, rise)
		c.escapes++
		if !near || min(rise, usual) <= trustedMove || fall > escapingFraction*rise {
			c.escapes = 0
		}
		if c.Columns.Unbounded && (rise > leastSeparatingRise && fall <= separatingFraction*min(rise, usual) || c.Prompt && c.escapes == escapingChecks) {
			c.Verdict.Feature = feature
			return record.Separable
		}
		near = near && max(rise, fall) <= c.trustedMove()
	}
	if !near {
		return ""
	}
	if c.fallsUnseen(p, allowed) {
		return record.Stalled
	}
	if feature, found := c.Columns.Unrepresentable(p.X, p.Value); found {
		c.Verdict = Verdict{Feature: feature, Unrepresentable: true}
		return record.Stalled
	}
	return record.Converged
}

// separates reports that F is so low at a point that it has no optimum.
func (c *Certificate) separates(p oracle.Point) bool {
	separates := c.Goal.Tol > 0 && c.Goal.HasNewtonStep() && c.Columns.Separates(p.Value)
	if separates {
		c.Verdict.Feature = -1
	}
	return separates
}

func (c *Certificate) trustedMove() float64 {
	if c.Oracle.L1 != nil { // That leaves nothing to separate.
		return trustedMove
	}
	return min(trustedMove, max(leastTrustedMove, 1000*c.Goal.Tol))
}

// mayHideGap reports that a pass over the rows must show how far Newton's step moves them.
// A classifier is spared that by a bound of the step, or if strong convexity alone proves F within tol.
func (c *Certificate) mayHideGap(p oracle.Point) bool {
	g := c.Goal
	if !g.Loss.Classifies() {
		return c.Columns.LogLink
	}
	if c.Oracle.L1 != nil {
		return !(c.Newton.Reach <= trustedMove)
	}
	return !(math.Pow(g.Stationarity(p), 2) <= 2*c.Columns.Convexity*g.Tol*p.Value)
}

// EstimateGap renews the Verdict.
func (c *Certificate) EstimateGap(p oracle.Point) {
	allowed := c.Goal.allowedGap(p.Value)
	// A wild row's curvature can round away that of all others, and so hide a gap from Newton.
	if c.Goal.Loss.Classifies() {
		if feature, fall := c.Columns.SteepestFeature(c.Oracle.L1.Residual(p.X, p.Gradient)); fall > heavyTails*allowed {
			c.Verdict = Verdict{Gap: fall, Feature: feature}
			return
		}
	}
	c.Newton = c.Model.Newton(p, allowed)
	feature, _ := c.Columns.LargestMove(c.Newton.Move, 0)
	c.Verdict = Verdict{Gap: c.Newton.Fall, Feature: feature}
}

// Crawls takes the fall that the model promised at the last check. It reports that, for many checks, F could have fallen unseen by far more.
func (c *Certificate) Crawls(p oracle.Point, fall float64) bool {
	const farMore, patience = 1e3, 20
	enough := max(farMore*fall, c.Goal.allowedGap(p.Value))
	if _, promise, _ := c.Columns.HiddenStep(c.Oracle.L1, p); !(promise > enough) {
		c.blindChecks = 0
		return false
	}
	c.blindChecks++
	return c.blindChecks >= patience && c.fallsUnseen(p, enough)
}

// fallsUnseen reports, with a verdict, that F falls by more than so much where nearly collinear
// columns cancel. Under an L1 penalty the Hessian rounds that away, so no step will go there.
func (c *Certificate) fallsUnseen(p oracle.Point, enough float64) bool {
	// A wild row may curve F more than the step allows for.
	const trials, shortening = 3, 8
	step, promise, feature := c.Columns.HiddenStep(c.Oracle.L1, p)
	for trial := 0; trial < trials && promise > enough; trial++ {
		if fall := p.Value - c.Oracle.Evaluate(floats.AddTo(make([]float64, len(step)), p.X, step)).Value; fall > enough {
			c.Verdict = Verdict{Gap: fall, Feature: feature, Unrepresentable: true}
			return true
		}
		floats.Scale(1.0/shortening, step)
		promise /= shortening
	}
	return false
}

// Polish takes the Newton step that has just certified a small model, and up to so
// many in all, until rounding is all that they find.
func (c *Certificate) Polish(p oracle.Point, steps int) oracle.Point {
	const gainingFall = 0.5
	for step := c.Newton; step.Again != nil && step.Fall > 0 && steps > 0; steps-- {
		next := c.Oracle.Evaluate(c.Oracle.Along(p.X, 1, step.Move))
		if !(next.Value <= p.Value+c.Oracle.Rounding(p.Value)) || !c.Goal.MeetsTol(next) {
			break
		}
		if p = next; steps == 1 {
			break
		}
		last := step.Fall
		if step = step.Again(p); !(step.Fall < gainingFall*last) {
			break
		}
	}
	return p
}
