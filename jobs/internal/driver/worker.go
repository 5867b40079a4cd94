package driver

import (
	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/spec"
	"gradmesh/jobs/internal/watch"
	"gradmesh/jobs/method"
)

// worker does a node's iterations, when it is told to. Nothing else steps a method.
type worker struct {
	watch        *watch.Watch
	group        *collective.Group
	ledger       *ledger
	pacer        *pacer
	historian    *historian
	tasks        []*task
	limits       spec.Limits
	asynchronous bool
	// overlaps is set while an asynchronous method runs, and so iterates during sums.
	overlaps bool

	// underWay is the task whose iteration has turns left, if any, and nextTurn the engine's time for one.
	underWay *task
	nextTurn float64
	// The next turn also waits for that part of the sum under way, if any, from when the last began.
	turnBegan, partOfSum float64
	// turnSeconds is what the last turn took.
	turnSeconds float64
}

const (
	// idleSlice is the longest that an idle node leaves the supervisor waiting.
	idleSlice = 0.02
	// stepOverhead is an iteration's work besides gradients and messages.
	stepOverhead = 200
	// hopsPerTurn spaces the turns of a preconditioned method on a slow network. A
	// turn before the neighbours' last have arrived would only average the node
	// back to where they were. One hop is too tight, as a node's messages queue.
	hopsPerTurn = 1.6
	// iterationsPerSum spaces them while a long sum is under way. More would only run
	// ahead of the Hessian that it brings.
	iterationsPerSum = 2
)

// doRound is one round of a synchronous method. Every task that has a share
// mixes; the one that is Active also gets the node's gradient.
func (w *worker) doRound() {
	w.pacer.beginIteration()
	for _, t := range w.tasks {
		if t.hasShare() {
			t.method.Step(t.counters.iterations + 1)
			w.countStep(t)
		}
	}
	w.endIteration()
	for now := w.ledger.now(); now < w.pacer.nextIteration && !w.watch.Interrupted(); now = w.ledger.now() {
		w.ledger.sleep(min(w.pacer.nextIteration, now+idleSlice))
	}
}

// advance is one iteration of an asynchronous method, or one turn of it or, if
// none is due, a spell of serving the neighbours.
func (w *worker) advance() {
	now := w.ledger.now()
	if due := max(w.nextTurn, w.turnBegan+w.partOfSum*w.group.Transit()); now < due {
		w.serveUntil(min(due, now+idleSlice))
		w.pacer.excuse(w.ledger.now() - now)
		return
	}
	if w.underWay == nil {
		switch t := w.drawTask(); {
		case t == nil:
			w.serveUntil(now + idleSlice)
			return
		case now < w.pacer.nextIteration:
			w.serveUntil(min(now+idleSlice, w.pacer.nextIteration))
			return
		default:
			w.pacer.beginIteration()
			w.underWay = t
		}
	}
	w.turn()
}

// turn does the next part of the iteration under way.
func (w *worker) turn() {
	t, last, began := w.underWay, true, w.ledger.now()
	if incremental, ok := t.method.(method.Incremental); ok {
		last = incremental.Turn()
	} else {
		t.method.Step(t.counters.iterations + 1)
	}
	w.turnSeconds = w.ledger.now() - began
	if t.spacesTurns {
		w.nextTurn = max(w.ledger.now()+hopsPerTurn*w.group.Hop(), began+t.shortestTurn)
		w.turnBegan, w.partOfSum = began, 1/(iterationsPerSum*float64(t.options.Values.Window))
	}
	if last {
		w.underWay = nil
		w.countStep(t)
		w.endIteration()
	}
}

// drawTask is the task whose turn it is, or nil if the node has reached a limit
// and waits for the others to hear of it.
func (w *worker) drawTask() *task {
	if w.watch.TimeIsUp() || w.watch.Interrupted() {
		return nil
	}
	for _, t := range w.tasks {
		if t.active(w.group.Rank(), w.ledger.round()+1) && (w.limits.ForSlowest || t.counters.iterations < w.limits.Iterations) {
			return t
		}
	}
	return nil
}

func (w *worker) countStep(t *task) {
	c := &t.counters
	c.iterations++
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
	if !w.overlaps {
		return w.group.Sum(size, fill)
	}
	w.group.Start(size, fill)
	return w.advanceToTotal()
}

// tendedSum is overlappedSum for a wide model. That has many sums in a row, which
// advance only between turns, and its turns are long. So a node tends the sum for a
// turn's time before each. It waits for the clock, never for a neighbour.
func (w *worker) tendedSum(size int, fill func(words []float64)) []float64 {
	if !w.overlaps {
		return w.group.Sum(size, fill)
	}
	for w.group.Start(size, fill); ; w.advance() {
		for until := w.ledger.now() + w.turnSeconds; ; w.serveUntil(until) {
			if total := w.group.Test(); total != nil {
				return total
			}
			if w.ledger.now() >= until {
				break
			}
		}
	}
}

func (w *worker) advanceToTotal() []float64 {
	for {
		if total := w.group.Test(); total != nil {
			return total
		}
		w.advance()
	}
}

// drain returns between iterations, with no message in flight.
func (w *worker) drain() {
	for w.underWay != nil {
		w.turn()
	}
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
