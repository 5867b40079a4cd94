package study

import (
	"context"
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs"
	"gradmesh/jobs/report"
)

// fsppdUneven tries Algorithm 2, and edges with their own probabilities. The
// paper has no experiment for either.
func (r *reproduction) fsppdUneven(ctx context.Context, job jobs.Spec) error {
	// All streams have nearly one optimum, so they would hide a node that counts for too little.
	job.Input.Data = strings.Replace(job.Input.Data, "fsppd:stream", "fsppd:50", 1)
	job.Topology, job.Options.Edges, job.Options.LocalUpdates = "complete", 1, false
	job.MaxIters *= 5
	start := knobs{firstStep: 0.01, offset: float64(job.MaxIters), pull: 4}
	rounds := newContender("Algorithm 1", job, "fsppd", job.Options, start)

	options, activity := job.Options, []float64(nil)
	options.Edges = 0
	options.EdgeProbabilities, activity = unevenEdges(job.Nodes)
	edges := newContender("Algorithm 1, uneven edges", job, "fsppd", options, start)

	// Each node starts an exchange in each of its iterations.
	job.MaxIters /= job.Nodes
	start[firstStep], start[offset] = 0.04, float64(job.MaxIters)
	even := newContender("Algorithm 2", job, "fsppd-async", job.Options, start)
	job.Slow = nil
	for node := range job.Nodes / 2 {
		job.Slow = append(job.Slow, fmt.Sprint(node, ":15us"))
	}
	slow := newContender("Algorithm 2, uneven speeds", job, "fsppd-async", job.Options, start)

	all := []*contender{rounds, edges, even, slow}
	if err := r.tuneAndRun(ctx, "uneven nodes", all...); err != nil {
		return err
	}
	ratio := ratioOf(even.bySeed((*run).lastDistance), rounds.bySeed((*run).lastDistance))
	r.enter("Alg. 2", "FSPPD also works without rounds (after about as many exchanges, it is at most twice as far as Algorithm 1)",
		ratio.atMost(2), "its distance is %v times that of Algorithm 1", ratio)
	if err := r.judgeBias("Alg. 2", "Equation (20) makes up for uneven speeds", slow, func(r *run, node int) float64 { return float64(r.result.Iterations[node]) }); err != nil {
		return err
	}
	if err := r.judgeBias("Eq. 16", "FSPPD finds the optimum when edges have their own probabilities", edges, func(_ *run, node int) float64 { return activity[node] }); err != nil {
		return err
	}
	extra, duals, err := r.varyDuals(ctx, rounds)
	if err != nil {
		return err
	}
	bounds, alone, err := fsppdTheory(all[:1])
	if err != nil {
		return err
	}
	all = append(all, extra)
	const title = "Algorithm 2 and uneven edges"
	speeds := slow.runs[0].result.Iterations
	r.sections = append(r.sections, report.Section{
		Title: title,
		Text: []string{fmt.Sprintf("These runs have exact gradients on fixed rows (%s), so that the nodes want different models. "+
			"With uneven edges, the busiest node has an edge %s times as often as the quietest. With uneven speeds, half of the nodes rest after each iteration, "+
			"and do 1 iteration in %s of the others'. Without its weights on the gradients, FSPPD would head for the optimum in which each node counts by that rate.",
			job.Input.Data, report.Number(last(activity)/activity[0]), report.Number(float64(last(speeds))/float64(speeds[0]))), duals, alone},
		Tables:  []report.Table{standings(all), bounds},
		Figures: []report.Figure{r.meanFigure("fsppd-uneven", title, byBytes, distance, all)},
	})
	return nil
}

// unevenEdges gives the complete graph one edge an iteration on average. An edge
// is four times as likely for each end in the upper half of the nodes. activity
// is each node's probability of having an edge.
func unevenEdges(nodes int) (probabilities string, activity []float64) {
	rate := func(node int) float64 { return math.Pow(4, float64(2*node/nodes)) }
	total := 0.0
	for i := range nodes {
		for j := range i {
			total += rate(i) * rate(j)
		}
	}
	var entries []string
	activity = make([]float64, nodes)
	for i := range nodes {
		for j := range i {
			p := rounded(rate(i)*rate(j)/total, 3)
			entries = append(entries, fmt.Sprintf("%d-%d:%g", j, i, p))
			activity[i], activity[j] = activity[i]+(1-activity[i])*p, activity[j]+(1-activity[j])*p
		}
	}
	return strings.Join(entries, ","), activity
}

// judgeBias sets the mean model between the optimum and the one that weighs each node by its rate.
func (r *reproduction) judgeBias(place, claim string, c *contender, rate func(r *run, node int) float64) error {
	var fromTrue, fromBiased []float64
	for _, one := range c.runs {
		q, err := one.quadratics()
		if err != nil {
			return err
		}
		model, biased := one.tasks[0].Model.Weights, q.weightedOptimum(func(node int) float64 { return rate(one, node) })
		fromTrue = append(fromTrue, math.Pow(floats.Distance(model, q.optimum, 2), 2))
		fromBiased = append(fromBiased, math.Pow(floats.Distance(model, biased, 2), 2))
	}
	ratio := ratioOf(fromTrue, fromBiased)
	r.enter(place, claim+" (the mean model ends nearer to the optimum than to the one weighted by the nodes' rates)", ratio.wins(),
		"its squared distance from the first is %v times that from the second", ratio)
	return nil
}
