package jobs

import (
	"slices"

	"gradmesh/jobs/internal/spec"
	"gradmesh/jobs/method"
)

// Check refuses an unfit job for so many nodes, without reading its data.
func (s Spec) Check(nodes int) error {
	_, err := s.plan(nodes)
	return err
}

func (s Spec) plan(nodes int) (*spec.Plan, error) {
	plan, err := spec.NewPlan(s.job(), nodes)
	if err == nil {
		err = s.Costs.Check()
	}
	return plan, BadInput(err)
}

// withPathMethod gives a path lbfgs in place of the default method, if the job's
// other keys allow that. It takes far fewer passes under an L1 penalty or in a wide
// model, and a path's fits are too short to gain from asynchrony.
func (s Spec) withPathMethod(nodes int) Spec {
	if s.Over == "" || !s.methodOpen || s.Method != NewSpec().Method {
		return s
	}
	quicker := s
	if quicker.Method = "lbfgs"; quicker.Check(nodes) != nil {
		return s
	}
	return quicker
}

// job is the Spec as the driver takes it.
func (s Spec) job() spec.Job {
	job := spec.Job{
		Listed: len(s.Tasks) > 0, Method: s.Method, Topology: s.Topology, Seed: s.Seed, Sequential: s.Sequential,
		Limits: spec.Limits{Iterations: s.MaxIters, Time: s.MaxTime}, CheckEvery: s.CheckEvery,
		CrossValidation: spec.CrossValidation{Over: s.Over, Folds: s.Folds, Length: s.PathLength, Penalties: s.Penalties},
		Slow:            s.Slow, Pace: s.Pace, Watch: s.Watch, Memory: s.Memory, Source: s.source,
		Output: spec.Output{Path: s.Out, Force: s.Force, Resume: s.Resume, CheckpointEvery: s.CheckpointEvery, History: s.History},
	}
	for _, t := range s.AllTasks() {
		options := t.Options
		if t.Step != 0 {
			options.Step = float64(t.Step)
		}
		job.Tasks = append(job.Tasks, &spec.Task{
			Name: t.Name, Share: t.Share, Input: t.Input, TestData: t.TestData, TestLabels: t.TestLabels, Loss: t.Loss, L2: t.L2, L1: t.L1,
			Intercept: t.Intercept, PenalizeIntercept: t.PenalizeIntercept, HuberDelta: t.HuberDelta, ClassWeight: t.ClassWeight,
			Options: spec.NewOptions(options, t.zeroed), Goal: spec.Goal{Tol: t.Tol, Target: t.Target, LocalTol: t.LocalTol},
			Objective: t.Objective, Start: t.Start,
		})
	}
	return job
}

// resolved is the Spec with every default that was chosen.
func (s Spec) resolved(plan *spec.Plan, options []method.Options) Spec {
	if s.Topology = plan.Topology; !plan.Limits.ForSlowest {
		s.MaxIters = plan.Limits.Iterations
	}
	s.Tasks = slices.Clone(s.Tasks)
	for i, t := range s.AllTasks() {
		planned, p := plan.Tasks[i], t.Options.P
		t.Name, t.Share, t.Input, t.Loss = planned.Name, planned.Share, planned.Input, planned.Loss
		t.PenalizeIntercept, t.HuberDelta = planned.PenalizeIntercept, planned.HuberDelta
		t.Options, t.Step = options[i], Step(options[i].Step)
		if t.markZeroed("step", t.Step == 0); len(plan.Tasks) > 1 {
			t.Options.P = p // The share stands for it.
		}
	}
	return s
}
