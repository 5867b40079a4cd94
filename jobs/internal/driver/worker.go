package driver

import (
	"context"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/spec"
	"gradmesh/jobs/method"
)

// worker does a node's iterations, when it is told to. Nothing else steps a method.
type worker struct {
	ctx          context.Context
	group        *collective.Group
	ledger       *ledger
	pacer        *pacer
	historian    *historian
	tasks        []*task
	limits       spec.Limits
	asynchronous bool
}

const (
	// idleSlice is the longest that an idle node leaves the supervisor waiting.
	idleSlice = 0.02
	// stepOverhead is an iteration's work besides gradients and messages.
	stepOverhead = 200
)

func (w *worker) interrupted() bool { return w.ctx.Err() != nil }

func (w *worker) timeIsUp() bool {
	return w.limits.Time > 0 && w.ledger.elapsed() >= w.limits.Time.Seconds()
}

// doRound is one round of a synchronous method. Every task that has a share
// mixes; the one that is Active also gets the node's gradient.
func (w *worker) doRound() {
	w.pacer.beginIteration()
	for _, t := range w.tasks {
		if t.hasShare() {
			w.step(t)
		}
	}
	w.endIteration()
	for now := w.ledger.now(); now < w.pacer.nextIteration && !w.interrupted(); now = w.ledger.now() {
		w.ledger.sleep(min(w.pacer.nextIteration, now+idleSlice))
	}
}

// advance is one iteration of an asynchronous method or, if none is due, a
// spell of serving the neighbours.
func (w *worker) advance() {
	t := w.drawTask()
	now := w.ledger.now()
	if t != nil && now >= w.pacer.nextIteration {
		w.pacer.beginIteration()
		w.step(t)
		w.endIteration()
		return
	}
	until := now + idleSlice
	if t != nil {
		until = min(until, w.pacer.nextIteration)
	}
	w.serveUntil(until)
}

// drawTask is the task whose turn it is, or nil if the node has reached a limit
// and waits for the others to hear of it.
func (w *worker) drawTask() *task {
	if w.timeIsUp() || w.interrupted() {
		return nil
	}
	for _, t := range w.tasks {
		if t.active(w.group.Rank(), w.ledger.round()+1) && (w.limits.ForSlowest || t.counters.iterations < w.limits.Iterations) {
			return t
		}
	}
	return nil
}

func (w *worker) step(t *task) {
	c := &t.counters
	c.iterations++
	t.method.Step(c.iterations)
	w.ledger.spend(stepOverhead + float64(t.meter.Dim()))
	if tol := t.spec.Goal.LocalTol; tol > 0 {
		c.quietSteps++
		if !(t.method.(method.Tracker).TrackedNorm() < tol) {
			c.quietSteps = 0
		}
	}
}

func (w *worker) endIteration() {
	w.ledger.account.Iterations++
	w.pacer.endIteration()
	w.historian.observe()
}

func (w *worker) serveUntil(until float64) {
	for _, t := range w.tasks {
		t.method.(method.Server).Serve()
	}
	w.ledger.idle(until)
}

// overlappedSum is the Summer for use while the method runs. An asynchronous one
// iterates meanwhile, so a slow node delays the total but stalls no one. A
// synchronous one waits, which keeps its iterates free of chance.
func (w *worker) overlappedSum(size int, fill func(words []float64)) []float64 {
	if !w.asynchronous {
		return w.group.Sum(size, fill)
	}
	w.group.Start(size, fill)
	return w.advanceToTotal()
}

func (w *worker) advanceToTotal() []float64 {
	for {
		if total := w.group.Test(); total != nil {
			return total
		}
		w.advance()
	}
}

// drain returns when no message is in flight, as between synchronous rounds.
func (w *worker) drain() {
	if w.asynchronous {
		w.group.Quiesce(w)
	}
}

// Traffic implements collective.Endpoint.
func (w *worker) Traffic() (sent, taken int64) {
	return w.ledger.account.Messages, w.ledger.account.Received
}

// Serve implements collective.Endpoint.
func (w *worker) Serve(linger bool) {
	until := 0.0
	if linger {
		until = w.ledger.now() + idleSlice
	}
	w.serveUntil(until)
}
