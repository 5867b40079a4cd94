// Package curvature has the quadratic models of F that guide a method.
//
// A [Model] proposes a step with the fall of F that it promises, and gives the
// method its inverse Hessian as a preconditioner. The size of a problem chooses the
// model, and nothing else:
//
//	whole     every node factors the whole Hessian, at each check
//	divided   the nodes build an inverse together, now and then; see package wide
//	faces     either size under an L1 penalty; see package lasso
//	identity  a multiple of it, for a program's own objective and for plain methods
package curvature

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/lasso"
	"gradmesh/jobs/internal/oracle"
	"gradmesh/jobs/internal/wide"
	"gradmesh/kernels"
	"gradmesh/kernels/hugepage"
)

// Model is one node's copy of a quadratic model. All nodes call it together.
type Model interface {
	// Evaluate is the oracle's, and measures in the same sum what Fit will want at x.
	Evaluate(x []float64) oracle.Point
	// Fit moves the model to a point.
	Fit(at oracle.Point, r Request) Proposal
	// Newton is the undamped step from a point of a linear model. It need not be
	// refined once its fall exceeds enough.
	Newton(at oracle.Point, enough float64) Step
	// State names all that Resume needs, for saving and for loading.
	State() State
	// Resume repeats the last Fit from a loaded State, if that is whole.
	Resume(at oracle.Point, damping float64) (p Proposal, ok bool)
}

// Refresher is a Model whose inverse can be renewed with one sum and no gradient.
type Refresher interface {
	// Refresh measures each node's rows at that node's own x.
	Refresh(x []float64, damping float64) Inverse
}

// State points at a model's numbers and vectors, by their names in a checkpoint.
type State struct {
	Numbers map[string]*float64
	Vectors map[string]*[]float64
}

// Request says what has happened since the last Fit.
type Request struct {
	// Damping is the fraction of a cautious curvature to add to the true one, which
	// may be far flatter than the way ahead. At 1 a whole step hardly overshoots.
	Damping    float64
	Iterations int
	// Misled says that F fell by far less than the last step promised.
	Misled bool
	// Rejected, unless it is nil, is a point at which F had risen.
	Rejected *oracle.Point
}

// Step minimizes a quadratic model.
type Step struct {
	// Move is to be added to the point. It is nil for a plain method.
	Move []float64
	// Fall is by how much it lowers the model: half the square of Newton's decrement.
	Fall float64
	// Reach bounds how far it moves a margin, or is +Inf.
	Reach float64
	// Unsolved says that a longer search would have found a larger Fall.
	Unsolved bool
	// Again is the step from a point nearby, with the same Hessian. It is nil for a wide model.
	Again func(at oracle.Point) Step
}

// Proposal is what a model gives the method until the next check.
type Proposal struct {
	Step
	// Inverse is nil for the identity, and Face without an L1 penalty.
	Inverse Inverse
	Face    *lasso.Face
	// Damping is the Request's, or 0 if the model has no use for it.
	Damping float64
	// Overshoot is the largest eigenvalue of the Inverse times the true Hessian, as far as it is known.
	Overshoot float64
	// Span is how many whole steps the proposal should serve, to be worth a check.
	Span    float64
	Quality Quality
}

// Quality is how near an Inverse stays to that of the Hessian while it serves.
type Quality int

const (
	// Fresh is measured at each check, or is that of a Hessian which never changes.
	Fresh Quality = iota
	// Aged was right when it was built, and serves while the model moves on.
	Aged
	// Rough also leaves out much of the Hessian.
	Rough
)

// Inverse is a positive definite approximation of the Hessian's. The nodes of a simulation share one.
type Inverse interface {
	// Apply allows dst to be src.
	Apply(dst, src []float64)
	// Work is the multiply-adds of one Apply.
	Work() float64
}

// Config describes the problem and the method.
type Config struct {
	// Shape is empty for a program's own objective.
	Shape wide.Config
	Loss  kernels.Loss
	// Indicators marks the features that hold only 0 and 1.
	Indicators []bool
	// Convexity is a lower bound of the curvature, or 0.
	Convexity float64
	// Preconditions says that the method takes an Inverse, and Searches that it finds its own steps.
	Preconditions, Searches bool
	// Crowding is the nodes over those that the mean node averages with, itself included.
	Crowding float64
	// GradientWork is the multiply-adds of the mean node's gradient.
	GradientWork float64
	// OwnX, unless it is nil, is where an asynchronous node has got to.
	OwnX func() []float64
	// Spend accounts for the multiply-adds of a wide build.
	Spend func(work float64)
}

// newtonSpan is about as many steps as one Hessian holds for.
const newtonSpan = 2

// largestWhole is the order of the largest Hessian that every node factors at each check. It keeps a few copies, of 12 MB each.
const largestWhole = 1200

// IsWide reports a linear model with too many weights for that.
func IsWide(weights int) bool { return weights > largestWhole }

func (c Config) dim() int { return c.Shape.Features * c.Shape.Outputs }

// New is the model that suits a problem. All nodes call it together.
func New(c Config, o *oracle.Oracle) Model {
	switch {
	case o.Rows == nil:
		return Identity(c, o)
	case o.L1 != nil:
		return newFaces(c, o)
	case IsWide(c.dim()):
		return newDivided(c, o)
	}
	return newWhole(c, o)
}

// stepBy is the step of an inverse that overshoots so many times.
func stepBy(o *oracle.Oracle, inverse Inverse, overshoot float64, gradient []float64) Step {
	return collective.Share(o.Group, func() Step {
		move := applied(inverse, gradient)
		floats.Scale(-1/overshoot, move)
		return Step{Move: move, Fall: -floats.Dot(gradient, move) / 2, Reach: math.Inf(1)}
	})
}

func applied(inverse Inverse, vector []float64) []float64 {
	result := hugepage.Floats(len(vector))
	if inverse == nil {
		copy(result, vector)
	} else {
		inverse.Apply(result, vector)
	}
	return result
}
