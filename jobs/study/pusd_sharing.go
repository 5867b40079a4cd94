package study

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gradmesh/jobs"
	"gradmesh/jobs/report"
)

// pusdSharing is Figs. 2 and 4.
func (r *reproduction) pusdSharing(ctx context.Context, e pusdExperiment) error {
	var points []*point
	for _, p := range []float64{0.1, 0.6, 0.9} {
		shared := r.pusdPoint(fmt.Sprint("pusd, p=", p), "pusd", e.sharedGap, e.tasks...)
		shared.spec.Tasks[0].Share, shared.spec.Tasks[1].Share = p, rounded(1-p, 6)
		points = append(points, shared)
	}
	inTurn := func(method string, first, second jobs.Task) {
		p := r.pusdPoint(fmt.Sprintf("%s, %s first", method, first.Name), method, e.sharedGap, first, second)
		p.spec.Sequential, points = true, append(points, p)
	}
	inTurn("dsd", e.tasks[0], e.tasks[1])
	inTurn("dsd", e.tasks[1], e.tasks[0])
	if e.loss == "squared" {
		inTurn("diging", e.tasks[0], e.tasks[1])
	}
	if err := r.measureTuned(ctx, e, points); err != nil {
		return err
	}
	r.judgeSharing(e, points)
	return nil
}

// measureTuned runs each point at its own best pair of steps, as the paper does.
func (r *reproduction) measureTuned(ctx context.Context, e pusdExperiment, points []*point) error {
	candidates := make([][]*point, len(points))
	for i, p := range points {
		p.spec.MaxIters, p.spec.CheckEvery = e.rounds, e.checkEvery
		for _, first := range e.factors[0] {
			for _, second := range e.factors[1] {
				trial := p.with(p.labels[0], fmt.Sprintf("steps times %g and %g", first, second))
				trial.repeats, trial.spec.History = 1, trialSnapshots
				for _, task := range trial.spec.AllTasks() {
					if task.Name == e.tasks[0].Name {
						task.Step *= jobs.Step(first)
					} else {
						task.Step *= jobs.Step(second)
					}
				}
				candidates[i] = append(candidates[i], trial)
			}
		}
	}
	if err := r.measure(ctx, "trying steps", slices.Concat(candidates...)); err != nil {
		return err
	}
	for _, own := range candidates {
		slices.SortStableFunc(own, func(a, b *point) int {
			return cmp.Or(cmp.Compare(orNever(a.rounds()), orNever(b.rounds())), cmp.Compare(orNever(last(a.runs[0].gaps())), orNever(last(b.runs[0].gaps()))))
		})
	}
	for {
		var round []*point
		for i, p := range points {
			if p.runs != nil {
				candidates[i] = slices.DeleteFunc(candidates[i][min(1, len(candidates[i])):], func(c *point) bool { return !c.couldMend(p) })
			}
			if len(candidates[i]) > 0 {
				p.spec.Tasks, round = candidates[i][0].spec.Tasks, append(round, p)
			}
		}
		if round == nil {
			return nil
		}
		if err := r.measure(ctx, "two tasks, "+e.loss+" loss", round); err != nil {
			return err
		}
	}
}

// couldMend reports that a trial reached the gap, with a shorter step for each
// task that failed in a point where most seeds did.
func (p *point) couldMend(failed *point) bool {
	for _, r := range failed.runs {
		for i, task := range r.tasks {
			// A divergence interrupts the other task, which is not at fault.
			atFault := task.Status != string(jobs.Interrupted) && math.IsNaN(r.taskAtGap(i, iterations))
			if atFault && p.spec.Tasks[i].Step >= failed.spec.Tasks[i].Step {
				return false
			}
		}
	}
	return p.outcome() == reached && math.IsNaN(failed.medianRounds())
}

// judgeSharing takes the points for p = 0.1, 0.6 and 0.9, DSD in both orders, and any for DIGing.
func (r *reproduction) judgeSharing(e pusdExperiment, points []*point) {
	r.setting = fmt.Sprintf("%s; rounds are medians over seeds (%d)", subtitle(points), points[0].repeats)
	figure, favourite := fmt.Sprint(e.sharing), points[1]
	rounds := func(i int) float64 { return orNever(points[i].medianRounds()) }
	r.judge(figure+"a", fmt.Sprintf("With the %s loss, p = 0.6 is faster than 0.1 and 0.9 (fewer rounds until both gaps are %g)", e.loss, e.sharedGap),
		rounds(1) < min(rounds(0), rounds(2)), "%v rounds at p = 0.6, %v at 0.1, %v at 0.9", favourite.medianRounds(), points[0].medianRounds(), points[2].medianRounds())
	r.judge(figure+"a", "p = 0.6 is faster than DSD on one task after the other (the same test)",
		rounds(1) < min(rounds(3), rounds(4)), "%v rounds against %v and %v", favourite.medianRounds(), points[3].medianRounds(), points[4].medianRounds())
	if len(points) > 5 {
		r.judge(figure+"a", "p = 0.6 is about as fast as DIGing on one task after the other (at most 1.5 times its rounds)",
			favourite.medianRounds() <= 1.5*rounds(5), "%v rounds against %v", favourite.medianRounds(), points[5].medianRounds())
	}
	taskRounds := func(task int) float64 {
		return favourite.typical().taskAtGap(task, iterations)
	}
	r.judge(figure+"b", "At p = 0.6 the tasks advance together (they reach the gap within a factor of 2 in rounds)",
		near(taskRounds(0), taskRounds(1), 2), "%v after %v rounds, %v after %v", e.tasks[0].Name, taskRounds(0), e.tasks[1].Name, taskRounds(1))

	table := report.Table{Header: []string{"schedule", "steps", "outcome", "median rounds", "timing"}, Note: fmt.Sprintf("Rounds until both tasks have a gap of %g. A miss counts as endless.", e.sharedGap)}
	for _, p := range points {
		table.Add(p.labels[0], fmt.Sprintf("%s: %v, %s: %v", p.spec.Tasks[0].Name, p.spec.Tasks[0].Step, p.spec.Tasks[1].Name, p.spec.Tasks[1].Step),
			p.outcome(), report.Number(p.medianRounds()), p.timing())
	}
	each := gapFigure("pusd-"+figure+"b", fmt.Sprintf("Fig. %sb: each task at p = 0.6, %s loss", figure, e.loss), byIterations, points[1:2])
	chart, run := report.Chart{X: report.Axis{Label: byIterations.label}, Y: report.Axis{Label: "gap F - F*", Log: true}}, favourite.typical()
	for i, task := range e.tasks {
		chart.Series = append(chart.Series, report.Series{Name: task.Name, X: run.along(iterations), Y: run.taskGaps(i), Colour: i})
	}
	each.Drawing = chart
	r.sections = append(r.sections, report.Section{
		Title: "Two tasks, " + e.loss + " loss", Tables: []report.Table{table},
		Text:    []string{"Each schedule has its own pair of steps: the fastest of a grid on the first seed, or a shorter one if that misses the gap on most. A task that reaches the gap hands its share to the other."},
		Figures: []report.Figure{gapFigure("pusd-"+figure+"a", fmt.Sprintf("Fig. %sa: two tasks, %s loss", figure, e.loss), byIterations, points), each},
	})
}
