package driver

import (
	"gradmesh/data/trace"
	"gradmesh/jobs/internal/oracle"
	"gradmesh/jobs/internal/problem"
	"gradmesh/jobs/internal/record"
	"gradmesh/jobs/internal/spec"
	"gradmesh/jobs/method"
)

// task is one node's record of fitting one model.
type task struct {
	spec    *spec.Task
	problem *problem.Problem
	part    problem.Part

	coordinates problem.Coordinates
	// number is the task's place in the job.
	number int
	// isFirst marks the first node of a process.
	isFirst bool
	seed    uint64
	meter   *meter

	// options have their defaults, and the rest is made, once the task is set up.
	options spec.Options
	method  method.Method
	solver  *solver
	// start is what the goal is relative to.
	start *start
	// spacesTurns is for a preconditioned method. shortestTurn is then the least seconds from one to the next.
	spacesTurns  bool
	shortestTurn float64

	portion  portion
	counters counters
	forecast forecast
	// statesFit says that a resumed task goes on from its nodes' states, not from its model alone.
	statesFit bool
	// earliestCheck is how far this node must have come before the next check. The
	// control would misjudge a stretch to which a slow node or link added nothing.
	earliestCheck struct {
		iterations int
		received   int64
	}

	status record.Status
	// latest is the last point that was checked, and accepted says that it has ended the task.
	latest   oracle.Point
	accepted bool
	// assessed is the model to report.
	assessed oracle.Point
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

// overflows passes over the trials of a line search that takes none but a lower point.
func (t *task) overflows() bool {
	return !t.solver.steering.evaluates() && t.solver.goal.Overflows(t.meter.value)
}

func (t *task) isChecked() bool {
	return t.solver.control != nil || t.spec.Goal.Tol > 0 || t.spec.Goal.Target != 0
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

func (t *task) reachesTarget(p oracle.Point) bool {
	return t.spec.Goal.Target != 0 && t.objective(p.Value) <= t.spec.Goal.Target
}

func (t *task) model() trace.Model { return t.problem.Model(t.coordinates.Weights(t.assessed.X)) }
