package problem

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"gradmesh/data/trace"
	"gradmesh/jobs/internal/wide"
	"gradmesh/jobs/method"
	"gradmesh/kernels"
)

// Methods work in the problem's coordinates. These are the model's own weights,
// unless other ones are better conditioned, or a regression starts from a constant.

func (p *Problem) freeIntercept() bool {
	t := p.Task
	return t.Intercept && t.PenalizeIntercept != nil && !*t.PenalizeIntercept && t.Objective == nil
}

// unpenalizedIntercept also holds for the lasso, whose only penalty never covers it.
func (p *Problem) unpenalizedIntercept() bool {
	return p.freeIntercept() || p.Task.Intercept && p.Task.L2 == 0 && p.Task.L1 > 0
}

// width counts the features and the intercept.
func (p *Problem) width() int {
	if p.Task.Intercept {
		return p.Schema.Features() + 1
	}
	return p.Schema.Features()
}

// Outputs is that of a linear model, or 0 for a program's own objective.
func (p *Problem) Outputs() int {
	if linear := p.Parts[0].Linear; linear != nil {
		return linear.Outputs()
	}
	return 0
}

// Convexity is the curvature that the penalty gives a weight.
func (p *Problem) Convexity() float64 {
	if p.Schema == nil {
		return 0
	}
	return p.Task.L2 / float64(p.Rows)
}

// LeastCurvature is what the penalty gives F in every direction of the coordinates, or 0 if that is not known.
func (p *Problem) LeastCurvature() float64 {
	if p.freeIntercept() || p.basis.Changes() {
		return 0
	}
	return p.Convexity()
}

// PenaltyAt is the penalty's second derivative in the coordinates of two columns.
func (p *Problem) PenaltyAt(i, j int) float64 { return p.penalty.At(i, j) }

// Wide describes the model to the builder of a wide preconditioner.
func (p *Problem) Wide() wide.Config {
	input := p.Task.Input
	return wide.Config{
		Features: p.width(), Outputs: p.Outputs(), Rows: p.Rows, Penalty: p.penalty.At, Coupled: p.penalty.Coupled(),
		Private: input.Path(0) != input.Path(1),
	}
}

// Indicators marks the features that hold only 0 and 1, as far as a sample shows.
func (p *Problem) Indicators() []bool {
	if p.basis == nil {
		return nil
	}
	return p.basis.Indicators
}

// Bound returns options whose box or ball leaves a free intercept alone.
func (p *Problem) Bound(o method.Options) method.Options {
	if p.freeIntercept() {
		return o.Unbounding(p.Outputs())
	}
	return o
}

// Constraint is the task's box or ball, or nil.
func (p *Problem) Constraint() kernels.Set { return p.Bound(p.Task.Options.Values).Constraint() }

// Signature tells the problem's coordinates from others. It is 0 if they are the weights.
func (p *Problem) Signature() float64 {
	if p.basis == nil {
		return 0
	}
	return p.basis.Signature()
}

// Coordinates is the point of some weights.
func (p *Problem) Coordinates(weights []float64) []float64 {
	if p.basis == nil {
		return weights
	}
	return p.basis.Coordinates(weights)
}

// WeightGradient is F's gradient in the weights, for reading.
func (p *Problem) WeightGradient(gradient []float64) []float64 {
	if p.basis == nil {
		return gradient
	}
	return p.basis.WeightGradient(gradient)
}

// Weights is the model at a point. A softmax does not change when one number is
// added to a column's weights for all classes; where nothing else decides that
// number, they are made to sum to zero.
func (p *Problem) Weights(x []float64) []float64 {
	if p.basis == nil {
		return x
	}
	// In the coordinates first, or that number could round away the weights.
	return p.centreClasses(p.basis.Weights(p.centreClasses(slices.Clone(x))))
}

// Model is the task's, with some weights.
func (p *Problem) Model(weights []float64) trace.Model {
	if p.Schema == nil {
		return trace.Model{Weights: weights, Outputs: 1}
	}
	return trace.Model{Loss: string(p.Task.Loss), Intercept: p.Task.Intercept, Schema: p.Schema, Weights: weights, Outputs: p.Outputs()}
}

func (p *Problem) centreClasses(x []float64) []float64 {
	first, outputs := p.width(), p.Outputs()
	if p.Unbounded() {
		first = 0
	} else if p.unpenalizedIntercept() {
		first--
	}
	for j := first; outputs > 1 && j < p.width(); j++ {
		row := x[j*outputs:][:outputs]
		floats.AddConst(-floats.Sum(row)/float64(outputs), row)
	}
	return x
}
