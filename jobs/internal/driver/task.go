package driver

import (
	"gradmesh/data/trace"
	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/lasso"
	"gradmesh/jobs/internal/problem"
	"gradmesh/jobs/internal/record"
	"gradmesh/jobs/internal/spec"
	"gradmesh/jobs/internal/tune"
	"gradmesh/jobs/internal/wide"
	"gradmesh/jobs/method"
)

// task is one node's part in fitting one model.
type task struct {
	spec    *spec.Task
	problem *problem.Problem
	part    problem.Part
	// number is the task's place in the job.
	number int
	// isFirst marks the first node of a process.
	isFirst bool
	group   *collective.Group
	meter   *meter
	seed    uint64
	// preconditionerBytes is what this node has room for.
	preconditionerBytes float64

	// options have their defaults, once the task is set up.
	options spec.Options
	method  method.Method
	portion portion
	goal    goal
	// curvature says how that is measured. tuned says that the driver chooses the
	// step or the preconditioner; tuner is nil until such a task is launched.
	curvature tune.Config
	tuned     bool
	tuner     *tune.Tuner
	// builder is nil unless the model is wide, and velocity unless its steps have momentum.
	builder  *wide.Builder
	velocity []float64
	// sendSeconds is how long a wide model's message takes to reach all neighbours.
	sendSeconds float64

	// warm is nil for the usual start, and cold has the measures there.
	warm *Warm
	cold *coldStart
	// l1 is nil without that penalty, and sparse is unused then.
	l1     *lasso.Penalty
	sparse sparsity

	// statesFit says that a resumed task goes on from its nodes' states, not from its model alone.
	statesFit  bool
	verdict    Verdict
	stagnation stagnation
	forecast   forecast
	counters   counters
	// earliestCheck is how far this node must have come before the next check. A
	// tuner would misjudge a stretch to which a slow node or link added nothing.
	earliestCheck struct {
		iterations int
		received   int64
	}
	// latest is the last point that was checked.
	latest tune.Point

	status record.Status
	// accepted says that latest is the model that ended the task.
	accepted bool
	// assessed is the model to report.
	assessed tune.Point
	// history is kept on node 0.
	history trace.History
}

// counters are the task's own state, which outlasts any change of the nodes.
type counters struct {
	iterations, nextCheck int
	// quietSteps counts the latest iterations that met the local rule.
	quietSteps int
	endRound   int
	endSeconds float64
}

func (c *counters) persist(s method.Store) {
	s.Int("iterations", &c.iterations)
	s.Int("next_check", &c.nextCheck)
	s.Int("quiet_steps", &c.quietSteps)
	s.Int("end_round", &c.endRound)
	s.Float("end_seconds", &c.endSeconds)
}

// persistChecks names state that a trace of the first release lacks.
func (t *task) persistChecks(s method.Store) {
	t.goal.persist(s)
	t.stagnation.persist(s)
	if t.velocity != nil {
		s.Floats("velocity", t.velocity)
	}
}

// safeguarded reports that a tuner will catch a divergence.
func (t *task) safeguarded() bool { return t.tuned && t.curvature.Step == 0 }

// best is the lowest point that a safeguarded task has checked.
func (t *task) best() tune.Point {
	if t.followsFaces() {
		return t.sparse.tuner.Best()
	}
	return t.tuner.Best()
}

// overflows passes over the trials of a line search that takes none but a lower point.
func (t *task) overflows() bool {
	_, searches := t.method.(evaluator)
	return !searches && t.goal.overflows(t.meter.value)
}

func (t *task) hasTuner() bool { return t.tuner != nil || t.sparse.tuner != nil }

func (t *task) isChecked() bool {
	return t.tuned || t.spec.Goal.Tol > 0 || t.spec.Goal.Target != 0
}

// output is the node's part of the task's model.
func (t *task) output() []float64 {
	if t.accepted {
		return t.latest.X
	}
	return t.method.Output()
}

// objective is F, given its value in the driver. That leaves out a constant, so
// that it is never negative for a linear model.
func (t *task) objective(value float64) float64 { return value + t.problem.Floor }

// meanOf is the mean over the nodes of a vector. It is read-only.
func (t *task) meanOf(sum collective.Summer, vector []float64) []float64 {
	return t.group.Mean(sum, len(vector), func(words []float64) { copy(words, vector) })
}

// evaluate finds F and its gradient at x.
func (t *task) evaluate(sum collective.Summer, x []float64) tune.Point {
	return t.evaluateWith(sum, x, nil)
}

// evaluateWith also finds, in the same sum, the curvature, unless the gauge is nil.
func (t *task) evaluateWith(sum collective.Summer, x []float64, curvature *tune.Gauge) tune.Point {
	dim, curvatureSize := len(x), 0
	if curvature != nil {
		curvatureSize = curvature.Size
	}
	mean := t.group.Mean(sum, 1+dim+curvatureSize, func(words []float64) {
		if words[0] = t.meter.probe(x, words[1:1+dim]); curvatureSize > 0 {
			t.measureCurvature(curvature, x, words[1+dim:])
		}
	})
	return tune.Point{X: x, Value: mean[0] + t.l1.Value(x), Gradient: mean[1 : 1+dim], Curvature: mean[1+dim:]}
}

func (t *task) measureCurvature(gauge *tune.Gauge, x, out []float64) {
	t.meter.spend(t.meter.ledger.tunerPrice * gauge.Measure(t.part.Linear, x, out) / t.meter.work)
}

func (t *task) model() trace.Model { return t.problem.Model(t.problem.Weights(t.assessed.X)) }
