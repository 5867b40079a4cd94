package study

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"gradmesh/jobs"
	"gradmesh/jobs/method"
	"gradmesh/jobs/report"
)

// The ways in which a speedup study chooses steps.
const (
	// OwnStep is the job's: automatic, unless it gives one.
	OwnStep = "own"
	// CommonStep is one for all sizes: the shortest of their best.
	CommonStep = "common"
	// BestStep is each size's own best.
	BestStep = "best"
)

// Speedup times the way to the gap at each size, with each of the tunings.
// Steps are those among which the best is sought, or nil for a search.
func (l *Lab) Speedup(ctx context.Context, d Design, tunings []string, steps []float64) (*Findings, error) {
	if err := checkTunings(tunings, steps); err != nil {
		return nil, jobs.BadInput(err)
	}
	own, err := d.grid(OwnStep)
	if err == nil {
		err = l.aim(ctx, &d, pointsOf(own...))
	}
	if err == nil && slices.Contains(tunings, OwnStep) {
		err = l.measure(ctx, "the job's own step", pointsOf(own...))
	}
	if err != nil {
		return nil, err
	}
	byTuning := map[string][]series{OwnStep: own}
	if slices.Contains(tunings, BestStep) || slices.Contains(tunings, CommonStep) {
		const trialIterations = 200
		byTuning[CommonStep], byTuning[BestStep], err = l.tuneSizes(ctx, own, stepSearch{steps, trialIterations})
		if err != nil {
			return nil, err
		}
	}
	titles := map[string]string{OwnStep: "with the job's own step (" + own[0].points[0].step().String() + ")", CommonStep: "at one common step", BestStep: "with each size at its best step"}
	var all []series
	var figures []report.Figure
	for _, tuning := range tunings {
		if group := byTuning[tuning]; len(group) > 0 {
			all = append(all, group...)
			figures = append(figures, speedupFigure("speedup-"+tuning, "Speedup "+titles[tuning], group))
		}
	}
	if all == nil {
		return nil, jobs.BadInput(fmt.Errorf("%v takes no step to tune; use --tunings %s", d.Methods, OwnStep))
	}
	first := byTuning[all[0].points[0].labels[1]]
	title := titles[all[0].points[0].labels[1]]
	figures = append(figures,
		sizeFigure("iterations", "Iterations to the gap "+title, "iterations per node", first, func(_ series, p *point) spread { return p.atGap(iterations) }),
		sizeFigure("computing", "Time spent computing "+title, "% of the nodes' time", first, func(_ series, p *point) spread { return p.percentComputing() }))
	for i, s := range first {
		figures = append(figures, gapFigure(fmt.Sprint("gap-", i+1), s.name+" "+title, byTime, s.points))
	}
	return l.findings("Speedup", d, scalingTable("tuning", all), figures,
		"Speedup is the time on one node over that on n. It falls short of n as more iterations are needed, and as less of the time goes into computing. "+
			"A common step holds the small sizes back, and so flatters the large ones."), nil
}

func checkTunings(tunings []string, steps []float64) error {
	known := []string{OwnStep, CommonStep, BestStep}
	if len(tunings) == 0 || slices.ContainsFunc(tunings, func(tuning string) bool { return !slices.Contains(known, tuning) }) {
		return fmt.Errorf("--tunings is %q; choose from own, common, best", tunings)
	}
	for _, step := range steps {
		if err := new(jobs.Spec).Set("step", fmt.Sprint(step)); err != nil {
			return fmt.Errorf("--steps has %g; want numbers above 0", step)
		}
	}
	return nil
}

// tuneSizes measures each series that has a step at a common one and at the best.
func (l *Lab) tuneSizes(ctx context.Context, grid []series, search stepSearch) (common, best []series, err error) {
	for _, s := range grid {
		if definition, _ := method.Lookup(s.points[0].spec.Method); !definition.Stepless {
			best = append(best, s.vary(s.name, BestStep, func(*jobs.Spec) {}))
		}
	}
	if err := search.measureAtBest(ctx, l, pointsOf(best...)); err != nil {
		return nil, nil, err
	}
	for _, s := range best {
		shortest := slices.MinFunc(s.points, func(a, b *point) int { return cmp.Compare(a.step(), b.step()) }).step()
		same := series{name: s.name}
		for _, p := range s.points {
			same.points = append(same.points, p.withStep(shortest, s.name, CommonStep))
		}
		common = append(common, same)
	}
	if err := l.measure(ctx, "the common step", pointsOf(common...)); err != nil {
		return nil, nil, err
	}
	// A short trial can mislead, and then the common step is the best that is known.
	for i, p := range pointsOf(best...) {
		if rival := pointsOf(common...)[i]; orNever(rival.seconds()) < orNever(p.seconds()) {
			p.spec, p.runs = rival.spec, rival.runs
		}
	}
	return common, best, nil
}
