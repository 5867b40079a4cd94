package driver

import (
	"cmp"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/record"
	"gradmesh/jobs/internal/tune"
	"gradmesh/jobs/method"
)

// launch starts a task with no state to restore at t.latest, which is the start
// unless the task has moved.
func (c *checker) launch(t *task, moved bool) {
	if !t.goal.startsFinite {
		t.status = record.Diverged
		return
	}
	if t.status = t.verify(c.group.Sum, t.latest); t.status != "" {
		t.accepted = true
		return
	}
	if t.followsFaces() {
		c.startOnFace(t)
	} else if t.tuned {
		c.tune(t, c.group.Sum, func() *tune.Tuner { return tune.Start(t.curvature, t.latest) })
	}
	// Otherwise the method starts by itself, as in its paper.
	if _, tracks := t.method.(method.Tracker); tracks && (moved || t.options.Values.Precondition == "auto") {
		c.restart(t)
	}
	c.scheduleFirst(t)
}

// signatureName is that of the coordinates that a checkpoint's states are in. The
// first release has none, and its states are weights.
const signatureName = "coordinates"

// resumeAt notes whether the saved states fit. If not, it returns the saved
// model, to go on from. They never do under an L1 penalty, whose faces are not saved.
func (t *task) resumeAt(r *record.Resumption, rescalable bool) []float64 {
	signature := floats.Sum(r.Nodes[t.group.Rank()].State.Get(record.Driver, t.number)[signatureName])
	t.statesFit = r.Change == "" && t.spec.L1 == 0 && (!rescalable || signature == t.problem.Signature())
	if weights := r.Tasks[t.number].Weights; !t.statesFit && len(weights) == t.meter.Dim() {
		return t.problem.Coordinates(weights)
	}
	return nil
}

// relaunch puts a task where the trace left it. It names a part of the state
// that does not fit, if any.
func (c *checker) relaunch(t *task, r *record.Resumption) (unfit string) {
	state, saved := r.Nodes[c.group.Rank()].State, r.Tasks[t.number]
	if len(saved.Weights) != t.meter.Dim() {
		return "model"
	}
	t.latest = t.evaluate(c.group.Sum, t.problem.Coordinates(saved.Weights))
	t.goal.lastValue = t.latest.Value
	if unfit = state.Load(record.Driver, t.number, t.counters.persist); t.statesFit {
		unfit = cmp.Or(unfit, state.Load(record.Method, t.number, t.method.Persist))
		_ = state.Load(record.Driver, t.number, t.persistChecks) // The counts start again without it.
	}
	switch t.status = saved.Status; {
	case t.status != "":
		t.accepted = true
	case !t.statesFit:
		c.launch(t, true)
	case t.tuned && !c.restoreTuner(t, r.Tuners.Get(record.Tuner, t.number)):
		unfit = "tuner"
	default:
		// The check that was planned stands, unless the job now wants one sooner, or none.
		planned := t.counters.nextCheck
		if c.scheduleFirst(t); t.isChecked() {
			t.counters.nextCheck = min(t.counters.nextCheck, planned)
		}
		if t.stagnation.guiding {
			t.guide(c.group.Sum)
		}
	}
	return unfit
}

func (c *checker) restoreTuner(t *task, state tune.State) bool {
	return c.tune(t, c.group.Sum, func() *tune.Tuner {
		switch {
		case tune.Outdated(t.curvature, state):
			return tune.Start(t.curvature, t.latest)
		case !t.curvature.Asynchronous:
			return tune.Restore(t.curvature, state)
		}
		return tune.Restart(t.curvature, state)
	})
}
