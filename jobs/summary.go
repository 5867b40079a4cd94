package jobs

import (
	"math"

	"gradmesh/jobs/internal/driver"
	"gradmesh/jobs/internal/problem"
	"gradmesh/jobs/method"
)

// latenessLimit is the share of lateness above which the pace was not kept.
const latenessLimit = 0.1

func (p *process) summarize(o driver.Outcome, options []method.Options) (*Result, error) {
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
	return r, nil
}

func fit(p *problem.Problem, t driver.TaskOutcome) Fit {
	f := Fit{
		Status: Status(t.Status), Objective: Number(t.Objective), GradNorm: Number(t.GradNorm), Rows: p.Rows,
		Features: len(t.Weights), Loss: string(p.Task.Loss), Accuracy: t.Accuracy, Training: t.Training, Test: t.Test, Weights: t.Weights,
	}
	if p.Schema != nil {
		f.Features = p.Schema.Features()
	}
	if p.Task.L1 > 0 {
		f.NonZeros = new(p.NonZeros(t.Weights))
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
