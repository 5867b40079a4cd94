package jobs

import (
	"errors"
	"fmt"
	"math"

	"gradmesh/data/trace"
	"gradmesh/jobs/internal/record"
	"gradmesh/jobs/internal/watch"
)

// resumeWalk is resume for a job with a path, which any number of ranks and any method can continue.
func (p *process) resumeWalk(previous *record.Previous) (finished *Result, err error) {
	switch {
	case previous == nil:
	case previous.Trace.Path == nil:
		err = p.cannotResume(errors.New("it holds a single fit, not a path of penalties"))
	case previous.Trace.Tasks[0].Fingerprint != p.loaded[0].Fingerprint:
		err = p.cannotResume(errors.New("the data, the objective, the folds or the penalties are not the same"))
	case p.plan.Tasks[0].Goal.Tol < previous.Job.Tasks[0].Goal.Tol:
		err = p.cannotResume(errors.New("its fits were made at a looser --tol"))
	case previous.StoppedShortOf(p.plan):
		err = p.cannotResume(errors.New("some of its fits ended at a lower --max-iters, and a path does not go back to them"))
	}
	if err = p.agree(err); err != nil {
		return nil, err
	}
	walk := record.ShareWalk(p.group, previous)
	switch {
	case walk == nil:
		return nil, nil
	case walk.Finished == "":
		if p.resumedWalk = walk; p.header.Timing == "real" {
			p.header.Timing = walk.Timing
		}
		return nil, nil
	}
	return p.repeatResult(walk.Finished, walk.Weights)
}

// poll comes between fits, which may be too short to see a signal themselves. It
// saves when that is due, and returns [watch.Stopped] if the walk must stop.
func (w *walker) poll() error {
	total := make(watch.Poll, watch.Words)
	w.watch.Fill(total)
	w.holder.Sum(total)
	if status := total.Status(); status != "" {
		return watch.Stopped(status)
	}
	if total.SaveIsDue() {
		w.checkpoint(record.Running)
		w.watch.ScheduleSave()
	}
	return nil
}

func (w *walker) meanSeconds() float64 {
	seconds := []float64{w.elapsed() / float64(w.nodes)}
	w.holder.Sum(seconds)
	return seconds[0]
}

// checkpoint has rank 0 begin to write the fits so far, with the latest model.
func (w *walker) checkpoint(status record.Status) {
	if w.output == nil {
		return
	}
	whole, path := w.header, w.Path
	// The walk appends to these while they are written, but changes none.
	whole.Path, whole.Edges = &path, nil
	whole.Status, whole.SolveSeconds, whole.Warnings = string(status), w.elapsed(), w.log.Warnings()
	whole.Tasks = []trace.Task{{
		Status: string(status), Fingerprint: w.whole.Fingerprint, Rows: int64(w.whole.Rows), Objective: math.NaN(), GradNorm: math.NaN(),
		Model: w.whole.Model(w.Weights),
	}}
	w.output.Replace(&whole)
}

// stop ends a walk before its end.
func (w *walker) stop(status record.Status) (*Result, error) {
	r := w.withoutModel(Status(status))
	r.Rows, r.Features, r.Loss = w.whole.Rows, w.whole.Schema.Features(), string(w.whole.Task.Loss)
	r.Path, r.SolveSeconds = describePath(&w.Path), w.meanSeconds()
	var err error
	switch status {
	case record.Diverged:
		r.Advice = fmt.Sprintf("%s diverged in fit %d of the path; leave out --step, or use --method lbfgs", w.plan.Method, len(w.Path.Status)+1)
	case record.MaxTime:
		w.log.Warn("reached --max-time before the end of the path, so no penalty is chosen")
		fallthrough
	default:
		// Without penalties and a model there is nothing to go on from.
		if len(w.Path.Penalties) > 0 && w.Weights != nil && w.spec.Out != "" {
			if w.checkpoint(status); w.output != nil {
				err = w.output.Wait()
			}
			if err = w.agree(err); err == nil {
				r.Trace = w.spec.Out
			}
		}
	}
	r.Warnings = w.log.Warnings()
	return r, err
}
