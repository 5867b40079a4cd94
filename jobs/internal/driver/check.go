package driver

import (
	"cmp"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/joblog"
	"gradmesh/jobs/internal/record"
)

// checker evaluates the true F and its gradient at the mean of the nodes'
// outputs. That ends a task, or guides its method.
type checker struct {
	worker    *worker
	historian *historian
	brake     *brake
	group     *collective.Group
	ledger    *ledger
	log       *joblog.Logger
	// every is the user's interval, or 0. watch is nil for the mean of the nodes.
	every    int
	watch    *int
	inDegree int
}

// check takes the mean number of iterations that the nodes have done. One that a
// signal or the time limit cuts short stays due.
func (c *checker) check(t *task, iterations int) {
	progress := t.solver.progress
	if halted := c.brake.guard(func() { c.examine(t, iterations) }); halted != "" {
		t.status, t.accepted, t.solver.progress = halted, false, progress
		return
	}
	c.schedule(t, iterations)
}

func (c *checker) examine(t *task, iterations int) {
	s := t.solver
	// The user's interval and target want every check.
	if s.control != nil && c.every == 0 && t.spec.Goal.Target == 0 && s.control.Refresh(t.method.Output()) {
		s.steer()
		return
	}
	if t.spec.Goal.Target != 0 && c.watch != nil && t.reachesTarget(s.oracle.Evaluate(c.group.From(s.oracle.Sum, *c.watch, t.method.Output()))) {
		t.status = record.TargetReached
		return
	}
	t.latest = s.steering.point(s.model)
	if t.isFirst {
		t.forecast.observe(c.ledger.elapsed(), s.goal.Stationarity(t.latest)/s.goal.FirstNorm(), s.goal.Tol)
	}
	if t.status, t.latest = s.judge(t.latest); t.status != "" {
		t.accepted = true
		return
	}
	s.watch(t.latest, iterations)
	switch {
	case c.watch == nil && t.reachesTarget(t.latest):
		t.status, t.accepted = record.TargetReached, true
	case !s.safeguarded() && s.goal.Oscillates(t.latest.Value):
		t.status = record.Diverged
	case s.crawls(t.latest):
		t.status, t.accepted = record.Stalled, true
	case s.progress.Stalled(iterations):
		t.status, t.accepted, t.latest = record.Stalled, true, s.giveUp(t.latest)
	case s.control != nil:
		c.review(t, iterations)
		fallthrough
	default:
		s.guide(t.latest)
	}
}

// review feeds the control, and restarts a method that has gone astray or got stuck.
func (c *checker) review(t *task, iterations int) {
	s := t.solver
	value := t.latest.Value
	rose := !(value <= s.control.Best().Value)
	restart := s.control.Review(t.latest)
	s.steer()
	if restart && rose {
		c.log.Note("the objective rose; going back to the best point with a shorter step")
	}
	restart = restart || s.progress.WantsRestart() && !s.searches
	c.historian.addCheck(t, iterations, value, restart)
	if restart {
		// The iterates are getting nowhere, so waiting for the others costs nothing.
		c.worker.drain()
		t.latest = s.control.Best()
		s.steering.restart(t.latest)
	}
}

// never is an iteration that no job reaches, and that a float64 holds exactly.
const never = 1 << 53

// schedule keeps the cost of checks, a gradient each, to a small fraction.
func (c *checker) schedule(t *task, iterations int) {
	switch s := t.solver; {
	case s.progress.Guided():
		t.counters.nextCheck = iterations + 1
	case s.steers:
		interval := cmp.Or(c.every, s.control.Interval())
		t.counters.nextCheck, t.earliestCheck.iterations = iterations+interval, t.counters.iterations+interval/4
		t.earliestCheck.received = c.ledger.account.Received + int64(interval*t.options.Values.Window*c.inDegree/2)
	case !t.isChecked():
		t.counters.nextCheck = never
	default:
		t.counters.nextCheck = iterations + cmp.Or(c.every, max(10, iterations/10))
	}
}

// scheduleFirst is schedule for a method that is not running.
func (c *checker) scheduleFirst(t *task) {
	c.schedule(t, int(c.group.SumOf(float64(t.counters.iterations))[0])/c.group.Size())
}

// lags reports that this node has done or heard too little for the next check.
func (c *checker) lags(t *task) bool {
	return t.counters.iterations < t.earliestCheck.iterations || c.ledger.account.Received < t.earliestCheck.received
}
