package driver

import (
	"math"
	"slices"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/control"
	"gradmesh/jobs/internal/curvature"
	"gradmesh/jobs/internal/lasso"
	"gradmesh/jobs/internal/oracle"
	"gradmesh/jobs/method"
)

// tunable is a method.Tracker, or a Stepless method that takes a preconditioner.
type tunable interface {
	Tune(step float64, precondition func(dst, src []float64))
}

// restrictable is a method that takes an L1 penalty.
type restrictable interface {
	Restrict(r lasso.Restriction)
}

// evaluator is a method whose nodes all know F's smooth part and its gradient at their model.
type evaluator interface {
	Begin(x, gradient []float64, value float64)
	Evaluated() (x, gradient []float64, value float64)
}

// steering hands the control's choices to a method, and reads its model.
type steering struct {
	method method.Method
	oracle *oracle.Oracle
	pacer  *pacer
	// turns is those of an iteration.
	turns         int
	preconditions bool
	// face is the method's, or nil. velocity is nil unless its steps may have momentum.
	face     *lasso.Face
	velocity []float64
}

func (s *steering) evaluates() bool {
	_, ok := s.method.(evaluator)
	return ok && s.preconditions
}

// point is F at the nodes' mean model, with the zeros of their face.
func (s *steering) point(model curvature.Model) oracle.Point {
	o := s.oracle
	if s.evaluates() {
		x, gradient, value := s.method.(evaluator).Evaluated()
		return collective.Share(o.Group, func() oracle.Point {
			return oracle.Point{X: slices.Clone(x), Gradient: slices.Clone(gradient), Value: value + o.L1.Value(x)}
		})
	}
	mean := o.Mean(s.method.Output())
	if s.face == nil {
		return model.Evaluate(mean)
	}
	return model.Evaluate(collective.Share(o.Group, func() []float64 {
		x := slices.Clone(mean)
		s.face.Confine(mean, x, 0)
		return x
	}))
}

func (s *steering) tune(choices control.Choices, p curvature.Proposal) {
	if s.face = p.Face; p.Face != nil {
		s.method.(restrictable).Restrict(p.Face)
	}
	var precondition func(dst, src []float64)
	if choices.Momentum == 0 {
		clear(s.velocity)
	}
	if p.Inverse != nil {
		precondition = func(dst, src []float64) {
			switch {
			case choices.Momentum == 0:
				p.Inverse.Apply(dst, src)
			case p.Face != nil: // The velocity is a gradient, which unlike a step still holds on the next face.
				accelerate(dst, src, s.velocity, choices.Momentum, s.turns)
				p.Inverse.Apply(dst, dst)
			default:
				p.Inverse.Apply(dst, src)
				accelerate(dst, dst, s.velocity, choices.Momentum, s.turns)
			}
			s.oracle.Meter.Compute(p.Inverse.Work())
		}
	}
	s.method.(tunable).Tune(choices.Step, precondition)
}

// accelerate adds Nesterov's momentum to the direction of one of so many turns.
// The direction itself stays in the step, which damps what stale values would
// make oscillate.
func accelerate(dst, direction, velocity []float64, momentum float64, turns int) {
	kept := math.Pow(momentum, 1/float64(turns))
	gain := momentum * (1 - kept) / (1 - momentum)
	dst, direction = dst[:len(velocity)], direction[:len(velocity)]
	for i, d := range direction {
		v := kept*velocity[i] + gain*d
		velocity[i], dst[i] = v, d+v
	}
}

// restart puts a method at a point, if it can be put anywhere. No message may be in flight.
func (s *steering) restart(p oracle.Point) {
	clear(s.velocity)
	if tracker, ok := s.method.(method.Tracker); ok {
		s.pacer.begin()
		tracker.Restart(p.X, p.Gradient)
	} else if s.evaluates() {
		s.method.(evaluator).Begin(p.X, p.Gradient, p.Value-s.oracle.L1.Value(p.X))
	}
}
