package certificate

import (
	"math"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/method"
)

// Progress notices that a task comes no nearer to its optimum.
type Progress struct {
	// watching is set once it has been asked to watch, and last is then the latest progress.
	watching   bool
	last       Mark
	idleChecks int
	// guiding is set once a method has had to be given Newton's steps.
	guiding bool
}

// Mark is a check that did not end the task. Near the optimum F no longer shows
// progress, but the norm of its gradient does. Neither does while the damping still
// holds the curvature of a wild row, but that falls.
type Mark struct {
	Value, Norm, Damping float64
	// Gap estimates F − F*, or is 0.
	Gap       float64
	Iteration int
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

// Persist names what a resumed job needs.
func (p *Progress) Persist(store method.Store) {
	persistFlag(store, "watching", &p.watching)
	store.Float("progress_value", &p.last.Value)
	store.Float("progress_norm", &p.last.Norm)
	store.Float("progress_damping", &p.last.Damping)
	store.Int("progress_iteration", &p.last.Iteration)
	store.Int("idle_checks", &p.idleChecks)
	persistFlag(store, "guiding", &p.guiding)
}

func persistFlag(store method.Store, name string, flag *bool) {
	word := collective.Flag(*flag)
	store.Float(name, &word)
	*flag = word != 0
}

// Observe begins to count once it is asked to watch.
func (p *Progress) Observe(m Mark, watch bool) {
	// A fall counts if it is beyond rounding, and a fraction of the gap.
	const rounding, telling = 1e-13, 0.1
	last := p.last
	// An overflow is no progress, and nothing to measure later progress against.
	switch finite := !math.IsNaN(m.Value - m.Value + m.Norm - m.Norm); {
	case !p.watching && (!watch || !finite):
	case !finite:
		p.idleChecks++
	case !p.watching:
		p.watching, p.last = true, m
	case m.Value < last.Value-max(rounding*math.Abs(last.Value), telling*m.Gap) || m.Norm < last.Norm/2 || m.Damping < last.Damping/2:
		p.last = Mark{Value: min(last.Value, m.Value), Norm: min(last.Norm, m.Norm), Damping: min(last.Damping, m.Damping), Iteration: m.Iteration}
		p.idleChecks = 0
	default:
		p.idleChecks++
	}
}

// WantsGuide reports that a method which searches should get Newton's step. It then always does.
func (p *Progress) WantsGuide() bool {
	p.guiding = p.guiding || p.idleChecks >= guideChecks
	return p.guiding
}

// Guided reports that WantsGuide has said so.
func (p *Progress) Guided() bool { return p.guiding }

// WantsRestart reports that a tracker should begin again at its best point.
func (p *Progress) WantsRestart() bool { return p.idleChecks == restartChecks }

// Stalled reports that the task should give up.
func (p *Progress) Stalled(iteration int) bool {
	if p.guiding {
		return p.idleChecks >= stalledGuidedChecks
	}
	return p.idleChecks >= stalledChecks && iteration >= 2*p.last.Iteration
}
