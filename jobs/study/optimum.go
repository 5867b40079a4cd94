package study

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"gradmesh/jobs"
	"gradmesh/kernels"
)

// optimum is the answer to a task's problem.
type optimum struct {
	// value is F*, and start is F where the methods begin.
	value, start float64
	weights      []float64
}

// optimum solves a task's problem, in this process whatever the engine.
func (l *Lab) optimum(ctx context.Context, job jobs.Spec, task jobs.Task) (optimum, error) {
	spec := referenceJob(job, task)
	key := fmt.Sprint(spec.TOML(), task.Loss, task.Options.Box, task.Options.Ball)
	if best, known := l.optima[key]; known {
		return best, nil
	}
	r, err := l.solveSmooth(ctx, spec)
	if err != nil {
		return optimum{}, err
	}
	solved := r.tasks[0]
	best := optimum{value: solved.Objective, start: solved.History.Objective[0], weights: solved.Model.Weights}
	if task.Options.Constraint() != nil || task.Loss == kernels.Absolute {
		resolved, err := jobs.ParseSpec(r.trace(), []byte(r.resolved))
		if err != nil {
			return optimum{}, err
		}
		resolved.Loss, resolved.Options = cmp.Or(task.Loss, resolved.Loss), task.Options
		if best, err = refine(ctx, resolved, solved); err != nil {
			return optimum{}, err
		}
	}
	l.optima[key] = best
	return best, nil
}

// referenceJob is the task with no constraint and no kink, stripped of all that
// leaves its optimum as it is.
func referenceJob(job jobs.Spec, task jobs.Task) jobs.Spec {
	spec := jobs.NewSpec()
	spec.Input, spec.Loss, spec.L2, spec.Intercept = task.Input, task.Loss, task.L2, task.Intercept
	spec.L1, spec.PenalizeIntercept, spec.HuberDelta, spec.ClassWeight = task.L1, task.PenalizeIntercept, task.HuberDelta, task.ClassWeight
	spec.Nodes, spec.Tol, spec.History, spec.Input.Partition = 1, 1e-9, 0, ""
	if task.Loss == kernels.Absolute {
		spec.Loss = kernels.Squared
	}
	set, generated := strings.CutPrefix(task.Input.Data, "synthetic:")
	if generated || set == "" {
		spec.Seed = job.Seed
	}
	// These sets grow with the number of nodes.
	if generated && !strings.HasPrefix(set, "covtype") || strings.Contains(set, rankMark) {
		spec.Nodes = job.Nodes
	}
	return spec
}

// solveSmooth tries the quickest method and then the surest.
func (l *Lab) solveSmooth(ctx context.Context, spec jobs.Spec) (r *run, err error) {
	for _, attempt := range []struct {
		method string
		limit  int
	}{{"push-pull", 300}, {"lbfgs", 20_000}} {
		spec.Method, spec.MaxIters = attempt.method, attempt.limit
		if r, err = l.newRun(spec, Simulator{}, "solving the smooth problem for F*"); err != nil {
			return nil, err
		}
		if err = l.complete(ctx, "", Simulator{}, []*run{r}); err != nil || r.result.Status == jobs.Converged {
			return r, err
		}
	}
	if r.result.Status == jobs.Diverged {
		return nil, jobs.BadInput(fmt.Errorf("cannot find F*: %s", r.result.Advice))
	}
	l.warn("F* is uncertain: L-BFGS ended at %.12g with a gradient of %.2g; a larger --l2 makes it easier to find", r.result.Objective, r.result.GradNorm)
	return r, nil
}
