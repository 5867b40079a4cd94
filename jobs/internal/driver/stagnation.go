package driver

import (
	"math"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/method"
)

// stagnation notices that a task comes no nearer to its optimum.
type stagnation struct {
	// watching is set once it has been asked to watch. The next four are of the last progress.
	watching             bool
	value, norm, damping float64
	iteration            int
	idleChecks           int
	// guiding is set once a method has had to be given Newton's steps.
	guiding bool
}

// What is done after so many checks without progress.
const (
	// A method that searches along lines is given Newton's step, from then on at each iteration.
	guideChecks = 2
	// A tracker is restarted, which clears the rounding that its shares have
	// gathered from gradients far larger than today's.
	restartChecks = 6
	// A task gives up, once it has also done as many iterations again as led up to them.
	stalledChecks = 20
	// A guided one gives up. Newton's steps push a wild row's margin out by one
	// each, which F does not show, and 70 are enough for any entry that float64 can fit.
	stalledGuidedChecks = 70
)

func (s *stagnation) persist(store method.Store) {
	persistFlag(store, "watching", &s.watching)
	store.Float("progress_value", &s.value)
	store.Float("progress_norm", &s.norm)
	store.Float("progress_damping", &s.damping)
	store.Int("progress_iteration", &s.iteration)
	store.Int("idle_checks", &s.idleChecks)
	persistFlag(store, "guiding", &s.guiding)
}

func persistFlag(store method.Store, name string, flag *bool) {
	word := collective.Flag(*flag)
	store.Float(name, &word)
	*flag = word != 0
}

// observe takes a check that did not end the task. Near the optimum F no longer
// shows progress, but the gradient does. Neither does while a tuner's damping still
// holds the curvature of a wild row, but that falls.
func (s *stagnation) observe(value, norm, damping float64, iteration int, watch bool) {
	const rounding = 1e-13
	// An overflow is no progress, and nothing to measure later progress against.
	switch finite := !math.IsNaN(value - value + norm - norm); {
	case !s.watching && (!watch || !finite):
	case !finite:
		s.idleChecks++
	case !s.watching:
		*s = stagnation{true, value, norm, damping, iteration, 0, s.guiding}
	case value < s.value-rounding*math.Abs(s.value) || norm < s.norm/2 || damping < s.damping/2:
		*s = stagnation{true, min(s.value, value), min(s.norm, norm), min(s.damping, damping), iteration, 0, s.guiding}
	default:
		s.idleChecks++
	}
}

func (s *stagnation) stalled(iteration int) bool {
	if s.guiding {
		return s.idleChecks >= stalledGuidedChecks
	}
	return s.idleChecks >= stalledChecks && iteration >= 2*s.iteration
}
