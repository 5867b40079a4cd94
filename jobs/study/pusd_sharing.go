package study

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gradmesh/jobs/report"
)

// The schedules of Figs. 2 and 4, in the order of their points.
const (
	smallShare = iota
	favouriteShare
	largeShare
	dsdInOrder
	dsdReversed
	digingInOrder
)

// pusdSharing is Figs. 2 and 4. It returns the two tasks of the favourite share, each run alone.
//
// No task hands its share over, so each runs as it would alone at its own p, and is tuned that way.
func (r *reproduction) pusdSharing(ctx context.Context, e pusdExperiment) ([]*point, error) {
	var shared, inTurn, points []*point
	for _, p := range []float64{0.1, pusdFavourite, 0.9} {
		shared = append(shared, r.pusdLone(e, "pusd", e.tasks[0], p, 0), r.pusdLone(e, "pusd", e.tasks[1], rounded(1-p, 6), 0))
	}
	for _, method := range e.rivals {
		inTurn = append(inTurn, r.pusdLone(e, method, e.tasks[0], 1, e.sharedGap), r.pusdLone(e, method, e.tasks[1], 1, e.sharedGap))
	}
	if err := r.tuneToArrive(ctx, e, e.sharedGap, shared...); err != nil {
		return nil, err
	}
	if err := r.tuneFor(ctx, e, overSeeds(costToReach), inTurn...); err != nil {
		return nil, err
	}
	for pair := range slices.Chunk(shared, 2) {
		points = append(points, sideBySide(pair[0], pair[1]))
	}
	points = append(points, oneAfterTheOther(inTurn[0], inTurn[1]), oneAfterTheOther(inTurn[1], inTurn[0]))
	if len(inTurn) > 2 {
		points = append(points, oneAfterTheOther(inTurn[2], inTurn[3]))
	}
	alone := shared[2*favouriteShare:][:2]
	if err := r.measure(ctx, "two tasks, "+e.loss+" loss", slices.Concat(points, alone)); err != nil {
		return nil, err
	}
	r.judgeSharing(e, points)
	r.showSharing(e, points, alone)
	return alone, nil
}

// sideBySide joins two lone tasks whose p add up to 1. Neither has a target, as one that ended would hand its share over.
func sideBySide(first, second *point) *point {
	p := first.with(first.labels...)
	p.spec.Tasks, p.spec.MaxIters = append(p.spec.Tasks, second.spec.Tasks...), max(first.spec.MaxIters, second.spec.MaxIters)
	p.gap = 0
	for _, task := range p.spec.AllTasks() {
		task.Share, task.Options.P = task.Options.P, 0
	}
	return p
}

// oneAfterTheOther joins two lone tasks, each of which ends at its gap.
func oneAfterTheOther(first, second *point) *point {
	p := first.with(fmt.Sprintf("%s, %s first", first.spec.Method, first.spec.Tasks[0].Name))
	p.spec.Tasks, p.spec.Sequential = append(p.spec.Tasks, second.spec.Tasks...), true
	return p
}

// roundsToSum is when the sum of a run's gaps arrives at twice the gap, which is where one task after the other ends.
func (e pusdExperiment) roundsToSum(r *run) float64 {
	switch {
	case !r.spec.Sequential:
		return e.arrival(r, r.gaps(), 2*e.sharedGap)
	case math.IsNaN(r.taskAtGap(0, iterations)):
		return math.NaN() // The paper's second task would wait for ever.
	}
	return crossing(r.along(iterations), r.gaps(), 2*e.sharedGap)
}

func (r *reproduction) judgeSharing(e pusdExperiment, points []*point) {
	figure := fmt.Sprint(e.sharing)
	compare := func(claim string, test func(estimate) verdict, ours int, rivals ...int) {
		var found pusdFindings
		for _, rival := range rivals {
			ratio := ratioOf(points[ours].bySeed(e.roundsToSum), points[rival].bySeed(e.roundsToSum))
			found.add(test(ratio), "%v times the rounds of %s", ratio, points[rival].labels[0])
		}
		r.enterAll(figure+"a", fmt.Sprintf("With the %s loss, %s until the gaps add up to %g)", e.loss, claim, 2*e.sharedGap), found)
	}
	compare("p = 0.6 is faster than p = 0.1 (fewer rounds", estimate.wins, favouriteShare, smallShare)
	compare("p = 0.6 is faster than p = 0.9 (fewer rounds", estimate.wins, favouriteShare, largeShare)
	compare("p = 0.6 is faster than DSD on one task after the other (fewer rounds", estimate.wins, favouriteShare, dsdInOrder, dsdReversed)
	if len(points) > digingInOrder {
		compare("p = 0.6 keeps up with DIGing on one task after the other (at most 1.5 times its rounds",
			func(ratio estimate) verdict { return ratio.atMost(1.5) }, favouriteShare, digingInOrder)
		compare("DIGing is faster than DSD (fewer rounds", estimate.wins, digingInOrder, dsdInOrder)
	}
	ratio := ratioOf(e.taskRounds(points[favouriteShare], 0, e.sharedGap), e.taskRounds(points[favouriteShare], 1, e.sharedGap))
	// A shorter step for the quicker task can always make this claim true.
	v, remark := eitherWay(ratio.withinFactor(2), holds, "its steps, and a shorter one for the quicker task would even them")
	r.enter(figure+"b", fmt.Sprintf("At p = 0.6 the tasks advance together (their rounds to a gap of %g are within a factor of 2)", e.sharedGap),
		v, "at their best steps, %s takes %v times the rounds of %s%s", e.tasks[0].Name, ratio, e.tasks[1].Name, remark)
}

func (r *reproduction) showSharing(e pusdExperiment, points, alone []*point) {
	table := report.Table{
		Header: []string{"schedule", "steps", "rounds", "misses", "sum at the end", "limit"},
		Note:   fmt.Sprintf("Rounds until the gaps add up to %g. A miss counts as endless. One task after the other has the limit for each.", 2*e.sharedGap),
	}
	var medians []*point
	for _, p := range points {
		rounds, tasks := p.bySeed(e.roundsToSum), p.spec.Tasks
		misses := len(rounds) - len(slices.DeleteFunc(slices.Clone(rounds), math.IsNaN))
		table.Add(p.labels[0], fmt.Sprintf("%s: %v, %s: %v", tasks[0].Name, tasks[0].Step, tasks[1].Name, tasks[1].Step),
			roundsEstimate(rounds).String(), fmt.Sprintf("%d of %d", misses, len(rounds)),
			estimateOf(p.bySeed(finalGap)).String(), fmt.Sprint(p.spec.MaxIters))
		median := p.with(p.labels...)
		median.runs = slices.SortedStableFunc(slices.Values(p.runs), func(a, b *run) int {
			return cmp.Compare(orNever(e.roundsToSum(a)), orNever(e.roundsToSum(b)))
		})[len(p.runs)/2:][:1]
		medians = append(medians, median)
	}
	apart := report.Table{
		Header: []string{"task", "beside the other", "alone"},
		Note:   fmt.Sprintf("Each task's rounds to a gap of %g at p = 0.6, and alone with the same share of the cores.", e.sharedGap),
	}
	each, typical := report.Chart{X: report.Axis{Label: byIterations.label}, Y: report.Axis{Label: "gap F - F*", Log: true}}, medians[favouriteShare].runs[0]
	for i, task := range e.tasks {
		apart.Add(task.Name, roundsEstimate(e.taskRounds(points[favouriteShare], i, e.sharedGap)).String(), roundsEstimate(e.taskRounds(alone[i], 0, e.sharedGap)).String())
		each.Series = append(each.Series, report.Series{Name: task.Name, X: typical.along(iterations), Y: typical.taskGaps(i), Colour: i})
	}
	sum := gapFigure(fmt.Sprintf("pusd-%da", e.sharing), fmt.Sprintf("Fig. %da: two tasks, %s loss", e.sharing, e.loss), byIterations, medians)
	sum.Subtitle += fmt.Sprintf("; the median of %d runs", e.seeds)
	chart := sum.Drawing.(report.Chart)
	end := max(float64(points[smallShare].spec.MaxIters), last(medians[dsdInOrder].runs[0].along(iterations)))
	chart.Series = append(chart.Series, report.Series{Name: "target", X: []float64{0, end}, Y: []float64{2 * e.sharedGap, 2 * e.sharedGap}, Guide: true})
	sum.Drawing = chart
	r.sections = append(r.sections, report.Section{
		Title: "Two tasks, " + e.loss + " loss", Tables: []report.Table{table, apart},
		Text: []string{fmt.Sprintf("PUSD serves both tasks to the end, at fixed shares. DSD and DIGing turn to the second task when the first has a gap of %g. "+
			"The paper gives no steps, so each task has the one that takes it there soonest, on seeds that are not reported (%d).", e.sharedGap, e.tuningSeeds), e.counting()},
		Figures: []report.Figure{sum, {
			Name: fmt.Sprintf("pusd-%db", e.sharing), Title: fmt.Sprintf("Fig. %db: each task at p = 0.6, %s loss", e.sharing, e.loss), Subtitle: sum.Subtitle, Drawing: each,
		}},
	})
}
