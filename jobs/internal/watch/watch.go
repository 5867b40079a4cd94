// Package watch tells a job when to stop and when to save. Each node sees the
// signal, the clock and the file by itself, and all act on the total of a poll.
package watch

import (
	"context"
	"time"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/record"
)

// Watch is one node's.
type Watch struct {
	// Signal ends when the job is to stop.
	Signal context.Context
	// Elapsed is the seconds that count against Limit, which is 0 for none.
	Elapsed func() float64
	Limit   time.Duration
	// Output is nil except on node 0 of a job with a trace. SaveEvery is 0 without periodic checkpoints.
	Output    *record.Output
	SaveEvery time.Duration

	nextSave float64
}

// Interrupted reports that this node has had the signal.
func (w *Watch) Interrupted() bool { return w.Signal.Err() != nil }

// TimeIsUp reports that this node has reached the limit.
func (w *Watch) TimeIsUp() bool { return w.Limit > 0 && w.Elapsed() >= w.Limit.Seconds() }

// Lenient is the watch for work without which there is no model. It allows half a
// second more, so that a small job ends with a model at any limit.
func (w Watch) Lenient() *Watch {
	if w.Limit > 0 {
		w.Limit += time.Second / 2
	}
	return &w
}

// ScheduleSave begins the interval up to the next checkpoint.
func (w *Watch) ScheduleSave() { w.nextSave = w.Elapsed() + w.SaveEvery.Seconds() }

// Poll begins with one node's words, or the total of all nodes'.
type Poll []float64

const (
	interrupted = iota
	writeFailed
	timeIsUp
	saveIsDue
	// Words is how many of a Poll are the watch's.
	Words
)

// Fill writes this node's words.
func (w *Watch) Fill(p Poll) {
	p[interrupted] = collective.Flag(w.Interrupted())
	p[writeFailed] = collective.Flag(w.Output.Failed())
	p[timeIsUp] = collective.Flag(w.TimeIsUp())
	p[saveIsDue] = collective.Flag(w.Output != nil && w.SaveEvery > 0 && w.Elapsed() >= w.nextSave && !w.Output.Busy())
}

// Status is that with which the job must stop, if any.
func (p Poll) Status() record.Status {
	switch {
	case p[interrupted] > 0, p[writeFailed] > 0:
		return record.Interrupted
	case p[timeIsUp] > 0:
		return record.MaxTime
	}
	return ""
}

// SaveIsDue asks for a checkpoint.
func (p Poll) SaveIsDue() bool { return p[saveIsDue] > 0 }

// Stopped is the error of work that was cut short with that status. All nodes have the same.
type Stopped record.Status

func (s Stopped) Error() string { return "stopped as " + string(s) }
