package study

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gradmesh/jobs/report"
)

// aboutTheSame is the factor by which two counts of rounds may differ.
const aboutTheSame = 1.2

// pusdAlone is Figs. 3 and 5. It returns Algorithm 1 at each p, with its best step.
//
// The paper gives no steps, so there are two readings: the best for each curve,
// and for all curves the one at which DSD takes the rounds that the paper prints.
func (r *reproduction) pusdAlone(ctx context.Context, e pusdExperiment) (first []*point, err error) {
	dsd := r.pusdLone(e, "pusd", e.tasks[1], 1, e.ownGap)
	misfit := func(trial *point) float64 { return math.Abs(math.Log(usualRounds(trial) / e.printed[1])) }
	if _, err := r.pusdTune(ctx, e, misfit, dsd); err != nil {
		return nil, err
	}
	var common, best []*point
	for _, p := range pusdChances {
		for _, method := range pusdAlgorithms {
			own := r.pusdLone(e, method, e.tasks[1], p, e.ownGap)
			common, best = append(common, own.withStep(dsd.step(), own.labels...)), append(best, own)
		}
		first = append(first, best[len(best)-len(pusdAlgorithms)])
	}
	if _, err := r.pusdTune(ctx, e, usualRounds, best...); err != nil {
		return nil, err
	}
	if err := r.measure(ctx, "one task, "+e.loss+" loss", slices.Concat(common, best)); err != nil {
		return nil, err
	}
	r.judgePrinted(e, common)
	r.judgeAlone(e, common, fmt.Sprint("all at step ", dsd.step()))
	r.judgeAlone(e, best, "each at its best step")

	table := report.Table{
		Header: []string{"method", fmt.Sprint("rounds at step ", dsd.step()), "outcome", "best step", "rounds at that", "outcome at that"},
		Note:   fmt.Sprintf("Rounds to a gap of %g. A miss counts as endless.", e.ownGap),
	}
	for i, p := range common {
		table.Add(p.labels[0], roundsEstimate(p.roundsBySeed()).String(), p.outcome(),
			best[i].step().String(), roundsEstimate(best[i].roundsBySeed()).String(), best[i].outcome())
	}
	drawing := gapFigure(fmt.Sprint("pusd-", e.alone), fmt.Sprintf("Fig. %d: Algorithms 1 and 2 at step %v, %s loss", e.alone, dsd.step(), e.loss), byIterations, common)
	pairUp(&drawing)
	r.sections = append(r.sections, report.Section{
		Title: "One task, " + e.loss + " loss", Tables: []report.Table{table}, Figures: []report.Figure{drawing},
		Text: []string{fmt.Sprintf("The paper gives no steps. Step %v is the grid's at which DSD comes closest to %g rounds; the rounds at other p then test the paper's.", dsd.step(), e.printed[1])},
	})
	return first, nil
}

// judgePrinted leaves out p = 1, to which the step was fitted.
func (r *reproduction) judgePrinted(e pusdExperiment, points []*point) {
	var counts pusdFindings
	for i, p := range pusdChances {
		if printed, given := e.printed[p]; given && p < 1 {
			rounds := roundsEstimate(points[2*i].roundsBySeed())
			counts.add(rounds.between(printed/aboutTheSame, printed*aboutTheSame), "%v for the paper's %g at p = %g", rounds, printed, p)
		}
	}
	if counts.verdicts != nil {
		r.enterAll(fmt.Sprint(e.alone), fmt.Sprintf("With the %s loss, the rounds to a gap of %g are as printed (within 20%%, at step %v, which fits DSD's)", e.loss, e.ownGap, points[0].step()), counts)
	}
}

// judgeAlone takes Algorithms 1 and 2 at each p in turn.
func (r *reproduction) judgeAlone(e pusdExperiment, points []*point, steps string) {
	var alike, costs pusdFindings
	for i, p := range pusdChances {
		rounds := points[2*i].roundsBySeed()
		ratio := ratioOf(points[2*i+1].roundsBySeed(), rounds)
		alike.add(ratio.withinFactor(aboutTheSame), "%v times at p = %g", ratio, p)
		if p < 1 {
			computation := points[2*i].bySeed(func(r *run) float64 { return p * r.atGap(iterations) })
			ratio = ratioOf(computation, points[0].roundsBySeed())
			costs.add(ratio.withinFactor(aboutTheSame), "%v times at p = %g", ratio, p)
		}
	}
	r.enterAll(fmt.Sprint(e.alone), fmt.Sprintf("Algorithm 2 needs about the rounds of Algorithm 1 (within 20%%, %s)", steps), alike)
	r.enterAll(fmt.Sprint(e.alone), fmt.Sprintf("The computation, p times the rounds, is about that of DSD (within 20%%, %s)", steps), costs)
}
