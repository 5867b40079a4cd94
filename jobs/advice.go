package jobs

import (
	"fmt"
	"slices"

	"gradmesh/data/plural"
	"gradmesh/jobs/internal/driver"
	"gradmesh/jobs/internal/problem"
	"gradmesh/jobs/internal/record"
	"gradmesh/jobs/internal/spec"
	"gradmesh/jobs/method"
)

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
			p.warnOf(task, fmt.Sprintf("reached --%s with %s", t.Status, short))
		}
		if obstacle := obstacle(p.problems[i], t); obstacle != "" {
			p.warnOf(task, obstacle)
		}
		p.warnOf(task, t.Warnings...)
	}
	r.Warnings = p.log.Warnings()
}

// shortfall is empty if the task had no goal but its limits.
func shortfall(t driver.TaskOutcome, goal spec.Goal) string {
	switch {
	case goal.Target != 0:
		return fmt.Sprintf("the objective at %.9g, short of --target %g", t.Objective, goal.Target)
	case goal.Tol > 0 && t.GradNorm <= goal.Tol*t.FirstGradNorm:
		return fmt.Sprintf("a small gradient, but with a model that Newton's step still moves, and an objective about %.2g above its optimum", t.Verdict.Gap)
	case goal.Tol > 0:
		return fmt.Sprintf("the gradient at %.2g of its first norm, short of --tol %g", t.GradNorm/t.FirstGradNorm, goal.Tol)
	}
	return ""
}

// obstacle says why a task could not converge, if more iterations would not help.
func obstacle(p *problem.Problem, t driver.TaskOutcome) string {
	const noOptimum = ", so without a penalty no finite optimum exists and %s arbitrary; set --l2 above 0"
	height := t.Objective - p.Floor
	switch feature := t.Verdict.Feature; {
	case t.Status == record.Separable && p.Task.Loss.Counts():
		return fmt.Sprintf("some counts of 0 are told apart from all others, mainly by the column %q"+noOptimum, p.Schema.Name(feature), "its coefficient is")
	case p.Unbounded() && t.Accuracy != nil && !p.Schema.HasOffset() && (*t.Accuracy == 1 || t.Status == record.Separable && feature < 0):
		return fmt.Sprintf("the classes are separable"+noOptimum, "the size of the coefficients is")
	case t.Status == record.Separable:
		return fmt.Sprintf("some rows' classes are separable, mainly by the column %q"+noOptimum, p.Schema.Name(feature), "its coefficient is")
	case t.Status == record.Stalled && t.Verdict.Unrepresentable:
		return fmt.Sprintf("could not converge: float64 has too few digits for the column %q, which is nearly collinear with others or has a wild cell; "+
			"subtract or correct it in the data, --ignore it, or raise --l2", p.Schema.Name(feature))
	case t.Status == record.Stalled && t.Verdict.Gap < 1e-15*height:
		return fmt.Sprintf("could not converge: --tol %g is below the rounding of float64 for this data; the objective is right to all its digits", p.Task.Goal.Tol)
	case t.Status == record.Stalled:
		return fmt.Sprintf("could not converge: progress has stopped with the objective about %.2g above its optimum, mostly in the column %q; "+
			"look in it for wild cells, or raise --l2 or --tol", min(t.Verdict.Gap, height), p.Schema.Name(feature))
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
