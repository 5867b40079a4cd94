package record

import (
	"math"

	"gradmesh/data/trace"
)

// Output writes a job's traces in the background, one at a time, and keeps a
// failing run from replacing a good one. Only node 0 has one; nil is idle.
type Output struct {
	path string
	file *trace.Output
	// writing has the outcome of the write under way, and is nil if there is none.
	writing chan error
	err     error
	// saved has the lowest F of each task that this job has put in the file or found there.
	saved []float64
}

// Offer begins to write a trace, unless that would spoil the one in the file. Each
// task's F has a floor, a constant that says nothing of the fit.
func (o *Output) Offer(t *trace.Trace, floors []float64) (taken bool) {
	_ = o.Wait() // The error stays in o.
	if o.wouldSpoil(t, floors) {
		return false
	}
	lowest := objectives(t)
	for i, saved := range o.saved {
		if !(lowest[i] < saved) && !math.IsNaN(saved) {
			lowest[i] = saved
		}
	}
	o.saved = lowest
	o.write(t)
	return true
}

// Replace is Offer for a trace that is written whatever its objective.
func (o *Output) Replace(t *trace.Trace) {
	_ = o.Wait() // The error stays in o.
	o.write(t)
}

// Forget is for a job whose objective has changed, so that the file's is no measure of the next.
func (o *Output) Forget() {
	if o != nil {
		o.saved = nil
	}
}

func (o *Output) write(t *trace.Trace) {
	outcome := make(chan error, 1)
	o.writing = outcome
	go func() { outcome <- o.file.Write(t) }()
}

func objectives(t *trace.Trace) (values []float64) {
	for _, task := range t.Tasks {
		values = append(values, task.Objective)
	}
	return values
}

// wouldSpoil is strictest with a periodic checkpoint, which may be of a
// divergence that no check has yet seen, and which costs little to skip.
func (o *Output) wouldSpoil(t *trace.Trace, floors []float64) bool {
	status := Status(t.Status)
	for i, task := range t.Tasks {
		// A noisy method may hover a little above a start that is near the optimum.
		const noise = 0.01
		start := task.History.Objective[0]
		slack := noise * math.Abs(start-floors[i])
		switch {
		case o.saved == nil:
			if status == Diverged || !status.AtLimit() && !(task.Objective <= start+slack) {
				return o.holdsAnotherJob()
			}
		case status == Diverged:
			return true
		case !(o.saved[i] <= start+slack):
		case status == Running && !(task.Objective <= (o.saved[i]+start)/2+slack), !(task.Objective <= start+slack):
			return true
		}
	}
	return false
}

// holdsAnotherJob reports that --force would replace a trace that is worth keeping.
func (o *Output) holdsAnotherJob() bool {
	other, err := trace.Read(o.path)
	return err == nil && Status(other.Status) != Diverged
}

// Wait returns the first error of any write.
func (o *Output) Wait() error {
	if o.writing != nil {
		if err := <-o.writing; o.err == nil {
			o.err = err
		}
		o.writing = nil
	}
	return o.err
}

// Busy reports that a write is under way.
func (o *Output) Busy() bool { return o != nil && o.writing != nil && len(o.writing) == 0 }

// Failed reports that a write has ended in an error.
func (o *Output) Failed() bool { return o != nil && !o.Busy() && o.Wait() != nil }

// Close gives up the path.
func (o *Output) Close() {
	if o != nil {
		_ = o.Wait()       // Whoever started the write has reported it.
		_ = o.file.Close() // The lock ends with the process anyway.
	}
}
