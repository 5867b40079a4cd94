package problem

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/tune"
	"gradmesh/kernels"
)

// SetUpWarnings are the doubts that need no fitted model.
func (p *Problem) SetUpWarnings() (warnings []string) {
	if p.basis == nil {
		return nil
	}
	for _, j := range slices.Sorted(slices.Values(p.basis.Redundant)) {
		const mostNamed = 3
		if len(warnings) == mostNamed {
			warnings = append(warnings, fmt.Sprintf("the same holds for %d more", len(p.basis.Redundant)-mostNamed))
			break
		}
		warnings = append(warnings, fmt.Sprintf("the column %q is, up to rounding, a combination of other columns, so it gets no coefficient of its own", p.Schema.Name(j)))
	}
	if flag := p.scaledBound(); flag != "" {
		warnings = append(warnings, flag+" holds for the weights of scaled features, not for the coefficients in the data's units; add --scale none to bound those")
	}
	return warnings
}

// scaledBound names a constraint whose meaning the scaling changes. A sign's does not.
func (p *Problem) scaledBound() string {
	options := p.Task.Options.Values
	if !slices.ContainsFunc(p.Schema.Scale, func(scale float64) bool { return scale != 1 }) {
		return ""
	}
	isSize := func(end float64) bool { return end != 0 && !math.IsInf(end, 0) }
	switch set := options.Constraint().(type) {
	case kernels.Ball:
		return fmt.Sprint("--ball ", set.Radius)
	case kernels.Box:
		if isSize(set.Low) || isSize(set.High) {
			return "--box " + options.Box
		}
	}
	return ""
}

// swamping tells a fit that the penalty swamps: with the weights made longer by
// stretch, the loss still falls with that share of its slope, or has fallen to
// that share of its value.
type swamping struct{ stretch, slope, value float64 }

func (p *Problem) swamping() swamping {
	if p.Task.Loss.Classifies() {
		// The loss of a good classifier may fall for ever, though ever more slowly.
		return swamping{stretch: 2, slope: 0.5}
	}
	// A parabola with that slope has its minimum a quarter further out.
	return swamping{stretch: 1.1, slope: 0.6, value: 0.9}
}

// Stretched is the model at a point with its weights made longer, or nil without an L2
// penalty. An L1 penalty is meant to hold weights back, so it is nil with one too.
func (p *Problem) Stretched(x []float64) []float64 {
	if p.Convexity() == 0 || p.Task.L1 > 0 {
		return nil
	}
	// The penalty pulls towards zero or, with a free intercept, the best constant model.
	anchor := make([]float64, len(x))
	if !p.freeIntercept() {
		anchor = p.Coordinates(anchor)
	} else if counts := p.labels.counts; counts != nil {
		for k, count := range counts[len(counts)-p.Outputs():] {
			anchor[len(x)-p.Outputs()+k] = math.Log(count / counts[0])
		}
	}
	return floats.AddScaledTo(anchor, anchor, p.swamping().stretch, floats.SubTo(make([]float64, len(x)), x, anchor))
}

// PenaltyWarnings tells what the penalty has done to a model, given F there and at
// Stretched, and Newton's step for the loss alone, which may be nil.
func (p *Problem) PenaltyWarnings(model, stretched tune.Point, free *tune.Newton) (warnings []string) {
	outwards := floats.SubTo(make([]float64, len(model.X)), stretched.X, model.X)
	here, there, limit := p.LossAt(model), p.LossAt(stretched), p.swamping()
	slope := floats.Dot(here.Gradient, outwards)
	// A model that is short only for want of iterations is not the penalty's doing.
	heldBack := slope < 0 && floats.Dot(model.Gradient, outwards) > slope/2
	if heldBack && (floats.Dot(there.Gradient, outwards) < limit.slope*slope || there.Value < limit.value*here.Value) {
		warnings = append(warnings, p.swamps("the coefficients"))
	} else if free != nil && p.isHeldFarFrom(here, free) {
		feature, _ := p.LargestMove(free.Step(), 0)
		warnings = append(warnings, p.swamps(fmt.Sprintf("the coefficient of the column %q", p.Schema.Name(feature))))
	}
	if p.Task.Intercept && !p.freeIntercept() {
		if shift := p.interceptShift(model, p.WeightGradient(here.Gradient)); shift != "" {
			warnings = append(warnings, "the penalty on the intercept shifts "+shift+"; --penalize-intercept=false frees it")
		}
	}
	return warnings
}

func (p *Problem) swamps(what string) string {
	return fmt.Sprintf("the penalty swamps the fit: --l2 %g keeps %s well below what the data supports; try a smaller --l2, or 0", p.Task.L2, what)
}

// isHeldFarFrom sees a penalty that swamps one direction only, as that of a column
// in tiny units, or the difference of two that are nearly equal. Without it the
// weights would be several times as long, and the loss lower by more than noise explains.
func (p *Problem) isHeldFarFrom(loss tune.Point, free *tune.Newton) bool {
	const longer, lower = 3, 0.1
	features := p.Schema.Features() * p.Outputs()
	weights := p.Weights(loss.X)[:features]
	moved := p.Weights(floats.AddTo(make([]float64, len(loss.X)), loss.X, free.Step()))[:features]
	// Without signal this is at most χ², with a degree of freedom for each weight.
	deviance, freedom := 2*float64(p.Rows)*free.Gap(), float64(len(loss.X))
	if !p.Task.Loss.Classifies() {
		deviance /= 2 * loss.Value
	} else {
		deviance /= p.labels.meanWeight
	}
	return floats.Distance(moved, weights, 2) > longer*floats.Norm(weights, 2) && free.Gap() > lower*loss.Value && deviance > freedom+6*math.Sqrt(2*freedom)
}

// LossAt takes the penalty out of F and its gradient.
func (p *Problem) LossAt(at tune.Point) tune.Point {
	at.Gradient = slices.Clone(at.Gradient)
	at.Value += p.penalty.Add(-1, at.X, at.Gradient)
	return at
}

// interceptShift describes the bias of the predictions, if it shows. The loss's
// gradient in an intercept is that bias, and at the optimum the penalty's cancels it.
func (p *Problem) interceptShift(model tune.Point, lossGradient []float64) (shift string) {
	rows, first := float64(p.Rows), len(model.X)-p.Outputs()
	worst := 1.0
	for k, intercept := range p.Weights(model.X)[first:] {
		bias := lossGradient[first+k] / p.labels.meanWeight
		caused := min(math.Abs(bias), p.Convexity()*math.Abs(intercept)/p.labels.meanWeight)
		if counts := p.labels.counts; counts != nil {
			class := len(counts) - p.Outputs() + k
			// It shows beyond a tenth of the rarer side, and twice that count's own noise.
			rarer := min(counts[class], rows-counts[class])
			if excess := caused * rows / max(rarer/10, 2*math.Sqrt(rarer)); excess > worst {
				worst, shift = excess, fmt.Sprintf("the predicted rate of the class %q to %.3g, where the data has %.3g", p.Schema.Classes[class], counts[class]/rows+bias, counts[class]/rows)
			}
		} else if p.Task.Loss.Quadratic() && caused/2 > p.labels.deviation/10 {
			shift = fmt.Sprintf("the mean prediction by %.3g", bias/2)
		}
	}
	return shift
}
