package driver

import (
	"cmp"
	"math"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/joblog"
	"gradmesh/jobs/internal/record"
	"gradmesh/jobs/internal/tune"
	"gradmesh/jobs/method"
)

// checker evaluates the true F and its gradient at the mean of the nodes'
// outputs. That ends a task, or guides its tuner.
type checker struct {
	worker *worker
	group  *collective.Group
	ledger *ledger
	pacer  *pacer
	log    *joblog.Logger
	// every is the user's interval, or 0. watch is nil for the mean of the nodes.
	every    int
	watch    *int
	inDegree int
	stepless bool
}

// check takes the mean number of iterations that the nodes have done.
func (c *checker) check(t *task, iterations int) {
	if c.refreshWillDo(t) {
		c.refresh(t)
		c.schedule(t, iterations)
		return
	}
	sum, target := c.worker.summerFor(t), t.spec.Goal.Target
	if target != 0 && c.watch != nil && t.objective(t.evaluate(sum, c.group.From(sum, *c.watch, t.method.Output())).Value) <= target {
		t.status = record.TargetReached
		return
	}
	t.latest = t.meanPoint(sum)
	if t.isFirst {
		t.forecast.observe(c.ledger.elapsed(), t.goal.stationarity(t.latest)/t.goal.firstNorm, t.goal.tol)
	}
	if t.status = t.verify(sum, t.latest); t.status == "" && t.hasNewtonStep() && t.goal.tol > 0 {
		// A step that is given or scheduled may crawl or oscillate, and that is not the data's fault.
		t.stagnation.observe(t.latest.Value, t.residual(t.latest), t.damping(), iterations, t.safeguarded() || c.stepless || t.goal.meetsTol(t.latest))
	}
	switch {
	case t.status != "":
		t.accepted = true
	case target != 0 && c.watch == nil && t.objective(t.latest.Value) <= target:
		t.status, t.accepted = record.TargetReached, true
	case !t.safeguarded() && t.goal.oscillates(t.latest.Value):
		t.status = record.Diverged
	case t.crawls(sum):
		t.status, t.accepted = record.Stalled, true
	case t.stagnation.stalled(iterations):
		if t.status, t.accepted = record.Stalled, true; t.safeguarded() {
			t.latest = t.best()
		}
		if t.latest = t.evaluate(sum, t.latest.X); t.l1 != nil {
			t.estimateSparseGap(sum, t.latest, t.goal.allowedGap(t.latest.Value))
		} else {
			t.estimateGap(sum, t.latest, t.goal.allowedGap(t.latest.Value))
		}
	case t.followsFaces():
		c.reviewFace(t)
	case t.tuner != nil:
		// A check that comes a whole interval late shows that sums are dear beside
		// iterations. A refresh takes only one of the three.
		late := iterations-t.counters.nextCheck >= t.tuner.Interval()
		if c.retune(t); late && c.worker.asynchronous && t.tuner.GainsFromRefresh() {
			c.refresh(t)
		}
	}
	if t.status == "" && (t.stagnation.guiding || t.stagnation.idleChecks >= guideChecks) {
		t.guide(sum)
	}
	c.schedule(t, iterations)
}

// meanPoint evaluates the mean of the nodes' models, with the curvature that the tuning wants.
func (t *task) meanPoint(sum collective.Summer) tune.Point {
	var curvature *tune.Gauge
	if t.followsFaces() {
		return t.pointOnFace(sum)
	} else if t.tuner != nil {
		curvature = t.tuner.NextCurvature()
	}
	return t.evaluateWith(sum, t.meanOf(sum, t.method.Output()), curvature)
}

// guide gives Newton's step at t.latest to a method that can search along it.
func (t *task) guide(sum collective.Summer) {
	if searcher, ok := t.method.(method.Searcher); ok {
		t.stagnation.guiding = true
		searcher.Guide(t.newton(sum, t.tuner, t.latest, math.Inf(1)).Step())
	}
}

func (c *checker) retune(t *task) {
	c.tune(t, c.worker.summerFor(t), func() *tune.Tuner { return t.tuner.Review(t.latest) })
	c.restartIfLost(t, t.tuner.BackedOff())
}

// restartIfLost restarts a method that has gone astray or got stuck.
func (c *checker) restartIfLost(t *task, backedOff bool) {
	if backedOff {
		c.log.Note("the objective rose; going back to the best point with a shorter step")
	} else if t.stagnation.idleChecks != restartChecks || c.stepless {
		return
	}
	// The iterates are getting nowhere, so waiting for the others costs nothing.
	c.worker.drain()
	t.latest = t.best()
	c.restart(t)
}

// refreshWillDo in place of every other check while the optimum is far off, unless
// the user has asked for the checks. Nodes that mix slowly need them all, as the safeguard.
func (c *checker) refreshWillDo(t *task) bool {
	const ampleMixing = 2.5
	mixing := float64(t.curvature.Window) * t.curvature.MixingGap
	return c.worker.asynchronous && t.tuner != nil && t.tuner.GainsFromRefresh() && mixing >= ampleMixing && c.every == 0 && t.spec.Goal.Target == 0
}

// refresh renews the preconditioner with one sum and no gradient. Each node
// measures at its own model.
func (c *checker) refresh(t *task) {
	sum := c.worker.overlappedSum
	curvature := t.answer(sum, &tune.Probe{X: t.method.Output(), Curvature: t.tuner.NextCurvature()})
	c.tune(t, sum, func() *tune.Tuner { return t.tuner.Refresh(curvature) })
}

// restart puts the method at t.latest.
func (c *checker) restart(t *task) {
	c.pacer.begin()
	clear(t.velocity)
	t.method.(method.Tracker).Restart(t.latest.X, t.latest.Gradient)
}

// never is an iteration that no job reaches, and that a float64 holds exactly.
const never = 1 << 53

// schedule keeps the cost of checks, a gradient each, to a small share.
func (c *checker) schedule(t *task, iterations int) {
	switch {
	case t.stagnation.guiding:
		t.counters.nextCheck = iterations + 1
	case t.hasTuner():
		interval := cmp.Or(c.every, t.reviewInterval())
		t.counters.nextCheck, t.earliestCheck.iterations = iterations+interval, t.counters.iterations+interval/4
		t.earliestCheck.received = c.ledger.account.Received + int64(interval*t.options.Values.Window*c.inDegree/2)
	case !t.isChecked():
		t.counters.nextCheck = never
	default:
		t.counters.nextCheck = iterations + cmp.Or(c.every, max(10, iterations/10))
	}
}

func (t *task) reviewInterval() int {
	if t.followsFaces() {
		return t.sparse.tuner.Interval()
	}
	return t.tuner.Interval()
}

// scheduleFirst is schedule for a method that is not running.
func (c *checker) scheduleFirst(t *task) {
	c.schedule(t, int(c.group.SumOf(float64(t.counters.iterations))[0])/c.group.Size())
}

// lags reports that this node has done or heard too little for the next check.
func (c *checker) lags(t *task) bool {
	return t.counters.iterations < t.earliestCheck.iterations || c.ledger.account.Received < t.earliestCheck.received
}
