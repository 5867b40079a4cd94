package driver

import (
	"math"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/tune"
)

// tunable is a method.Tracker, or a Stepless method that takes a preconditioner.
type tunable interface {
	Tune(step float64, precondition func(dst, src []float64))
}

// tune gives the task the Tuner that next makes, once its probes are answered,
// and hands its choices to the method. It reports that there was one.
func (c *checker) tune(t *task, sum collective.Summer, next func() *tune.Tuner) bool {
	if t.tuner = converse(t, sum, next); t.tuner != nil {
		c.applyTuning(t)
	}
	return t.tuner != nil
}

func (c *checker) applyTuning(t *task) {
	step, preconditioner := t.tuner.Tuning()
	var precondition func(dst, src []float64)
	if momentum := t.tuner.Momentum(); preconditioner != nil {
		precondition = func(dst, src []float64) {
			if preconditioner.Apply(dst, src); t.velocity != nil {
				accelerate(dst, t.velocity, momentum, t.curvature.Window)
			}
			c.ledger.spendOnTuning(preconditioner.Work())
		}
	}
	t.method.(tunable).Tune(step, precondition)
}

// accelerate adds Nesterov's momentum to the direction of one of so many turns.
// The direction itself stays in the step, which damps what stale values would
// make oscillate.
func accelerate(direction, velocity []float64, momentum float64, turns int) {
	kept := math.Pow(momentum, 1/float64(turns))
	gain := momentum * (1 - kept) / (1 - momentum)
	velocity = velocity[:len(direction)]
	for i, d := range direction {
		v := kept*velocity[i] + gain*d
		velocity[i], direction[i] = v, d+v
	}
}
