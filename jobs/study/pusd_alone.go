package study

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs"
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
	misfit := func(trial *point) float64 {
		// The paper's own run got there, so one that does not says nothing of its step.
		rounds := slices.DeleteFunc(trial.bySeed(roundsToGap), math.IsNaN)
		return math.Abs(math.Log(estimateOf(rounds).median / e.printed[1]))
	}
	if err := r.tuneFor(ctx, e, misfit, dsd); err != nil {
		return nil, err
	}
	var common, best []*point
	for _, p := range pusdChances {
		for _, method := range pusdAlgorithms {
			common, best = append(common, r.pusdLone(e, method, dsd.spec.Tasks[0], p, e.ownGap)), append(best, r.pusdLone(e, method, e.tasks[1], p, 0))
		}
		first = append(first, best[len(best)-len(pusdAlgorithms)])
	}
	if err := r.tuneToArrive(ctx, e, e.ownGap, best...); err != nil {
		return nil, err
	}
	if err := r.measure(ctx, "one task, "+e.loss+" loss", slices.Concat(common, best)); err != nil {
		return nil, err
	}
	var reaching, atBest [][]float64
	for i, p := range common {
		reaching = append(reaching, p.bySeed(roundsToGap))
		atBest = append(atBest, e.taskRounds(best[i], 0, e.ownGap))
	}
	r.judgePrinted(e, reaching, dsd.step())
	r.judgeAlone(e, reaching, fmt.Sprint("all at step ", dsd.step()))

	table := report.Table{
		Header: []string{"method", fmt.Sprint("rounds at step ", dsd.step()), "outcome", "best step", "rounds at that"},
		Note:   fmt.Sprintf("Rounds to a gap of %g. A miss counts as endless.", e.ownGap),
	}
	for i, p := range common {
		table.Add(p.labels[0], roundsEstimate(reaching[i]).String(), p.outcome(), best[i].step().String(), roundsEstimate(atBest[i]).String())
	}
	drawing := gapFigure(fmt.Sprint("pusd-", e.alone), fmt.Sprintf("Fig. %d: Algorithms 1 and 2 at step %v, %s loss", e.alone, dsd.step(), e.loss), byIterations, common)
	pairUp(&drawing)
	r.sections = append(r.sections, report.Section{
		Title: "One task, " + e.loss + " loss", Tables: []report.Table{table}, Figures: []report.Figure{drawing},
		Text: []string{fmt.Sprintf("The paper gives no steps. Step %v is the grid's at which DSD comes closest to %g rounds; the rounds at other p then test the paper's. "+
			"Those grow as 1/p, which takes one step for all curves. So each method's own best step is an extra, and enters no verdict.", dsd.step(), e.printed[1]), e.counting()},
	})
	return first, nil
}

func roundsToGap(r *run) float64 { return r.atGap(iterations) }

// judgePrinted leaves out p = 1, to which the step was fitted.
func (r *reproduction) judgePrinted(e pusdExperiment, reaching [][]float64, step jobs.Step) {
	var counts pusdFindings
	for i, p := range pusdChances {
		if printed, given := e.printed[p]; given && p < 1 {
			rounds := roundsEstimate(reaching[2*i])
			counts.add(rounds.between(printed/aboutTheSame, printed*aboutTheSame), "%v for the paper's %g at p = %g", rounds, printed, p)
		}
	}
	if counts.verdicts != nil {
		r.enterAll(fmt.Sprint(e.alone), fmt.Sprintf("With the %s loss, the rounds to a gap of %g are as printed (within 20%%, at step %v, which fits DSD's)", e.loss, e.ownGap, step), counts)
	}
}

// judgeAlone takes the rounds, by seed, of Algorithms 1 and 2 at each p in turn.
// Like the paper, it compares where DSD gets there: on other seeds the watched node's floor is above the gap.
func (r *reproduction) judgeAlone(e pusdExperiment, all [][]float64, steps string) {
	rounds := make([][]float64, len(all))
	for seed, dsd := range all[0] {
		for i := range all {
			if !math.IsNaN(dsd) {
				rounds[i] = append(rounds[i], all[i][seed])
			}
		}
	}
	if len(rounds[0]) < e.seeds {
		steps += fmt.Sprintf(", on the %d seeds of %d where DSD gets there", len(rounds[0]), e.seeds)
	}
	var alike, costs pusdFindings
	for i, p := range pusdChances {
		ratio := ratioOf(rounds[2*i+1], rounds[2*i])
		alike.add(ratio.withinFactor(aboutTheSame), "%v times at p = %g", ratio, p)
		if p < 1 {
			ratio = ratioOf(floats.ScaleTo(make([]float64, len(rounds[0])), p, rounds[2*i]), rounds[0])
			costs.add(ratio.withinFactor(aboutTheSame), "%v times at p = %g", ratio, p)
		}
	}
	r.enterAll(fmt.Sprint(e.alone), fmt.Sprintf("Algorithm 2 needs about the rounds of Algorithm 1 (within 20%%, %s)", steps), alike)
	r.enterAll(fmt.Sprint(e.alone), fmt.Sprintf("The computation, p times the rounds, is about that of DSD (within 20%%, %s)", steps), costs)
}
