package jobs

import (
	"fmt"
	"math"
	"slices"

	"gradmesh/data/plural"
	"gradmesh/data/predict"
)

func (n *node) summarize(seconds float64) *Result {
	nodes := n.engine.Size()
	r := &Result{
		Ranks: nodes, Method: n.Method, Topology: n.Topology, Kernel: n.kernel(), Timing: n.header.Timing,
		SolveSeconds: seconds, Trace: n.Out,
	}
	a := n.closedAccount
	total := n.sumOf(float64(a.Gradients), float64(a.Messages), float64(a.Bytes), n.header.LoadSeconds, n.pacer.planned, n.pacer.late)
	r.Gradients, r.Messages, r.BytesSent, r.LoadSeconds = int64(total[0]), int64(total[1]), int64(total[2]), total[3]/float64(nodes)
	rounds := n.awaitSum(nodes, func(words []float64) { words[n.id] = float64(n.round) })
	r.Iterations = n.engine.Share(func() any {
		iterations := make([]int, nodes)
		for id, round := range rounds {
			iterations[id] = int(round)
		}
		return iterations
	}).([]int)
	if !n.definition.Asynchronous && n.graph.Undirected() && n.round > 0 {
		r.LinksUsed = float64(r.Messages) / 2 / float64(n.round)
	}
	for _, t := range n.tasks {
		r.Tasks = append(r.Tasks, TaskResult{Name: t.Name, Fit: n.fit(t), EndIteration: t.endRound, EndSeconds: t.endSeconds})
	}
	if r.Fit = r.Tasks[0].Fit; len(n.Tasks) == 0 {
		r.Tasks = nil
	} else {
		r.Fit = combine(r.Tasks)
	}
	if n.id == 0 || n.Nodes == 0 {
		n.advise(r, total[5]/max(total[4], math.SmallestNonzeroFloat64))
	}
	return r
}

func (n *node) fit(t *task) Fit {
	fit := Fit{
		Status: t.status, Objective: Number(t.assessed.Value), GradNorm: Number(t.stationarity(t.assessed)),
		Rows: t.totalRows, Features: t.meter.Dim(), Weights: t.assessed.X,
	}
	if t.linear == nil {
		return fit
	}
	fit.Features, fit.Loss = t.schema.Features(), string(t.Loss)
	if t.Loss.Classifies() {
		fit.Accuracy = new(n.sumOf(float64(t.linear.Correct(fit.Weights)))[0] / float64(t.totalRows))
	}
	if t.TestData != "" {
		var scores predict.Totals
		if t.test != nil {
			scores = predict.Score(t.model(), t.test)
		}
		fit.Test = new(predict.Totals(n.sumOf(scores[:]...)).Summary())
	}
	return fit
}

// gravity orders the statuses from the best outcome to the worst.
var gravity = []Status{Converged, TargetReached, LocalRule, MaxIters, MaxTime, Interrupted, Diverged}

func combine(tasks []TaskResult) Fit {
	whole := Fit{Weights: tasks[0].Weights}
	for _, t := range tasks {
		if slices.Index(gravity, t.Status) > slices.Index(gravity, whole.Status) {
			whole.Status = t.Status
		}
		whole.Objective += t.Objective
		whole.GradNorm = Number(math.Hypot(float64(whole.GradNorm), float64(t.GradNorm)))
		whole.Rows += t.Rows
		whole.Features += t.Features
	}
	return whole
}

// advise tells the user what did not go as asked, and what to change.
func (n *node) advise(r *Result, lateness float64) {
	if lateness > latenessLimit {
		n.warn("the pace of %v was not kept: iterations took %.0f%% longer; use a longer --pace, or fewer ranks", n.Pace, 100*lateness)
	}
	for _, t := range n.tasks {
		switch t.status {
		case MaxIters, MaxTime:
			if shortfall := t.shortfall(); shortfall != "" {
				if fewest := slices.Min(r.Iterations); 2*fewest < slices.Max(r.Iterations) {
					shortfall += "; the slowest node did only " + plural.Count(fewest, "iteration")
				}
				n.warn("%v", n.inTask(&t.Task, fmt.Errorf("reached --%s with %s", t.status, shortfall)))
			}
		case Diverged:
			r.Advice = n.inTask(&t.Task, fmt.Errorf("%s diverged by iteration %d; %s", n.Method, t.endRound, t.remedy())).Error()
		}
	}
	r.Warnings = n.warnings
}

// shortfall is empty if the task had no goal but its limits.
func (t *task) shortfall() string {
	switch {
	case t.Target != 0:
		return fmt.Sprintf("the objective at %.9g, short of --target %g", t.assessed.Value, t.Target)
	case t.Tol > 0:
		return fmt.Sprintf("the gradient at %.2g of its first norm, short of --tol %g", t.stationarity(t.assessed)/t.firstNorm, t.Tol)
	}
	return ""
}

func (t *task) remedy() string {
	switch {
	case !t.startsFinite():
		return "the objective is not finite at the start; check the data for huge values"
	case t.Step == 0:
		return "try --scale standard, or a larger --l2"
	case t.Options.Precondition == "auto":
		return fmt.Sprintf("leave out --step %v, or add --precondition none if it is meant for the plain gradient", t.Step)
	}
	return fmt.Sprintf("try a --step well below %.3g", float64(t.Step))
}

func (n *node) kernel() string {
	if linear := n.tasks[0].linear; linear != nil {
		return linear.Path()
	}
	return "own"
}
