package driver

import (
	"math"

	"gradmesh/data/predict"
	"gradmesh/data/trace"
	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/record"
	"gradmesh/jobs/internal/tune"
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
	Verdict       Verdict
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
func stop(tasks []*task, group *collective.Group, ledger *ledger, watching bool) (end ending) {
	end.statement = ledger.statement()
	end.passSeconds = assess(tasks, group, ledger)
	end.seconds = group.MeanOf(ledger.elapsed())
	for _, t := range tasks {
		t.judge(watching)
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
		t.assessed = t.evaluate(group.Sum, t.meanOf(group.Sum, t.output()))
		// A run may end just as the safeguard was about to go back.
		if t.safeguarded() && t.hasTuner() && t.goal.above(t.assessed.Value, 0) {
			t.assessed = t.best()
		}
	}
	return group.MeanOf(ledger.now() - began)
}

// judge corrects the status of a task that a limit ended, now that its model is known.
func (t *task) judge(watching bool) {
	const hopeless = 10
	if t.status == record.Interrupted || t.accepted {
		return
	}
	switch verified, target := t.verify(t.group.Sum, t.assessed), t.spec.Goal.Target; {
	case verified != "":
		t.status = verified
	case target != 0 && !watching && t.objective(t.assessed.Value) <= target:
		t.status = record.TargetReached
	case t.goal.above(t.assessed.Value, hopeless):
		t.status = record.Diverged
	}
}

func (e ending) outcome(tasks []*task, group *collective.Group, pacer *pacer, loadSeconds float64) Outcome {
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
		o.Tasks = append(o.Tasks, t.outcome())
	}
	return o
}

func (t *task) outcome() TaskOutcome {
	o := TaskOutcome{
		Status: t.status, Verdict: t.verdict, Objective: t.objective(t.assessed.Value), GradNorm: t.goal.stationarity(t.assessed),
		FirstGradNorm: t.goal.firstNorm, StartsFinite: t.goal.startsFinite, EndRound: t.counters.endRound, EndSeconds: t.counters.endSeconds,
	}
	// Only a process's first node reports, and has its held-out rows.
	if t.isFirst {
		o.Weights = t.problem.Weights(t.assessed.X)
	}
	o.Warnings = t.penaltyWarnings()
	if t.spec.Loss.Classifies() {
		o.Accuracy = new(t.group.SumOf(float64(t.part.Linear.Correct(t.assessed.X)))[0] / float64(t.problem.Rows))
	}
	if t.isFirst {
		if o.Training = t.problem.TrainingScores(t.assessed, o.Accuracy); t.problem.Test != nil {
			o.Test = t.problem.TestScores(t.model(), t.status == record.Interrupted)
		}
	}
	return o
}

// penaltyWarnings measures on all nodes, and words the outcome on a process's first.
func (t *task) penaltyWarnings() []string {
	x := t.problem.Stretched(t.assessed.X)
	if x == nil || t.status == record.Interrupted || t.status == record.Diverged {
		return nil
	}
	stretched := t.evaluate(t.group.Sum, x)
	var free *tune.Newton
	if t.status == record.Converged && t.hasNewtonStep() && tune.Factors(len(x)) {
		unpenalized := t.curvature
		unpenalized.Penalty = func(int, int) float64 { return 0 }
		free = converse(t, t.group.Sum, func() *tune.Newton {
			return tune.StartNewton(unpenalized, t.tuner, t.problem.LossAt(t.assessed), math.Inf(1))
		})
	}
	if !t.isFirst {
		return nil
	}
	return t.problem.PenaltyWarnings(t.assessed, stretched, free)
}
