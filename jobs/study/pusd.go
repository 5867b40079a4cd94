package study

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"gradmesh/jobs"
)

// pusdExperiment is the half of the paper's Section V that has one loss.
type pusdExperiment struct {
	loss  string
	tasks []jobs.Task
	// sharing and alone number its figures, and sharedGap and ownGap are their gaps.
	sharing, alone    int
	sharedGap, ownGap float64
	// rounds limits a run, and checkEvery is how soon it sees that a task is done.
	rounds, checkEvery, history int
	seeds, tuningSeeds          int
	// settles says that a gap of PUSD counts once it settles, not at its first touch. At a long step
	// a mean iterate sweeps past the optimum once, where a last iterate keeps coming back.
	settles bool
	// rivals do one task after the other.
	rivals []string
	// printed is the paper's rounds to ownGap, by p.
	printed map[float64]float64
}

// pusdFavourite is the p that the paper finds best.
const pusdFavourite = 0.6

var (
	pusdChances    = []float64{1, pusdFavourite, 0.2}
	pusdAlgorithms = []string{"pusd", "pusd-lc"}
)

// pusd is the experiments and the theorems of Shi and Eryilmaz's paper on PUSD.
func (r *reproduction) pusd(ctx context.Context) error {
	if len(r.job.Tasks) != 4 {
		return jobs.BadInput(errors.New("the PUSD experiments need a job with four [[task]]; start from gradmesh examples pusd"))
	}
	// The last iterate jumps about, so its history misses next to no round.
	const everyRound = 100_000
	absolute := pusdExperiment{
		loss: "absolute", tasks: r.job.Tasks[:2], rivals: []string{"dsd"}, settles: true, sharing: 2, alone: 3, sharedGap: pick(r, 0.1, 5), ownGap: pick(r, 0.1, 5),
		rounds: pick(r, r.job.MaxIters, 400), checkEvery: 10, history: pick(r, r.job.History, 20), seeds: pick(r, 9, 1), tuningSeeds: pick(r, 3, 1),
		printed: pick(r, map[float64]float64{1: 2300, 0.6: 3900}, map[float64]float64{1: 50}),
	}
	squared := pusdExperiment{
		loss: "squared", tasks: r.job.Tasks[2:], rivals: []string{"dsd", "diging"}, sharing: 4, alone: 5, sharedGap: pick(r, 0.01, 0.1), ownGap: pick(r, 0.001, 0.01),
		rounds: pick(r, 1000, 300), checkEvery: 1, history: pick(r, everyRound, 20), seeds: pick(r, 21, 1), tuningSeeds: pick(r, 9, 1),
		printed: pick(r, map[float64]float64{1: 30, 0.6: 50, 0.2: 150}, map[float64]float64{1: 25}),
	}
	r.title = "PUSD, Figures 2 to 5 and the theorems"
	var tuned []*point
	for _, e := range []pusdExperiment{absolute, squared} {
		shared, err := r.pusdSharing(ctx, e)
		if err != nil {
			return err
		}
		alone, err := r.pusdAlone(ctx, e)
		if err != nil {
			return err
		}
		tuned = slices.Concat(shared, alone)
	}
	r.setting = fmt.Sprintf("%s; medians over seeds (%d with the absolute loss, %d with the squared, %d for the rates), with a 90%% interval in brackets",
		subtitle(tuned), absolute.seeds, squared.seeds, r.pusdRateSeeds())
	if err := r.pusdRates(ctx, absolute, squared); err != nil {
		return err
	}
	if err := r.pusdLinks(ctx); err != nil {
		return err
	}
	return r.pusdBounds(ctx, tuned, squared.rounds)
}

// pusdLone is a method on one task, which a node serves with probability p.
func (r *reproduction) pusdLone(e pusdExperiment, method string, task jobs.Task, p, gap float64) *point {
	switch method {
	case "pusd", "pusd-lc":
		task.Options.P = p
	case "diging":
		task.Options.Box, task.Options.Output = "", ""
	}
	lone := &point{labels: []string{fmt.Sprintf("%s, p=%g", method, p)}, spec: r.job, gap: gap, repeats: e.seeds}
	lone.spec.Method, lone.spec.Tasks = method, []jobs.Task{task}
	lone.spec.MaxIters, lone.spec.CheckEvery, lone.spec.History = e.rounds, e.checkEvery, e.history
	// The quick form has fewer nodes, if the job's graph allows.
	if few := min(r.job.Nodes, 12); r.quick && lone.spec.Check(few) == nil {
		lone.spec.Nodes = few
	}
	return lone
}

// pusdFindings gathers the parts of one claim.
type pusdFindings struct {
	verdicts []verdict
	texts    []string
}

func (f *pusdFindings) add(v verdict, format string, args ...any) {
	f.verdicts, f.texts = append(f.verdicts, v), append(f.texts, fmt.Sprintf(format, args...))
}

func (r *reproduction) enterAll(figure, claim string, f pusdFindings) {
	r.enter(figure, claim, allOf(f.verdicts...), "%s", strings.Join(f.texts, "; "))
}

// pusdLinks counts the links that Algorithm 2 uses on a random graph.
func (r *reproduction) pusdLinks(ctx context.Context) error {
	const q = 0.1
	var points []*point
	for _, p := range pusdChances {
		counted := r.pusdLone(pusdExperiment{rounds: pick(r, 200, 30), history: 2, seeds: pick(r, 21, 3)}, "pusd-lc", r.job.Tasks[3], p, 0)
		counted.spec.Topology, counted.spec.Nodes = fmt.Sprint("erdos-renyi:", q), r.job.Nodes
		points = append(points, counted)
	}
	if err := r.measure(ctx, "links", points); err != nil {
		return err
	}
	var counts pusdFindings
	for i, p := range pusdChances {
		n := float64(r.job.Nodes)
		expected := q / 2 * (2*p - p*p) * (n*n - n)
		used := estimateOf(points[i].bySeed(func(r *run) float64 { return r.result.LinksUsed }))
		counts.add(used.between(0.95*expected, 1.05*expected), "%v for %.0f at p = %g", used, expected, p)
	}
	r.enterAll("Prop. 1", fmt.Sprintf("On G(n, q), Algorithm 2 uses (q/2)(2p - p²)(n² - n) links a round (within 5%%, q = %g, %d graphs)", q, points[0].repeats), counts)
	return nil
}
