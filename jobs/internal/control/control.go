// Package control chooses a method's step, damping and momentum while it runs.
//
// It is a trust-region method in the form of Levenberg and Marquardt (Nocedal and
// Wright, "Numerical Optimization", sections 4.1 and 10.3), whose trial step is a
// stretch of the method's iterations. A [curvature.Model] promises a fall of F, and
// each check compares the actual fall with that.
//
//   - If F has fallen by a good part of the promise, the step grows and the damping falls.
//   - If not, the control searches along the model's own step. That is its Cauchy
//     point: the method goes on from there if it is lower, so no check is in vain.
//   - The search also tells what was at fault. If the model's step fails too, the
//     damping rises. If it holds, the nodes' step was too long for their network.
//
// Momentum makes up for what a model leaves out. It follows the slope that a stretch leaves.
package control

import (
	"cmp"
	"math"

	"gradmesh/jobs/internal/curvature"
	"gradmesh/jobs/internal/oracle"
)

// Config describes the method and its network.
type Config struct {
	// Step is the user's, which is never changed, or 0.
	Step float64
	// Preconditions says that the method takes a model's inverse, and Searches that it finds its own steps.
	Preconditions, Searches bool
	Asynchronous            bool
	// Window is how many times the nodes mix in an iteration, and MixingGap how
	// much of their disagreement each time removes.
	Nodes, Window int
	MixingGap     float64
	// Warm says that the start is the optimum of a problem much like this one.
	Warm bool
}

const (
	// goodRatio is the least fraction of its promise by which F must fall.
	goodRatio = 0.25
	// steepFall is the fraction of F above which a fall still changes the Hessian.
	steepFall = 1e-3
	// Nodes that mix less than ampleMixing in an iteration need every Review, as their safeguard.
	ampleMixing = 2.5
)

// Control is one node's. All nodes call it together, and reach the same choices.
type Control struct {
	config Config
	oracle *oracle.Oracle
	model  curvature.Model
	policy policy
	// best is the lowest point so far, and proposal the model's there.
	best     oracle.Point
	proposal curvature.Proposal
	// steep says that the last Review found F falling fast, and that no Refresh has followed.
	steep bool
}

// New makes a Control that has yet to Start or Resume.
func New(c Config, o *oracle.Oracle, model curvature.Model) *Control {
	return &Control{config: c, oracle: o, model: model, policy: newPolicy(c)}
}

// Start fits the model at the method's first point.
func (c *Control) Start(p oracle.Point) {
	c.proposal, c.best = c.model.Fit(p, curvature.Request{Damping: c.policy.Damping}), p
	c.suitProposal()
}

func (c *Control) suitProposal() {
	if c.Safeguards() {
		c.policy.suit(c.proposal.Quality)
	}
}

// Safeguards reports that the step is the control's to choose, so that it catches a divergence.
func (c *Control) Safeguards() bool { return c.config.Step == 0 }

// Review takes the point that the method has reached. It reports that the method must begin again at Best.
func (c *Control) Review(p oracle.Point) (restart bool) {
	// A review that is cut short must leave no trace.
	next, request := *c, curvature.Request{Iterations: c.Interval()}
	// A dear model may still have the damping of an earlier check. That is the one that was tried.
	next.policy.Damping = cmp.Or(c.proposal.Damping, c.policy.Damping)
	next.steep = false
	switch {
	case c.keepsPromise(p) || !c.Safeguards() && !c.config.Searches:
		next.accept(p)
	case c.config.Searches:
		next.best, request.Misled = p, true
		next.policy.distrustModel()
	default:
		restart = next.fallBack(p, &request)
	}
	request.Damping = next.policy.Damping
	next.proposal = c.model.Fit(next.best, request)
	next.suitProposal()
	*c = next
	return restart
}

// fallTo gives a point the benefit of rounding.
func (c *Control) fallTo(p oracle.Point) float64 {
	return c.best.Value - p.Value + c.oracle.Rounding(c.best.Value)
}

func (c *Control) keepsPromise(p oracle.Point) bool { return c.fallTo(p) >= goodRatio*c.proposal.Fall }

func (c *Control) accept(p oracle.Point) {
	c.policy.lengthenStep()
	c.policy.trustModel()
	if c.config.Preconditions && c.Safeguards() {
		before, after := c.oracle.Slopes(c.best.X, c.oracle.Difference(c.best.X, p.X), c.best.Gradient, p.Gradient)
		c.policy.accelerate(after / before)
	}
	c.steep = c.fallTo(p) > steepFall*math.Abs(p.Value)
	c.best = p
}

// fallBack follows a stretch that has broken the promise. It reports that a point other than its end is the best.
func (c *Control) fallBack(p oracle.Point, r *curvature.Request) (restart bool) {
	lowest, rose := c.best, !(c.fallTo(p) >= 0)
	if c.proposal.Move != nil {
		var length float64
		lowest, length = c.oracle.Search(c.best, c.proposal.Move)
		r.Misled = length < 1
	}
	if rose {
		r.Rejected = &p
		// A model that is damped so far, or not at all, cannot be trusted less.
		if !r.Misled || c.proposal.Damping == 0 || c.proposal.Damping > cautiousDamping {
			c.policy.shortenStep()
		}
	}
	if r.Misled {
		c.policy.distrustModel()
	} else {
		c.policy.trustModel()
	}
	if !rose && p.Value <= lowest.Value {
		c.best = p
		return false
	}
	c.best = lowest
	return true
}

// Refresh takes the place of every other Review of asynchronous nodes while the optimum
// is far off, and reports that it has. It renews the inverse, and spares the gradient.
func (c *Control) Refresh(x []float64) bool {
	model, ok := c.model.(curvature.Refresher)
	if !ok || !c.steep || c.proposal.Damping == 0 || !c.config.Asynchronous || float64(c.config.Window)*c.config.MixingGap < ampleMixing {
		return false
	}
	c.policy.trustModel()
	c.proposal.Inverse, c.proposal.Damping, c.steep = model.Refresh(x, c.policy.Damping), c.policy.Damping, false
	return true
}

// Best is the lowest point that a safeguarded method has reached, and else its latest.
func (c *Control) Best() oracle.Point { return c.best }

// Proposal is the model's at Best.
func (c *Control) Proposal() curvature.Proposal { return c.proposal }

// Choices have the Step that multiplies the Proposal's Inverse.
func (c *Control) Choices() Choices {
	return Choices{Step: c.step() / c.proposal.Overshoot, Damping: c.proposal.Damping, Momentum: c.policy.Momentum}
}

func (c *Control) step() float64 { return cmp.Or(c.config.Step, c.policy.Step) }

// Interval is the iterations until the next Review.
func (c *Control) Interval() int { return c.policy.interval(c.proposal.Span, c.step()) }
