package watch

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"time"

	"gradmesh/jobs/internal/collective"
)

// pollInterval is the longest that a busy process leaves the others without its word.
const pollInterval = 100 * time.Millisecond

// Together makes a call that all processes make, in the same order.
type Together func(call func())

// Attend does work that cannot look at the watch, such as reading a pipe or
// factoring a matrix. The work runs on a goroutine of its own, and hands its
// collective calls to this one, which polls meanwhile. All processes call Attend
// together, with a sum that adds over them in place.
//
// If the job must stop, Attend returns [Stopped] at once. The work runs on until
// its next collective call, so the caller must leave alone all that it writes.
func (w *Watch) Attend(sum func(words []float64), work func(Together) error) error {
	a := &attended{calls: make(chan func()), answered: make(chan struct{}), abandoned: make(chan struct{})}
	defer close(a.abandoned)
	if !w.Interrupted() {
		go a.run(work)
	}
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	for !a.ended {
		call, err := w.awaitCall(sum, a.calls, ticker.C)
		if err != nil {
			return err
		}
		call()
		a.answered <- struct{}{}
	}
	return a.err
}

// awaitCall polls until the work of every process has come to its next call.
func (w *Watch) awaitCall(sum func([]float64), calls <-chan func(), ticks <-chan time.Time) (call func(), err error) {
	const busy = Words
	for {
		if call == nil {
			select {
			case call = <-calls:
			case <-ticks:
			case <-w.Signal.Done():
			}
		}
		poll := make(Poll, busy+1)
		w.Fill(poll)
		poll[busy] = collective.Flag(call == nil)
		sum(poll)
		if status := poll.Status(); status != "" {
			return nil, Stopped(status)
		}
		if poll[busy] == 0 {
			return call, nil
		}
	}
}

// attended is work on its own goroutine.
type attended struct {
	calls               chan func()
	answered, abandoned chan struct{}
	// Its last call sets these.
	ended bool
	err   error
}

func (a *attended) run(work func(Together) error) {
	defer func() {
		if cause := recover(); cause != nil {
			report := fmt.Sprintf("%v\n%s", cause, debug.Stack())
			a.together(func() { panic(report) })
		}
	}()
	err := work(a.together)
	a.together(func() { a.ended, a.err = true, err })
}

func (a *attended) together(call func()) {
	select {
	case a.calls <- call:
	case <-a.abandoned:
	}
	select {
	case <-a.answered:
	case <-a.abandoned:
		runtime.Goexit()
	}
}
