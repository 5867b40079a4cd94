package study

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gradmesh/jobs"
	"gradmesh/jobs/internal/curvature"
	"gradmesh/jobs/internal/oracle"
	"gradmesh/jobs/report"
)

// notch is the spacing of the steps that a search ends with.
func (a *appgPaper) notch() float64 { return pick(a.reproduction, math.Pow(2, 0.25), 2) }

// setStep gives the points a step, and a limit that ends an unstable run soon.
func (a *appgPaper) setStep(step float64, points ...*point) {
	const patience, fewest = 4, 200
	for _, p := range points {
		p.spec.Step, p.runs = jobs.Step(step), nil
		if a.reach > 0 && p.spec.MaxTime == 0 {
			p.spec.MaxIters = min(cmp.Or(a.job.MaxIters, longestRun), max(fewest, int(rounded(patience*a.reach/step, 2))))
		}
	}
}

// tuneSteps gives each point the step with the lowest cost. Trials are whole runs
// on the sample, as a step that is slightly too long does best in a short one.
func (a *appgPaper) tuneSteps(ctx context.Context, cost func(*run) float64, points ...*point) error {
	const paperStep = 0.5
	refinements := pick(a.reproduction, 1, 0)
	steps := axis{name: "step", centre: cmp.Or(float64(a.job.AllTasks()[0].Step), paperStep), factor: math.Pow(a.notch(), float64(1+refinements)), reach: 1}
	var tunings []*tuning
	for _, p := range points {
		tunings = append(tunings, &tuning{
			axes: []axis{steps}, refinements: refinements,
			at: func(values []float64) *point {
				trial := a.sample.of(p)
				a.setStep(values[0], trial)
				return trial
			},
			cost: func(trial *point) float64 { return trial.over(cost).median },
		})
	}
	if err := a.tune(ctx, "trying steps", a.tuningSeeds(), tunings...); err != nil {
		return err
	}
	for i, p := range points {
		if a.setStep(tunings[i].best[0], p); tunings[i].bestCell().cost >= missCost {
			a.hopeless = append(a.hopeless, p)
		}
	}
	return nil
}

func (a *appgPaper) tuningSeeds() int { return pick(a.reproduction, 3, 1) }

// missCost is beyond any time.
const missCost = 1e100

// secondsToGap ranks the runs that miss by how near they came, so that a search among them ends.
func secondsToGap(r *run) float64 {
	if r.outcome() == missed {
		return missCost * (1 + finalGap(r))
	}
	return r.atGap(seconds)
}

// measureStable runs groups of points, each at the shortest step among its own.
// A step that was tuned on the sample may just fail on all rows, and then its
// group goes down a notch.
func (a *appgPaper) measureStable(ctx context.Context, stage string, groups ...[]*point) error {
	for _, group := range groups {
		a.setStep(float64(slices.MinFunc(group, func(p, q *point) int { return cmp.Compare(p.step(), q.step()) }).step()), group...)
	}
	const mostNotches = 3
	pending := slices.Clone(groups)
	for range mostNotches {
		// One seed shows it, and its trace serves again below.
		var pilots []*point
		for _, p := range slices.Concat(pending...) {
			pilots = append(pilots, p.with(p.labels...))
			last(pilots).repeats = 1
		}
		if err := a.measure(ctx, stage+", first seed", pilots); err != nil {
			return err
		}
		var failed [][]*point
		for _, group := range pending {
			if i := slices.IndexFunc(pilots[:len(group)], func(p *point) bool { return p.outcome() != reached }); i >= 0 {
				a.shortened = append(a.shortened, fmt.Sprintf("%s at step %v", pilots[i].name(), pilots[i].step()))
				a.setStep(rounded(float64(group[0].step())/a.notch(), 3), group...)
				failed = append(failed, group)
			}
			pilots = pilots[len(group):]
		}
		if pending = failed; pending == nil {
			break
		}
	}
	return a.measure(ctx, stage, slices.Concat(groups...))
}

// tuneSizes measures each contender with each size at its best step, and at the
// shortest of those, as the paper has one step for each algorithm.
func (a *appgPaper) tuneSizes(ctx context.Context, grid []series) error {
	alone := a.sample.of(grid[0].points[0])
	if err := a.tuneSteps(ctx, secondsToGap, grid[0].points[0]); err != nil {
		return err
	}
	a.setStep(float64(grid[0].points[0].step()), alone)
	if err := a.measure(ctx, "one node on the sample", []*point{alone}); err != nil {
		return err
	}
	if alone.outcome() == reached {
		a.reach = float64(alone.step()) * alone.rounds()
	}

	for _, s := range grid {
		a.best = append(a.best, s.vary(s.name, BestStep, func(*jobs.Spec) {}))
		last(last(a.best).points).repeats = a.seeds
	}
	if err := a.tuneSteps(ctx, secondsToGap, pointsOf(a.best...)...); err != nil {
		return err
	}
	if err := a.measureStable(ctx, "best steps", slices.Collect(slices.Chunk(pointsOf(a.best...), 1))...); err != nil {
		return err
	}
	for _, s := range a.best {
		a.common = append(a.common, s.vary(s.name, CommonStep, func(*jobs.Spec) {}))
		last(a.common).points[1].repeats = a.seeds
	}
	return a.measureStable(ctx, "the common step", groupsOf(a.common)...)
}

func groupsOf(all []series) (groups [][]*point) {
	for _, s := range all {
		groups = append(groups, s.points)
	}
	return groups
}

// describeSteps says how the steps were found, and compares them with Theorem 1.
func (a *appgPaper) describeSteps(context.Context) error {
	after, before := last(a.common[sumAfter].points), last(a.common[sumBefore].points)
	parts, dim, err := localObjectives(after.runs[0])
	if err != nil {
		return err
	}
	beta := 0.0
	for _, f := range parts {
		gradient := func(x []float64) []float64 {
			grad := make([]float64, dim)
			f(x, grad)
			return grad
		}
		origin := make([]float64, dim)
		beta = max(beta, curvature.Smoothness(oracle.Point{X: origin, Value: f(origin, make([]float64, dim)), Gradient: gradient(origin)}, gradient))
	}
	bound := 1 / (4 * float64(a.nodes*a.nodes) * beta)
	text := []string{
		fmt.Sprintf("Steps come from a search on %v, with the same penalty for each row. It widens until the best step is inside it, and ends with steps a factor of %s apart. "+
			"Each trial is a whole run, on %d seeds that are not the reported ones.", a.sample, report.Number(a.notch()), a.tuningSeeds()),
		fmt.Sprintf("Theorem 1 asks for a step that is small enough, and its proof needs at least γ ≤ 1/(4nbβ). Even without delays b is n or more, and on %d nodes the steepest f_i has β = %s at the start. "+
			"So the theorem covers no step above %s. APPG's steps, %v (after) and %v (before), are %s and %s times that.",
			a.nodes, report.Number(beta), report.Number(bound), after.step(), before.step(),
			report.Number(rounded(float64(after.step())/bound, 2)), report.Number(rounded(float64(before.step())/bound, 2))),
	}
	if a.shortened != nil {
		text = append(text, "These missed the gap, so they and all that share their step were run again a notch lower: "+strings.Join(a.shortened, "; ")+".")
	}
	a.sections = append(a.sections, report.Section{Title: "The steps, and the theorem's bound", Text: text})
	return nil
}
