package study

import (
	"context"
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/stat"

	"gradmesh/jobs"
	"gradmesh/jobs/report"
)

// A rate is fitted between these gaps: after the steep directions have settled,
// and before F* is too uncertain. Over so wide a range no power law is straight.
const (
	fitFrom, fitTo = 1e-4, 1e-10
	// straight is the R² that counts as a linear rate.
	straight = 0.99
)

// fitRate fits a line to log gap against iterations. It gives the iterations in
// which the gap falls tenfold, and R²; both are NaN if there is too little to fit.
func fitRate(iterations, gaps []float64) (tenfold, rSquared float64) {
	const fewestPoints = 5
	var x, y []float64
	for i, gap := range gaps {
		if fitTo <= gap && gap <= fitFrom {
			x, y = append(x, iterations[i]), append(y, math.Log10(gap))
		}
	}
	if len(x) < fewestPoints || !(last(gaps) <= 2*fitTo) {
		return math.NaN(), math.NaN()
	}
	intercept, slope := stat.LinearRegression(x, y, nil, false)
	return -1 / slope, stat.RSquared(x, y, nil, intercept, slope)
}

func (p *point) fittedRate() (tenfold, rSquared estimate) {
	var tenfolds, fits []float64
	for _, r := range p.runs {
		iterations, fit := fitRate(r.along(iterations), r.gaps())
		tenfolds, fits = append(tenfolds, iterations), append(fits, fit)
	}
	return estimateOf(tenfolds), estimateOf(fits)
}

// linearRate is Theorem 1, with each of the freedoms that it allows.
func (a *appgPaper) linearRate(ctx context.Context) error {
	// The theorem is for short steps, and a node's own may be nearly twice the common one.
	step := rounded(float64(a.common[sumAfter].points[0].step())/4, 2)
	varied := func(label string, order int, change func(*jobs.Spec)) *point {
		p := a.stiffened(last(a.common[order].points))
		p.labels, p.repeats, p.spec.Step, p.spec.Options.Precondition = []string{label}, a.moreSeeds, jobs.Step(step), "none"
		change(&p.spec)
		return p.toFit(a.stiffness())
	}
	slow := func(spec *jobs.Spec) { spec.Slow = []string{"0:" + a.slowness} }
	plain := []*point{varied("summing after, slow core", sumAfter, slow), varied("summing before, slow core", sumBefore, slow)}
	ownSteps := varied("step-spread 0.9", sumAfter, func(spec *jobs.Spec) { spec.Options.StepSpread = 0.9 })
	ownStarts := varied("start-spread 1", sumAfter, func(spec *jobs.Spec) { spec.Options.StartSpread = 1 })
	stiff := []*point{plain[0], plain[1], ownSteps, ownStarts}
	figures := [][]*point{stiff}
	if !a.quick && a.convexity() > 0 {
		// This takes a hundred times the iterations, and so has the fewest nodes.
		p := a.sample.of(a.common[sumAfter].points[1]).with(fmt.Sprintf("the job's own penalty on %d nodes", a.common[sumAfter].points[1].spec.Nodes))
		plain, figures = append(plain, p.toFit(a.convexity())), append(figures, []*point{p})
	}
	all := append([]*point{ownSteps, ownStarts}, plain...)
	if err := a.measure(ctx, "the rate", all); err != nil {
		return err
	}
	wavy, err := a.minimizeWavy(ctx)
	if err != nil {
		return err
	}

	a.judgeRate(fmt.Sprintf("APPG converges to the optimum at a linear rate (log gap against iterations has R² ≥ %g, from %g to %g)", straight, fitFrom, fitTo), holds, "", plain...)
	a.judgeRate("The same with steps that differ by node, and from random starts", holds, "", ownSteps, ownStarts)
	apart := estimateOf(wavy.bySeed(func(r *run) float64 { return math.Sqrt(last(r.tasks[0].History.Consensus)) }))
	a.judgeRate(fmt.Sprintf("The same without convexity, under the Polyak-Łojasiewicz condition, with all nodes at one of the many minimizers (within %g)", wavyAgreement),
		apart.atMost(wavyAgreement), fmt.Sprintf("; the nodes end %v from their mean", apart), wavy)

	section := report.Section{
		Title: "The linear rate",
		Text: []string{
			fmt.Sprintf("These runs are on %s unless they have the job's own penalty. They sum after unless they say otherwise.", a.stiffSetting()),
			wavyText,
		},
		Tables: []report.Table{{Header: []string{"setting", "nodes", "step", "outcome", "iterations for a tenfold fall", "1 - R²"}}},
	}
	for _, p := range append(all, wavy) {
		tenfold, fit := p.fittedRate()
		section.Tables[0].Add(p.labels[0], fmt.Sprint(p.spec.Nodes), p.step().String(), p.outcome(), tenfold.String(), report.Number(1-fit.median))
	}
	for i, points := range figures {
		section.Figures = append(section.Figures, gapFigure([]string{"appg-rate", "appg-rate-own"}[i], "APPG's rate, "+[]string{fmt.Sprint("with ρ/N = ", a.stiffness()), "with the job's own penalty"}[i], byIterations, points))
	}
	section.Figures = append(section.Figures, gapFigure("appg-rate-pl", "APPG's rate on a function that is not convex", byIterations, []*point{wavy}))
	a.sections = append(a.sections, section)
	return nil
}

// toFit has p run to the end of the fit, on a problem with that least curvature.
func (p *point) toFit(curvature float64) *point {
	// Gradient descent needs about 10 of these.
	const settlingTimes = 40
	p.gap, p.spec.MaxIters, p.spec.MaxTime, p.spec.History = fitTo, int(settlingTimes/(float64(p.step())*curvature)), 0, jobs.NewSpec().History
	return p
}

// judgeRate enters the claim that the points have a linear rate, with any further part and its measurement.
func (a *appgPaper) judgeRate(claim string, further verdict, measured string, points ...*point) {
	var fits []string
	for _, p := range points {
		tenfold, fit := p.fittedRate()
		further = allOf(further, fit.atLeast(straight))
		fits = append(fits, fmt.Sprintf("%s: tenfold in %v iterations, R² %.4f", p.labels[0], tenfold, fit.median))
	}
	a.enter("Theorem 1", claim, further, "%s%s", strings.Join(fits, "; "), measured)
}
