package study

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gradmesh/jobs"
)

// appgPaper is Section VII of Zhang and You's paper on APPG, and its Theorem 1.
type appgPaper struct {
	*reproduction
	// seeds is for the points that a verdict rests on, and moreSeeds for those that
	// are cheap or vary much. A point that only fills a curve has one.
	seeds, moreSeeds int
	// nodes is the largest size.
	nodes int

	sample sample
	// reach is the step times the iterations that take one node to the gap, or 0 if unknown.
	reach float64
	// shortened names the points whose tuned step failed on all rows.
	shortened []string
	// hopeless has the points that missed the gap at every step that was tried.
	hopeless []*point

	// These have a series for each contender. The cores are even, and in slowed one waits.
	common, best, slowed []series
	// slowness is how long it waits.
	slowness string
}

// The contenders are APPG in both orders of summing 𝒴, and its synchronous version.
const (
	sumAfter = iota
	sumBefore
	synchronous
)

var appgOrders = []string{sumAfter: "after", sumBefore: "before"}

func (r *reproduction) appg(ctx context.Context) error {
	r.title = "APPG, Figures 6 to 9 and Theorem 1"
	if len(r.job.Tasks) > 1 {
		return jobs.BadInput(errors.New("the APPG experiments fit one model; give a job with one task"))
	}
	if r.quick && r.job.Input.Data == "synthetic:covtype" {
		// Nodes that are slower in proportion keep an iteration's time as it is.
		const rows, allRows = 2000, 581_012
		r.job.Input.Data, r.job.Speed = fmt.Sprint("synthetic:covtype:", rows), r.job.Speed*rows/allRows
	}
	a := &appgPaper{reproduction: r, seeds: pick(r, 3, 2), moreSeeds: pick(r, 5, 2)}
	grid, err := a.contenders(ctx)
	if err == nil {
		err = a.tuneSizes(ctx, grid)
	}
	if err != nil {
		return err
	}
	r.setting = fmt.Sprintf("%s; times are to a gap of %g; a range is over seeds", subtitle(pointsOf(a.common...)), grid[0].points[0].gap)
	for _, experiment := range []func(context.Context) error{a.speedup, a.slowCore, a.topologies, a.againstADPSGD, a.rateBias, a.linearRate, a.describeSteps} {
		if err := experiment(ctx); err != nil {
			return err
		}
	}
	return nil
}

// contenders has a series for each, yet to be run.
func (a *appgPaper) contenders(ctx context.Context) ([]series, error) {
	d := Design{
		Job: a.job, Methods: []string{sumAfter: "appg", sumBefore: "appg", synchronous: "push-pull"}, Repeats: 1,
		Gap: pick(a.reproduction, 0.005, 0.1), Sizes: pick(a.reproduction, []int{1, 6, 12, 18, 24}, []int{1, 12}),
	}
	// A snapshot costs as much as an iteration of all nodes.
	const mostSnapshots = 40
	d.Job.Task, d.Job.Tasks = *a.job.AllTasks()[0], nil
	d.Job.History, d.Job.Options.SumY, d.Job.Spread, d.Job.Slow = min(d.Job.History, mostSnapshots), "", 0, nil
	grid, err := d.grid("")
	if err != nil {
		return nil, err
	}
	for order, name := range appgOrders {
		grid[order].name = "appg, " + name
		for _, p := range grid[order].points {
			p.labels[0], p.spec.Options.SumY = grid[order].name, name
		}
	}
	if err := a.aim(ctx, &d, pointsOf(grid...)); err != nil {
		return nil, err
	}
	a.nodes = last(d.Sizes)
	a.sample, err = a.drawSample(grid[0].points[0].spec, pick(a.reproduction, 11_500, 500))
	return grid, err
}

// only keeps the points of some sizes.
func (s series) only(sizes ...int) series {
	s.points = slices.DeleteFunc(slices.Clone(s.points), func(p *point) bool { return !slices.Contains(sizes, p.spec.Nodes) })
	return s
}

// ratioAtGap compares two points seed by seed. A point with fewer seeds repeats its runs.
func ratioAtGap(c column, ours, theirs *point) estimate {
	var above, below []float64
	for seed := range max(len(ours.runs), len(theirs.runs)) {
		above = append(above, ours.runs[seed%len(ours.runs)].atGap(c))
		below = append(below, theirs.runs[seed%len(theirs.runs)].atGap(c))
	}
	return ratioOf(above, below)
}
