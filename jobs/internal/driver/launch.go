package driver

import (
	"cmp"

	"gradmesh/jobs/internal/record"
	"gradmesh/jobs/internal/tune"
)

// launch starts a task with no state to restore at t.latest, which is the start
// unless the task has moved.
func (c *checker) launch(t *task, moved bool) {
	if !t.goal.startsFinite {
		t.status = record.Diverged
		return
	}
	if t.goal.meetsTol(t.latest) {
		t.status, t.accepted = record.Converged, true
		return
	}
	if t.tuning != nil {
		c.tune(t, c.group.Sum, func() *tune.Tuner { return tune.Start(*t.tuning, t.latest) })
	}
	// Otherwise the method starts by itself, as in its paper.
	if moved || t.options.Values.Precondition == "auto" {
		c.restart(t)
	}
	c.scheduleFirst(t)
}

// relaunch puts a task where the trace left it. It names a part of the state
// that does not fit, if any.
func (c *checker) relaunch(t *task, index int, r *record.Resumption) (unfit string) {
	state, saved := r.Nodes[c.group.Rank()].State, r.Tasks[index]
	if len(saved.Weights) != t.meter.Dim() {
		return "model"
	}
	t.latest = t.evaluate(c.group.Sum, saved.Weights)
	t.goal.lastValue = t.latest.Value
	if unfit = state.Load(record.Driver, index, t.counters.persist); r.Change == "" {
		unfit = cmp.Or(unfit, state.Load(record.Method, index, t.method.Persist))
		_ = state.Load(record.Driver, index, t.goal.persist) // The count starts again without it.
	}
	switch t.status = saved.Status; {
	case t.status != "":
		t.accepted = true
	case r.Change != "":
		c.launch(t, true)
	case t.tuning != nil && !c.restoreTuner(t, r.Tuners.Get(record.Tuner, index)):
		unfit = "tuner"
	default:
		// The check that was planned stands, unless the job now wants one sooner, or none.
		planned := t.counters.nextCheck
		if c.scheduleFirst(t); t.isChecked() {
			t.counters.nextCheck = min(t.counters.nextCheck, planned)
		}
	}
	return unfit
}

func (c *checker) restoreTuner(t *task, state tune.State) bool {
	return c.tune(t, c.group.Sum, func() *tune.Tuner {
		switch {
		case !t.tuning.Asynchronous:
			return tune.Restore(*t.tuning, state)
		case len(state) == 0: // The first release saved none.
			return tune.Start(*t.tuning, t.latest)
		}
		return tune.Restart(*t.tuning, state)
	})
}
