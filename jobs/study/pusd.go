package study

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gradmesh/jobs"
	"gradmesh/jobs/report"
)

// pusdExperiment is the half of the paper's Section V that has one loss.
type pusdExperiment struct {
	loss  string
	tasks []jobs.Task
	// sharing and alone number its figures, and sharedGap and ownGap are their gaps.
	sharing, alone    int
	sharedGap, ownGap float64
	// factors has, for each task, the multiples of the job's step to try.
	factors [2][]float64
	// rounds limits a run, and checkEvery is how soon it sees that a task is done.
	rounds, checkEvery int
	// published is the paper's rounds to ownGap, by p.
	published map[float64]float64
}

// pusd is Section V of Shi and Eryilmaz's paper on PUSD.
func (r *reproduction) pusd(ctx context.Context) error {
	if len(r.job.Tasks) != 4 {
		return jobs.BadInput(errors.New("the PUSD experiments need a job with four [[task]]; start from gradmesh examples pusd"))
	}
	r.title = "PUSD, Figures 2 to 5"
	for _, e := range []pusdExperiment{
		{
			loss: "absolute", tasks: r.job.Tasks[:2], sharing: 2, alone: 3, sharedGap: pick(r, 0.1, 5), ownGap: pick(r, 0.1, 5),
			factors: pick(r, [2][]float64{{1, 1.5, 2, 3}, {1, 2}}, [2][]float64{{4}, {4}}), rounds: pick(r, r.job.MaxIters, 1000), checkEvery: 25,
			published: pick(r, map[float64]float64{1: 2300, 0.6: 3900}, nil),
		},
		{
			loss: "squared", tasks: r.job.Tasks[2:], sharing: 4, alone: 5, sharedGap: 0.01, ownGap: 0.001,
			factors: pick(r, [2][]float64{{0.125, 0.25, 0.5, 1, 2}, {0.125, 0.25, 0.5, 1, 2}}, [2][]float64{{1}, {0.25, 1}}), rounds: pick(r, 2000, 400), checkEvery: 1,
			published: map[float64]float64{1: 30, 0.6: 50, 0.2: 150},
		},
	} {
		if err := r.pusdSharing(ctx, e); err != nil {
			return err
		}
		if err := r.pusdAlone(ctx, e); err != nil {
			return err
		}
	}
	return r.pusdLinks(ctx)
}

// pusdPoint is a method on some tasks. A lone task is served with probability p.
func (r *reproduction) pusdPoint(label, method string, gap float64, tasks ...jobs.Task) *point {
	p := &point{labels: []string{label}, spec: r.job, gap: gap, repeats: pick(r, 5, 1)}
	p.spec.Method, p.spec.Tasks, p.spec.History = method, slices.Clone(tasks), pick(r, r.job.History, 30)
	for _, task := range p.spec.AllTasks() {
		if method == "diging" {
			task.Options.Box, task.Options.Output = "", ""
		}
	}
	return p
}

func withChance(task jobs.Task, p float64) jobs.Task {
	task.Options.P = p
	return task
}

var pusdChances = []float64{1, 0.6, 0.2}

// pusdAlone is Figs. 3 and 5, at the job's own step.
func (r *reproduction) pusdAlone(ctx context.Context, e pusdExperiment) error {
	var points []*point
	for _, p := range pusdChances {
		for _, method := range []string{"pusd", "pusd-lc"} {
			points = append(points, r.pusdPoint(fmt.Sprintf("%s, p=%g", method, p), method, e.ownGap, withChance(e.tasks[1], p)))
			last(points).spec.MaxIters, last(points).spec.CheckEvery = e.rounds, e.checkEvery
		}
	}
	if err := r.measure(ctx, "one task, "+e.loss+" loss", points); err != nil {
		return err
	}
	alike, sameCost, asPublished := true, true, true
	var pairs, costs, counts []string
	for i, p := range pusdChances {
		first, second := points[2*i].medianRounds(), points[2*i+1].medianRounds()
		alike, sameCost = alike && near(first, second, 1.2), sameCost && near(p*first, points[0].medianRounds(), 1.2)
		pairs = append(pairs, fmt.Sprintf("%s and %s at p = %g", report.Number(first), report.Number(second), p))
		costs = append(costs, fmt.Sprintf("%s at p = %g", report.Number(p*first), p))
		if published, given := e.published[p]; given {
			asPublished = asPublished && near(first, published, 1.2)
			counts = append(counts, fmt.Sprintf("%s for the paper's %g at p = %g", report.Number(first), published, p))
		}
	}
	figure := fmt.Sprint(e.alone)
	r.judge(figure, fmt.Sprintf("With the %s loss, Algorithms 1 and 2 need about the same rounds to a gap of %g (within 20%%)", e.loss, e.ownGap), alike, "%s", strings.Join(pairs, "; "))
	r.judge(figure, "The computation, p times the rounds, hardly depends on p (within 20% of DSD's)", sameCost, "%s", strings.Join(costs, "; "))
	if counts != nil {
		r.judge(figure, fmt.Sprintf("The rounds are as printed (within 20%%, at step %v)", e.tasks[1].Step), asPublished, "%s", strings.Join(counts, "; "))
	}
	drawing := gapFigure("pusd-"+figure, fmt.Sprintf("Fig. %s: Algorithms 1 and 2 on %s, %s loss", figure, e.tasks[1].Name, e.loss), byIterations, points)
	pairUp(&drawing)
	table := report.Table{Header: []string{"method", "outcome", "median rounds", "timing"}, Note: fmt.Sprintf("Rounds to a gap of %g. A miss counts as endless.", e.ownGap)}
	for _, p := range points {
		table.Add(p.labels[0], p.outcome(), report.Number(p.medianRounds()), p.timing())
	}
	r.sections = append(r.sections, report.Section{Title: "One task, " + e.loss + " loss", Tables: []report.Table{table}, Figures: []report.Figure{drawing}})
	return nil
}

// medianRounds has a value if most seeds reach the gap. At a constant step one
// node's error has a floor, which some seeds' data puts above the gap.
func (p *point) medianRounds() float64 { return p.typical().atGap(iterations) }

// pusdLinks counts the links that Algorithm 2 uses on a random graph.
func (r *reproduction) pusdLinks(ctx context.Context) error {
	const q = 0.1
	var points []*point
	for _, p := range pusdChances {
		point := r.pusdPoint(fmt.Sprint("p=", p), "pusd-lc", 0, withChance(r.job.Tasks[3], p))
		point.spec.Topology, point.spec.MaxIters, point.repeats = fmt.Sprint("erdos-renyi:", q), pick(r, 200, 30), pick(r, 20, 5)
		points = append(points, point)
	}
	if err := r.measure(ctx, "links", points); err != nil {
		return err
	}
	holds, n := true, float64(r.job.Nodes)
	var counts []string
	for i, p := range pusdChances {
		expected, used := q/2*(2*p-p*p)*(n*n-n), 0.0
		for _, run := range points[i].runs {
			used += run.result.LinksUsed / float64(len(points[i].runs))
		}
		holds = holds && math.Abs(used/expected-1) <= 0.05
		counts = append(counts, fmt.Sprintf("%.0f for %.0f at p = %g", used, expected, p))
	}
	r.judge("links", fmt.Sprintf("On G(n, q), Algorithm 2 uses (q/2)(2p - p²)(n² - n) links a round (within 5%%, q = %g, the mean of %d graphs)", q, points[0].repeats),
		holds, "%s", strings.Join(counts, "; "))
	return nil
}
