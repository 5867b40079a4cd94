// Package record keeps what outlasts a job: its history, its nodes' states, and
// the trace that holds them, from which a later job may resume.
package record

import "slices"

// Status is why a task ended, or empty while it runs. jobs.Status documents the values.
type Status string

// The statuses, as traces spell them.
const (
	Converged     Status = "converged"
	TargetReached Status = "target"
	LocalRule     Status = "local-rule"
	MaxIters      Status = "max-iters"
	MaxTime       Status = "max-time"
	Separable     Status = "separable"
	Stalled       Status = "stalled"
	Interrupted   Status = "interrupted"
	Diverged      Status = "diverged"
	Running       Status = "running"
)

// byGravity orders the statuses from the best outcome to the worst.
var byGravity = []Status{Converged, TargetReached, LocalRule, MaxIters, MaxTime, Separable, Stalled, Interrupted, Diverged}

// Graver is the worse of two outcomes.
func Graver(a, b Status) Status {
	if slices.Index(byGravity, b) > slices.Index(byGravity, a) {
		return b
	}
	return a
}

// AtLimit reports that higher limits would let the task go on.
func (s Status) AtLimit() bool { return s == MaxIters || s == MaxTime }
