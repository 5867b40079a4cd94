package study

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs"
	"gradmesh/jobs/method"
	"gradmesh/jobs/report"
)

// asADPSGD is p with the paper's rival: full local gradients, on the graph made two-way.
func asADPSGD(p *point, label string) *point {
	p = p.with(label)
	p.spec.Method, p.spec.Topology, p.spec.Options, p.spec.LocalTol = "ad-psgd", "two-way:log", method.Options{Batch: -1}, 0
	return p
}

// againstADPSGD is Fig. 9. AD-PSGD gets the time that APPG's slower order took,
// and the step that takes it furthest in that time.
func (a *appgPaper) againstADPSGD(ctx context.Context) error {
	var groups [][]*point
	var rivals []*point
	for i, after := range a.slowed[sumAfter].points {
		if nodes := after.spec.Nodes; nodes != a.nodes && nodes != a.nodes/2 {
			continue
		}
		before, rival := a.slowed[sumBefore].points[i], asADPSGD(after, "ad-psgd")
		rival.spec.MaxIters = math.MaxInt32
		rival.spec.MaxTime = asDuration(rounded(max(after.runs[0].result.SolveSeconds, before.runs[0].result.SolveSeconds), 3))
		rival.labels = append(rival.labels, after.labels[1])
		groups, rivals = append(groups, []*point{after, before, rival}), append(rivals, rival)
	}
	if err := a.tuneSteps(ctx, finalGap, rivals...); err != nil {
		return err
	}
	if err := a.measure(ctx, "AD-PSGD", rivals); err != nil {
		return err
	}
	after, before, rival := last(groups)[sumAfter], last(groups)[sumBefore], last(rivals)
	left := estimateOf(rival.bySeed(finalGap))
	arrives := func(p *point) verdict { return estimateOf(p.bySeed(finalGap)).atMost(p.gap) }
	a.enter("9", fmt.Sprintf("With a slow core among %d, AD-PSGD stops short and APPG does not (both orders reach the gap, and in the slower one's time AD-PSGD is left at twice the gap or more)", a.nodes),
		allOf(arrives(after), arrives(before), left.atLeast(2*rival.gap)), "APPG: %v after, %v before; AD-PSGD is at %v after %v, at its best step, %v",
		after.timeTaken(), before.timeTaken(), left, rival.spec.MaxTime, rival.step())
	section := report.Section{Title: "AD-PSGD", Text: []string{
		"AD-PSGD has full local gradients, the two-way log graph, the time that APPG's slower order took, and the constant step that takes it furthest in that time.",
	}}
	for _, group := range groups {
		nodes := group[0].spec.Nodes
		section.Figures = append(section.Figures, gapFigure(fmt.Sprint("appg-9-", nodes), fmt.Sprintf("Fig. 9: APPG and AD-PSGD on %d nodes, one of them slow", nodes), byTime, group))
	}
	a.sections = append(a.sections, section)
	return nil
}

// rateBias parts the two reasons why AD-PSGD stops short. The bias of its
// constant step vanishes with the step, and that of uneven rates does not.
func (a *appgPaper) rateBias(ctx context.Context) error {
	steps := pick(a.reproduction, []float64{1, 0.25, 0.06, 0.015}, []float64{0.1, 0.01})
	even := a.stiffened(last(a.common[sumAfter].points))
	settings := []series{{name: "even cores"}, {name: "rank 0 slow"}, {name: fmt.Sprintf("rank %d slow", a.nodes-1)}}
	for i, slow := range [][]string{nil, {"0:" + a.slowness}, {fmt.Sprint(a.nodes-1, ":", a.slowness)}} {
		for _, step := range steps {
			p := asADPSGD(even, settings[i].name)
			// The flattest direction settles in a time of 1/(step · stiffness).
			const settlingTimes = 2
			p.spec.Slow, p.spec.MaxIters, p.spec.MaxTime, p.gap = slow, int(settlingTimes/(step*a.stiffness())), 0, 0
			p.spec.Step = jobs.Step(step)
			settings[i].points = append(settings[i].points, p)
		}
	}
	if err := a.measure(ctx, "AD-PSGD at shorter steps", pointsOf(settings...)); err != nil {
		return err
	}

	chart := report.Chart{X: report.Axis{Label: "step", Log: true, Ticks: slices.Sorted(slices.Values(steps))}, Y: report.Axis{Label: "gap F - F* at the end", Log: true}}
	table := report.Table{Header: []string{"setting", "step", "iterations", "gap at the end"}}
	for i, s := range settings {
		curve := report.Series{Name: s.name, Colour: i, Marked: true}
		for _, p := range s.points {
			addSpread(&curve, float64(p.step()), p.over(finalGap))
			table.Add(s.name, p.step().String(), fmt.Sprint(p.spec.MaxIters), estimateOf(p.bySeed(finalGap)).String())
		}
		chart.Series = append(chart.Series, curve)
	}
	shortest := largestOf(settings)
	var parts []verdict
	var floors, inTheJob []float64
	for i, p := range shortest[1:] {
		rates := p.runs[0].result.Iterations
		floor, err := weightedGap(ctx, p.runs[0], rates)
		if err != nil {
			return err
		}
		own, err := weightedGap(ctx, last(a.common[sumAfter].points).runs[0], rates)
		if err != nil {
			return err
		}
		floors, inTheJob = append(floors, floor), append(inTheJob, own)
		parts = append(parts, ratioOf(p.bySeed(finalGap), shortest[0].bySeed(finalGap)).atLeast(2))
		chart.Series = append(chart.Series, report.Series{Name: "its rate-weighted optimum", X: []float64{steps[0], last(steps)}, Y: []float64{floor, floor}, Colour: i + 1, Dash: 1})
	}
	gap := func(setting int) estimate { return estimateOf(shortest[setting].bySeed(finalGap)) }
	a.enter("9", "Uneven update rates bias AD-PSGD (at a short step, a slow first or last rank at least doubles its final gap)", allOf(parts...),
		"at step %v: %v on even cores, %v with rank 0 slow and %v with the last, where the rate-weighted optima have %v and %v; on %s",
		last(steps), gap(0), gap(1), gap(2), floors[0], floors[1], a.stiffSetting())
	a.sections = append(a.sections, report.Section{
		Title: "AD-PSGD's two biases",
		Text: []string{
			"A constant step leaves AD-PSGD short of the optimum even on even cores. That bias shrinks with the step. With uneven rates it minimizes the f_i weighted by the nodes' rates, and that bias stays.",
			fmt.Sprintf("Short steps need long runs, so these are on %s. On all rows with the job's own penalty, the same rates give optima with gaps of %s (rank 0 slow) and %s (the last rank slow).",
				a.stiffSetting(), report.Number(inTheJob[0]), report.Number(inTheJob[1])),
		},
		Tables: []report.Table{table},
		Figures: []report.Figure{{
			Name: "appg-9-bias", Title: fmt.Sprintf("Where AD-PSGD ends on %d nodes, by its step", a.nodes),
			Subtitle: fmt.Sprintf("%s; ρ/N = %g", subtitle(shortest), a.stiffness()), Drawing: chart,
		}},
	})
	return nil
}

// weightedGap is F − F* of a run's problem, at the minimum of its f_i weighted by rates.
func weightedGap(ctx context.Context, r *run, rates []int) (float64, error) {
	parts, dim, err := localObjectives(r)
	if err != nil {
		return 0, err
	}
	one := make([]float64, dim)
	mean := func(weight func(node int) float64) function {
		return func(x, grad []float64) (value float64) {
			clear(grad)
			total := 0.0
			for node, f := range parts {
				value, total = value+weight(node)*f(x, one), total+weight(node)
				floats.AddScaled(grad, weight(node), one)
			}
			floats.Scale(1/total, grad)
			return value / total
		}
	}
	x := slices.Clone(r.optima[0].weights)
	minimize(ctx, mean(func(node int) float64 { return float64(rates[node]) }), nil, x)
	return mean(func(int) float64 { return 1 })(x, make([]float64, dim)) - r.optima[0].value, ctx.Err()
}
