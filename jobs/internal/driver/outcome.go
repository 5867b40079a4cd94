package driver

import (
	"math"

	"gradmesh/data/predict"
	"gradmesh/data/trace"
	"gradmesh/jobs/internal/certificate"
	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/curvature"
	"gradmesh/jobs/internal/doubts"
	"gradmesh/jobs/internal/record"
	"gradmesh/jobs/internal/scores"
)

// Outcome is how a solve ended. Only a process's first node has all of it.
type Outcome struct {
	Status record.Status
	Tasks  []TaskOutcome
	// Iterations has an entry for each node.
	Iterations                 []int
	Gradients, Messages, Bytes int64
	LoadSeconds, SolveSeconds  float64
	// Lateness is the share by which iterations took longer than the pace.
	Lateness float64
}

// TaskOutcome is how one task ended.
type TaskOutcome struct {
	Status              record.Status
	Weights             []float64
	Objective, GradNorm float64
	// FirstGradNorm is what the tolerance is relative to.
	FirstGradNorm float64
	StartsFinite  bool
	Verdict       certificate.Verdict
	// Warnings tell what the penalty has done to the model.
	Warnings []string
	// Accuracy is a classifier's, and Test nil without held-out rows.
	Accuracy       *float64
	Training, Test *predict.Summary
	EndRound       int
	EndSeconds     float64
}

// ending is a node's state when the clock stopped for good.
type ending struct {
	status    record.Status
	statement trace.Rank
	// passSeconds is what one pass over all the tasks takes.
	seconds, passSeconds float64
}

// stop evaluates the tasks' models, and gives each its last status.
func stop(tasks []*task, group *collective.Group, ledger *ledger, brake *brake, watching bool) (end ending) {
	end.statement = ledger.statement()
	end.passSeconds = assess(tasks, group, ledger)
	end.seconds = group.MeanOf(ledger.elapsed())
	for _, t := range tasks {
		brake.guard(func() { judge(t, watching) }) // One that is cut short keeps its status.
		end.status = record.Graver(end.status, t.status)
	}
	return end
}

// assess evaluates each task's model, and returns the seconds that this took.
func assess(tasks []*task, group *collective.Group, ledger *ledger) (passSeconds float64) {
	began := ledger.now()
	for _, t := range tasks {
		if t.assessed = t.latest; t.accepted {
			continue
		}
		s := t.solver
		t.assessed = s.oracle.Evaluate(s.oracle.Mean(t.output()))
		// A run may end just as the safeguard was about to go back.
		if s.safeguarded() && s.steers && s.goal.Above(t.assessed.Value, 0) {
			t.assessed = s.control.Best()
		}
	}
	return group.MeanOf(ledger.now() - began)
}

// judge corrects the status of a task that a limit ended, now that its model is known.
func judge(t *task, watching bool) {
	const hopeless = 10
	if t.status == record.Interrupted || t.accepted {
		return
	}
	switch status, model := t.solver.judge(t.assessed); {
	case status != "":
		t.status, t.assessed = status, model
	case !watching && t.reachesTarget(t.assessed):
		t.status = record.TargetReached
	case t.solver.goal.Above(t.assessed.Value, hopeless):
		t.status = record.Diverged
	}
}

func (e ending) outcome(tasks []*task, group *collective.Group, pacer *pacer, loadSeconds float64, sum func([]float64)) Outcome {
	a := e.statement
	total := group.SumOf(float64(a.Gradients), float64(a.Messages), float64(a.Bytes), loadSeconds, pacer.planned, pacer.late)
	o := Outcome{
		Status: e.status, SolveSeconds: e.seconds, Gradients: int64(total[0]), Messages: int64(total[1]), Bytes: int64(total[2]),
		LoadSeconds: total[3] / float64(group.Size()), Lateness: total[5] / max(total[4], math.SmallestNonzeroFloat64),
	}
	rounds := group.Each(float64(a.Iterations))
	o.Iterations = collective.Share(group, func() (iterations []int) {
		for _, round := range rounds {
			iterations = append(iterations, int(round))
		}
		return iterations
	})
	for _, t := range tasks {
		o.Tasks = append(o.Tasks, taskOutcome(t, group, sum))
	}
	return o
}

func taskOutcome(t *task, group *collective.Group, sum func([]float64)) TaskOutcome {
	goal := t.solver.goal
	o := TaskOutcome{
		Status: t.status, Verdict: t.solver.certificate.Verdict, Objective: t.objective(t.assessed.Value), GradNorm: goal.Stationarity(t.assessed),
		FirstGradNorm: goal.FirstNorm(), StartsFinite: goal.StartsFinite(), EndRound: t.counters.endRound, EndSeconds: t.counters.endSeconds,
	}
	// Only a process's first node reports, and has its held-out rows.
	if t.isFirst {
		o.Weights = t.coordinates.Weights(t.assessed.X)
	}
	o.Warnings = penaltyWarnings(t)
	if t.spec.Loss.Classifies() {
		o.Accuracy = new(group.SumOf(float64(t.part.Linear.Correct(t.assessed.X)))[0] / float64(t.problem.Rows))
	}
	if p := t.problem; t.isFirst && p.Schema != nil {
		loss := p.LossAt(t.assessed).Value - t.solver.oracle.L1.Value(t.assessed.X)
		o.Training = scores.Training(p.Form, p.Labels, loss, o.Accuracy)
		if p.Test != nil {
			o.Test = scores.Test(t.model(), p.Test, sum, t.status == record.Interrupted)
		}
	}
	return o
}

// penaltyWarnings measures on all nodes, and words the outcome on a process's first.
func penaltyWarnings(t *task) []string {
	p := t.problem
	penalty := doubts.Penalty{Form: p.Form, Labels: p.Labels, Coordinates: t.coordinates, LargestMove: t.solver.certificate.Columns.LargestMove}
	x := penalty.Stretched(t.assessed.X)
	if x == nil || t.status == record.Interrupted || t.status == record.Diverged {
		return nil
	}
	stretched := t.solver.oracle.Evaluate(x)
	var free curvature.Step
	if t.status == record.Converged && t.solver.goal.HasNewtonStep() {
		free = curvature.Unpenalized(t.solver.model, p.LossAt(t.assessed))
	}
	if !t.isFirst {
		return nil
	}
	return penalty.Warnings(t.assessed, p.LossAt(t.assessed), p.LossAt(stretched), free)
}
