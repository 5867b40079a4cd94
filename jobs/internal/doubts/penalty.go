package doubts

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/curvature"
	"gradmesh/jobs/internal/labels"
	"gradmesh/jobs/internal/oracle"
	"gradmesh/jobs/internal/problem"
)

// Penalty finds out what an L2 penalty has done to a model.
type Penalty struct {
	problem.Form
	Labels      labels.Summary
	Coordinates problem.Coordinates
	// LargestMove names the feature that a step moves the most.
	LargestMove func(step []float64, rare float64) (feature int, move float64)
}

// swamping tells a fit that the penalty swamps: with the weights made longer by
// stretch, the loss still falls with that share of its slope, or has fallen to
// that share of its value.
type swamping struct{ stretch, slope, value float64 }

func (p Penalty) swamping() swamping {
	if p.Task.Loss.Classifies() {
		// The loss of a good classifier may fall for ever, though ever more slowly.
		return swamping{stretch: 2, slope: 0.5}
	}
	// A parabola with that slope has its minimum a quarter further out.
	return swamping{stretch: 1.1, slope: 0.6, value: 0.9}
}

// Stretched is the model at a point with its weights made longer, or nil without an L2
// penalty. An L1 penalty is meant to hold weights back, so it is nil with one too.
func (p Penalty) Stretched(x []float64) []float64 {
	if p.Convexity() == 0 || p.Task.L1 > 0 {
		return nil
	}
	// The penalty pulls towards zero or, with a free intercept, the best constant model.
	anchor := make([]float64, len(x))
	if !p.FreeIntercept() {
		anchor = p.Coordinates.Of(anchor)
	} else if counts := p.Labels.Counts; counts != nil {
		for k, count := range counts[len(counts)-p.Outputs():] {
			anchor[len(x)-p.Outputs()+k] = math.Log(count / counts[0])
		}
	}
	return floats.AddScaledTo(anchor, anchor, p.swamping().stretch, floats.SubTo(make([]float64, len(x)), x, anchor))
}

// Warnings takes F at the model. It also takes the loss alone: here at the model,
// there at Stretched, and in Newton's step, which may be empty.
func (p Penalty) Warnings(model, here, there oracle.Point, free curvature.Step) (warnings []string) {
	outwards := floats.SubTo(make([]float64, len(model.X)), there.X, model.X)
	limit := p.swamping()
	slope := floats.Dot(here.Gradient, outwards)
	// A model that is short only for want of iterations is not the penalty's doing.
	heldBack := slope < 0 && floats.Dot(model.Gradient, outwards) > slope/2
	if heldBack && (floats.Dot(there.Gradient, outwards) < limit.slope*slope || there.Value < limit.value*here.Value) {
		warnings = append(warnings, p.swamps("the coefficients"))
	} else if free.Move != nil && p.isHeldFarFrom(here, free) {
		feature, _ := p.LargestMove(free.Move, 0)
		warnings = append(warnings, p.swamps(fmt.Sprintf("the coefficient of the column %q", p.Schema.Name(feature))))
	}
	if p.Task.Intercept && !p.FreeIntercept() {
		if shift := p.interceptShift(model, p.Coordinates.WeightGradient(here.Gradient)); shift != "" {
			warnings = append(warnings, "the penalty on the intercept shifts "+shift+"; --penalize-intercept=false frees it")
		}
	}
	return warnings
}

func (p Penalty) swamps(what string) string {
	return fmt.Sprintf("the penalty swamps the fit: --l2 %g keeps %s well below what the data supports; try a smaller --l2, or 0", p.Task.L2, what)
}

// isHeldFarFrom sees a penalty that swamps one direction only, as that of a column
// in tiny units, or the difference of two that are nearly equal. Without it the
// weights would be several times as long, and the loss lower by more than noise explains.
func (p Penalty) isHeldFarFrom(loss oracle.Point, free curvature.Step) bool {
	const longer, lower = 3, 0.1
	features := p.Schema.Features() * p.Outputs()
	weights := p.Coordinates.Weights(loss.X)[:features]
	moved := p.Coordinates.Weights(floats.AddTo(make([]float64, len(loss.X)), loss.X, free.Move))[:features]
	// Without signal this is at most χ², with a degree of freedom for each weight.
	deviance, freedom := 2*float64(p.Rows)*free.Fall, float64(len(loss.X))
	if !p.Task.Loss.Classifies() {
		deviance /= 2 * loss.Value
	} else {
		deviance /= p.Labels.MeanWeight
	}
	return floats.Distance(moved, weights, 2) > longer*floats.Norm(weights, 2) && free.Fall > lower*loss.Value && deviance > freedom+6*math.Sqrt(2*freedom)
}

// interceptShift describes the bias of the predictions, if it shows. The loss's
// gradient in an intercept is that bias, and at the optimum the penalty's cancels it.
func (p Penalty) interceptShift(model oracle.Point, lossGradient []float64) (shift string) {
	rows, first := float64(p.Rows), len(model.X)-p.Outputs()
	worst := 1.0
	for k, intercept := range p.Coordinates.Weights(model.X)[first:] {
		bias := lossGradient[first+k] / p.Labels.MeanWeight
		caused := min(math.Abs(bias), p.Convexity()*math.Abs(intercept)/p.Labels.MeanWeight)
		if counts := p.Labels.Counts; counts != nil {
			class := len(counts) - p.Outputs() + k
			// It shows beyond a tenth of the rarer side, and twice that count's own noise.
			rarer := min(counts[class], rows-counts[class])
			if excess := caused * rows / max(rarer/10, 2*math.Sqrt(rarer)); excess > worst {
				worst, shift = excess, fmt.Sprintf("the predicted rate of the class %q to %.3g, where the data has %.3g", p.Schema.Classes[class], counts[class]/rows+bias, counts[class]/rows)
			}
		} else if p.Task.Loss.Quadratic() && caused/2 > p.Labels.Deviation/10 {
			shift = fmt.Sprintf("the mean prediction by %.3g", bias/2)
		}
	}
	return shift
}
