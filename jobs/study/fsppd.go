package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"gradmesh/jobs"
	"gradmesh/jobs/method"
	"gradmesh/jobs/report"
)

// contest is a figure of the FSPPD paper.
type contest struct {
	figure, gradients string
	// forms are FSPPD without and with local updates.
	forms  []*contender
	rivals []rival
	// choices says how the rivals are run.
	choices string
}

// rival is a baseline. It has two readings if the paper leaves out how many
// gradients it takes in an iteration. Tuning would only ask for the most.
type rival struct {
	readings []*contender
	leftOut  string
}

// fsppd is Section V of Yau and Wai's paper on FSPPD, and what it leaves untried.
func (r *reproduction) fsppd(ctx context.Context) error {
	if len(r.job.Tasks) > 0 || r.job.MaxIters < 1000 || r.job.Nodes < 2 || r.job.Options.EdgeProbabilities != "" {
		return jobs.BadInput(errors.New("the FSPPD experiments need one task, two nodes or more, max-iters of 1000 or more and no edge-probabilities; start from gradmesh examples fsppd"))
	}
	r.title = "FSPPD, Figures 1 and 2 and Algorithm 2"
	job := r.job
	job.MaxIters /= pick(r, 1, 50)
	job.Method, job.Options.Edges = "fsppd", cmp.Or(job.Options.Edges, job.Nodes)
	if err := r.checkPathIsKept(ctx, job); err != nil {
		return err
	}
	if err := r.fsppdContest(ctx, stochasticContest(job)); err != nil {
		return err
	}
	job.Options.Batch = -1
	job.MaxIters /= 5
	if err := r.fsppdContest(ctx, exactContest(job)); err != nil {
		return err
	}
	return r.fsppdUneven(ctx, job)
}

func (r *reproduction) checkPathIsKept(ctx context.Context, job jobs.Spec) error {
	job.MaxIters = 1
	p := &point{labels: []string{job.Method}, spec: job}
	if err := r.measure(ctx, "trying the job", []*point{p}); err != nil || p.runs[0].tasks[0].History.Weights != nil {
		return err
	}
	return jobs.BadInput(errors.New("the model is too large for a trace to keep its path, which the FSPPD experiments need"))
}

func bothForms(job jobs.Spec, plain, local knobs) []*contender {
	job.Options.LocalUpdates = false
	options := job.Options
	options.LocalUpdates = true
	return []*contender{
		newContender("fsppd", job, "fsppd", job.Options, plain),
		newContender("fsppd, local updates", job, "fsppd", options, local),
	}
}

func stochasticContest(job jobs.Spec) contest {
	own, length := job.Options, float64(job.MaxIters)
	swarm := func(steps int) *contender {
		options := method.Options{Batch: own.Batch, Edges: own.Edges, Bits: 8, LocalSteps: steps, Output: "mean"}
		return newContender(fmt.Sprint("swarm-sgd, H = ", steps), job, "swarm-sgd", options, knobs{firstStep: 0.1, offset: length})
	}
	choco := method.Options{Batch: own.Batch, Compressor: "rand-k", Coordinates: own.Coordinates, OneSender: true, Output: "k-squared-mean"}
	return contest{
		figure: "1", gradients: "stochastic gradients",
		forms: bothForms(job, knobs{firstStep: 0.02, offset: length, pull: 1}, knobs{firstStep: 0.1, offset: length, pull: 1}),
		rivals: []rival{
			{[]*contender{swarm(1), swarm(max(2, job.Nodes/(2*own.Edges)))}, "the number H of local steps"},
			{readings: []*contender{newContender("choco-sgd", job, "choco-sgd", choco, knobs{firstStep: 0.1, pull: 0.005})}},
		},
		choices: "SwarmSGD has 8 bits and a plain mean. With one local step it takes as many gradients as FSPPD, and with more about as many as FSPPD with local updates. " +
			"Choco-SGD has one sender in an iteration, the step 4/(0.0001 (a + t)) and a mean weighted by (a + t)².",
	}
}

func exactContest(job jobs.Spec) contest {
	own, length := job.Options, float64(job.MaxIters)
	start := knobs{firstStep: 0.25, offset: longestOffset * length, pull: 0.1}
	diCSGD := func(window int) *contender {
		options := method.Options{Edges: own.Edges, Coordinates: own.Coordinates, Window: window, Output: "step-mean"}
		return newContender(fmt.Sprint("di-cs-gd, B = ", window), job, "di-cs-gd", options, start)
	}
	dimix := method.Options{Edges: own.Edges, Compressor: "rand-k", Coordinates: own.Coordinates, Output: "mean"}
	return contest{
		figure: "2", gradients: "exact gradients",
		forms: bothForms(job, knobs{firstStep: 0.05, offset: start[offset], pull: 1}, knobs{firstStep: 0.25, offset: start[offset], pull: 1}),
		rivals: []rival{
			{[]*contender{diCSGD(1), diCSGD(max(2, (job.Nodes-1)/own.Edges))}, "the window B"},
			{readings: []*contender{newContender("dimix", job, "dimix", dimix, knobs{firstStep: 0.25, offset: start[offset], pull: 0.001})}},
		},
		choices: "All methods draw the same edges. Di-CS-GD has a mean weighted by the step, and takes a gradient in every B iterations: " +
			"in each, or in the fewest whose edges can connect the nodes. DIMIX has a plain mean, and its step is αβ.",
	}
}

func (r *reproduction) fsppdContest(ctx context.Context, c contest) error {
	all := slices.Clone(c.forms)
	for _, rival := range c.rivals {
		all = append(all, rival.readings...)
	}
	if err := r.tuneAndRun(ctx, c.gradients, all...); err != nil {
		return err
	}
	// The tuning's seeds choose the form, so that the reported ones do not.
	ours := slices.MinFunc(c.forms, func(a, b *contender) int { return cmp.Compare(a.cost, b.cost) })
	r.setting = fmt.Sprintf("%s; %d seeds", subtitle([]*point{ours.point}), len(ours.runs))
	for _, rival := range c.rivals {
		r.judgeRival(c, ours, rival, fmt.Sprintf("after %d iterations", ours.spec.MaxIters), byIterations)
		r.judgeRival(c, ours, rival, "for equal bytes sent", byBytes)
	}
	extra, duals, err := r.varyDuals(ctx, ours)
	if err != nil {
		return err
	}
	bounds, alone, err := fsppdTheory(c.forms)
	if err != nil {
		return err
	}
	all = append(all, extra)
	title := fmt.Sprintf("Fig. %s, %s", c.figure, c.gradients)
	r.sections = append(r.sections, report.Section{
		Title: title, Text: []string{c.choices, duals, alone}, Tables: []report.Table{standings(all), bounds},
		Figures: []report.Figure{
			r.meanFigure("fsppd-"+c.figure+"-iterations", title, byIterations, distance, all),
			r.meanFigure("fsppd-"+c.figure+"-bytes", title, byBytes, distance, all),
			r.meanFigure("fsppd-"+c.figure+"-consensus", title, byIterations, consensusError, all),
		},
	})
	return nil
}

// judgeRival compares the distances at the furthest x that both methods reach.
func (r *reproduction) judgeRival(c contest, ours *contender, rival rival, when string, x abscissa) {
	var verdicts []verdict
	var ratios []string
	for _, theirs := range rival.readings {
		ratio := distanceRatio(ours.point, theirs.point, x.values)
		verdicts, ratios = append(verdicts, ratio.wins()), append(ratios, fmt.Sprintf("%v times that of %s", ratio, theirs.label))
	}
	v, measured := verdicts[0], fmt.Sprintf("the distance of %s is %s", ours.label, strings.Join(ratios, ", and "))
	if v != last(verdicts) {
		v, measured = notDecidable, measured+"; the paper leaves out "+rival.leftOut
	}
	claim := fmt.Sprintf("With %s, FSPPD converges faster than %s (its better form is closer %s)", c.gradients, rival.readings[0].job.Method, when)
	r.enter(c.figure, claim, v, "%s", measured)
}
