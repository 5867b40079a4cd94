package jobs

import (
	"fmt"
	"math"
	"slices"

	"gradmesh/data/plural"
	"gradmesh/jobs/internal/driver"
	"gradmesh/jobs/internal/problem"
	"gradmesh/jobs/internal/record"
	"gradmesh/jobs/internal/spec"
	"gradmesh/jobs/method"
)

// latenessLimit is the share of lateness above which the pace was not kept.
const latenessLimit = 0.1

func (p *process) summarize(o driver.Outcome, options []method.Options) *Result {
	r := &Result{
		Ranks: p.nodes, Method: p.plan.Method, Topology: p.plan.Topology, Kernel: p.kernel(), Timing: p.header.Timing,
		PaceMissed: o.Lateness > latenessLimit, Iterations: o.Iterations,
		Gradients: o.Gradients, Messages: o.Messages, BytesSent: o.Bytes,
		LoadSeconds: o.LoadSeconds, SolveSeconds: o.SolveSeconds, Trace: p.spec.Out,
	}
	if rounds := o.Iterations[0]; !p.plan.Definition.Asynchronous && p.plan.Graph.Undirected() && rounds > 0 {
		r.LinksUsed = float64(r.Messages) / 2 / float64(rounds)
	}
	for i, t := range o.Tasks {
		r.Tasks = append(r.Tasks, TaskResult{Name: p.plan.Tasks[i].Name, Fit: fit(p.problems[i], t), EndIteration: t.EndRound, EndSeconds: t.EndSeconds})
	}
	if p.plan.Listed {
		r.Fit = combine(Status(o.Status), r.Tasks)
	} else {
		r.Fit, r.Tasks = r.Tasks[0].Fit, nil
	}
	p.advise(r, o, options)
	return r
}

func fit(p *problem.Problem, t driver.TaskOutcome) Fit {
	f := Fit{
		Status: Status(t.Status), Objective: Number(t.Objective), GradNorm: Number(t.GradNorm), Rows: p.Rows,
		Features: len(t.Weights), Loss: string(p.Task.Loss), Accuracy: t.Accuracy, Test: t.Test, Weights: t.Weights,
	}
	if p.Schema != nil {
		f.Features = p.Schema.Features()
	}
	return f
}

func combine(status Status, tasks []TaskResult) Fit {
	whole := Fit{Status: status, Weights: tasks[0].Weights}
	for _, t := range tasks {
		whole.Objective += t.Objective
		whole.GradNorm = Number(math.Hypot(float64(whole.GradNorm), float64(t.GradNorm)))
		whole.Rows += t.Rows
		whole.Features += t.Features
	}
	return whole
}

// advise tells the user what did not go as asked, and what to change.
func (p *process) advise(r *Result, o driver.Outcome, options []method.Options) {
	if r.PaceMissed {
		p.log.Warn("the pace of %v was not kept: iterations took %.0f%% longer; use a longer --pace, or fewer ranks", p.plan.Pace, 100*o.Lateness)
	}
	for i, t := range o.Tasks {
		task := p.plan.Tasks[i]
		if t.Status == record.Diverged {
			r.Advice = p.plan.InTask(task, fmt.Errorf("%s diverged by iteration %d; %s", p.plan.Method, t.EndRound, remedy(t, options[i]))).Error()
		}
		if short := shortfall(t, task.Goal); t.Status.AtLimit() && short != "" {
			if fewest := slices.Min(r.Iterations); 2*fewest < slices.Max(r.Iterations) {
				short += "; the slowest node did only " + plural.Count(fewest, "iteration")
			}
			p.log.Warn("%v", p.plan.InTask(task, fmt.Errorf("reached --%s with %s", t.Status, short)))
		}
	}
	r.Warnings = p.log.Warnings()
}

// shortfall is empty if the task had no goal but its limits.
func shortfall(t driver.TaskOutcome, goal spec.Goal) string {
	switch {
	case goal.Target != 0:
		return fmt.Sprintf("the objective at %.9g, short of --target %g", t.Objective, goal.Target)
	case goal.Tol > 0:
		return fmt.Sprintf("the gradient at %.2g of its first norm, short of --tol %g", t.GradNorm/t.FirstGradNorm, goal.Tol)
	}
	return ""
}

func remedy(t driver.TaskOutcome, options method.Options) string {
	switch {
	case !t.StartsFinite:
		return "the objective is not finite at the start; check the data for huge values"
	case options.Step == 0:
		return "try --scale standard, or a larger --l2"
	case options.Precondition == "auto":
		return fmt.Sprintf("leave out --step %v, or add --precondition none if it is meant for the plain gradient", Step(options.Step))
	}
	return fmt.Sprintf("try a --step well below %.3g", options.Step)
}
