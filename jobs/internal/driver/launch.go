package driver

import (
	"cmp"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/record"
)

// launch starts a task with no state to restore at t.latest, which is the start
// unless the task has moved.
func (c *checker) launch(t *task, moved bool) {
	s := t.solver
	if !s.goal.StartsFinite() {
		t.status = record.Diverged
		return
	}
	halted := c.brake.guard(func() {
		t.status, t.latest = s.judge(t.latest)
		if t.accepted = t.status != ""; !t.accepted && s.control != nil {
			s.control.Start(t.latest)
			s.steer()
		}
	})
	if t.accepted {
		return
	}
	// Otherwise the method starts by itself, as in its paper.
	if moved || s.steering.preconditions {
		s.steering.restart(t.latest)
	}
	t.status = halted
	c.scheduleFirst(t)
}

// signatureName is that of the coordinates that a checkpoint's states are in. The
// first release has none, and its states are weights.
const signatureName = "coordinates"

// resumeAt notes whether the saved states fit. If not, it returns the saved
// model, to go on from. They never do under an L1 penalty, whose faces are not saved.
func (t *task) resumeAt(r *record.Resumption, node int, rescalable bool) []float64 {
	signature := floats.Sum(r.Nodes[node].State.Get(record.Driver, t.number)[signatureName])
	t.statesFit = r.Change == "" && t.spec.L1 == 0 && (!rescalable || signature == t.coordinates.Signature())
	if weights := r.Tasks[t.number].Weights; !t.statesFit && len(weights) == t.meter.Dim() {
		return t.coordinates.Of(weights)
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
	t.latest = t.solver.oracle.Evaluate(t.coordinates.Of(saved.Weights))
	t.solver.goal.ResumeAt(t.latest.Value)
	if unfit = state.Load(record.Driver, t.number, t.counters.persist); t.statesFit {
		unfit = cmp.Or(unfit, state.Load(record.Method, t.number, t.method.Persist))
		_ = state.Load(record.Driver, t.number, t.solver.persist) // The counts start again without it.
	}
	switch t.status = saved.Status; {
	case t.status != "":
		t.accepted = true
	case !t.statesFit:
		c.launch(t, true)
	default:
		t.status = c.brake.guard(func() { t.solver.resume(r.Tuners.Get(record.Tuner, t.number), t.latest) })
		// The check that was planned stands, unless the job now wants one sooner, or none.
		planned := t.counters.nextCheck
		c.scheduleFirst(t)
		if t.isChecked() {
			t.counters.nextCheck = min(t.counters.nextCheck, planned)
		}
	}
	return unfit
}
