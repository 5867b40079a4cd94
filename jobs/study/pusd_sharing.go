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
	shares := []float64{0.1, pusdFavourite, 0.9}
	var lone []*point
	addPair := func(method string, first, second float64) {
		lone = append(lone, r.pusdLone(e, method, e.tasks[0], first, e.sharedGap), r.pusdLone(e, method, e.tasks[1], second, e.sharedGap))
	}
	for _, p := range shares {
		addPair("pusd", p, rounded(1-p, 6))
	}
	if addPair("dsd", 1, 1); e.loss == "squared" {
		addPair("diging", 1, 1)
	}
	rounds, err := r.pusdTune(ctx, e, usualRounds, lone...)
	if err != nil {
		return nil, err
	}
	var points []*point
	for i, pair := range slices.Collect(slices.Chunk(lone, 2)) {
		method, first, second := pair[0].spec.Method, pair[0].spec.Tasks[0], pair[1].spec.Tasks[0]
		if i < len(shares) {
			first.Share, second.Share, first.Options.P, second.Options.P = first.Options.P, second.Options.P, 0, 0
			// A task that ended would hand over, so neither has a target, and the run lasts amply long.
			const ample = 3
			p := r.pusdPoint(e, pair[0].labels[0], method, 0, first, second)
			p.spec.MaxIters = int(min(float64(e.rounds), math.Ceil(ample*max(1, rounds[2*i], rounds[2*i+1]))))
			points = append(points, p)
			continue
		}
		for range map[string]int{"dsd": 2, "diging": 1}[method] {
			p := r.pusdPoint(e, fmt.Sprintf("%s, %s first", method, first.Name), method, e.sharedGap, first, second)
			p.spec.Sequential, points, first, second = true, append(points, p), second, first
		}
	}
	alone := lone[2*favouriteShare:][:2]
	if err := r.measure(ctx, "two tasks, "+e.loss+" loss", slices.Concat(points, alone)); err != nil {
		return nil, err
	}
	r.judgeSharing(e, points)
	r.showSharing(e, points, alone)
	return alone, nil
}

// roundsToSum is when the sum of a run's gaps falls to twice the gap, which is where one task after the other ends.
func (e pusdExperiment) roundsToSum(r *run) float64 {
	rounds := crossing(r.along(iterations), r.gaps(), 2*e.sharedGap)
	// A first task that never gets there would keep the second waiting for ever.
	if r.spec.Sequential && math.IsNaN(r.taskAtGap(0, iterations)) {
		return math.NaN()
	}
	return rounds
}

func (e pusdExperiment) taskRounds(p *point, task int) []float64 {
	return p.bySeed(func(r *run) float64 { return crossing(r.along(iterations), r.taskGaps(task), e.sharedGap) })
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
	ratio := ratioOf(e.taskRounds(points[favouriteShare], 0), e.taskRounds(points[favouriteShare], 1))
	r.enter(figure+"b", fmt.Sprintf("At p = 0.6 the tasks advance together (their rounds to a gap of %g are within a factor of 2)", e.sharedGap),
		ratio.withinFactor(2), "%s takes %v times the rounds of %s", e.tasks[0].Name, ratio, e.tasks[1].Name)
}

func (r *reproduction) showSharing(e pusdExperiment, points, alone []*point) {
	table := report.Table{
		Header: []string{"schedule", "steps", "rounds", "misses", "limit"},
		Note:   fmt.Sprintf("Rounds until the gaps add up to %g. A miss counts as endless. One task after the other has the limit for each.", 2*e.sharedGap),
	}
	var medians []*point
	for _, p := range points {
		rounds, tasks := p.bySeed(e.roundsToSum), p.spec.Tasks
		misses := len(rounds) - len(slices.DeleteFunc(slices.Clone(rounds), math.IsNaN))
		table.Add(p.labels[0], fmt.Sprintf("%s: %v, %s: %v", tasks[0].Name, tasks[0].Step, tasks[1].Name, tasks[1].Step),
			roundsEstimate(rounds).String(), fmt.Sprintf("%d of %d", misses, len(rounds)), fmt.Sprint(p.spec.MaxIters))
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
		apart.Add(task.Name, roundsEstimate(e.taskRounds(points[favouriteShare], i)).String(), roundsEstimate(alone[i].roundsBySeed()).String())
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
			"The paper gives no steps, so each task has the one that takes it there soonest, on seeds that are not reported (%d).", e.sharedGap, e.tuningSeeds)},
		Figures: []report.Figure{sum, {
			Name: fmt.Sprintf("pusd-%db", e.sharing), Title: fmt.Sprintf("Fig. %db: each task at p = 0.6, %s loss", e.sharing, e.loss), Subtitle: sum.Subtitle, Drawing: each,
		}},
	})
}
