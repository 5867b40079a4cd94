package jobs

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"gradmesh/data"
	"gradmesh/data/plural"
	"gradmesh/data/trace"
	"gradmesh/jobs/internal/doubts"
	"gradmesh/jobs/internal/driver"
	"gradmesh/jobs/internal/problem"
	"gradmesh/jobs/internal/record"
	"gradmesh/jobs/internal/spec"
	"gradmesh/jobs/internal/watch"
	"gradmesh/jobs/method"
	"gradmesh/kernels"
)

// walker takes a rank along a path of penalties: once without each fold, and then
// with all rows. Each fit is a job of the driver's that starts where the last ended.
type walker struct {
	*process
	engine driver.Engine
	watch  *watch.Watch
	// whole keeps the shards, and packed has the rows that are not in fold.
	whole  *problem.Loaded
	packed *problem.Fold
	fold   int

	record.Walk
	// warm is for the next fit to packed.
	warm *driver.Warm
	// origin is the engine's time at which the walk would have begun, had it never been interrupted.
	origin float64
}

// walk is solve for a job with a path. It ends with the fit at the chosen penalty.
func (p *process) walk(ctx context.Context, engine driver.Engine) (*Result, error) {
	w := &walker{process: p, engine: engine, whole: p.loaded[0]}
	if p.resumedWalk != nil {
		w.Walk = *p.resumedWalk
	}
	w.origin = engine.Now() - w.Seconds
	w.watch = &watch.Watch{Signal: ctx, Elapsed: w.elapsed, Limit: p.spec.MaxTime, Output: p.output, SaveEvery: p.spec.CheckpointEvery}
	w.watch.ScheduleSave()
	if err := w.agree(w.whole.CheckFolds(p.plan.Path, p.holder)); err != nil {
		return nil, BadInput(err)
	}
	w.announce(w.log, w.describe(), kernels.Version())
	result, err := w.toTheEnd()
	if status, stopped := errors.AsType[watch.Stopped](err); stopped {
		return w.stop(record.Status(status))
	}
	return result, err
}

func (w *walker) toTheEnd() (*Result, error) {
	if w.resumedWalk != nil {
		w.log.Note("resuming %s after %d of %s", w.spec.Out, len(w.Path.Status), plural.Count(w.fits(), "fit"))
	} else if err := w.choosePenalties(); err != nil {
		return nil, err
	}
	for len(w.Path.Status) < w.fits() {
		if err := w.step(); err != nil {
			return nil, err
		}
	}
	return w.refit()
}

func (w *walker) fits() int { return (w.Path.Folds + 1) * len(w.Path.Penalties) }

func (w *walker) elapsed() float64 { return w.engine.Now() - w.origin }

// describe is the job, with the defaults that do not depend on the penalty.
func (w *walker) describe() Spec {
	s, task := w.spec, w.whole.Task
	s.Topology, s.Folds = w.plan.Topology, &w.plan.Path.Folds
	s.Input, s.Loss, s.PenalizeIntercept = task.Input, task.Loss, task.PenalizeIntercept
	return s
}

// packWithout makes w.packed that of a fold, unless it is already.
func (w *walker) packWithout(fold int, least float64) (err error) {
	if w.packed != nil && w.fold == fold {
		return nil
	}
	w.packed, w.warm, w.fold = nil, nil, fold // Their memory is free for the next.
	w.packed, err = attend(w.process, w.watch, func(_ data.Group, h problem.Holder) (*problem.Fold, error) {
		return w.whole.PackWithout(fold, w.plan.Path, least, h, w.plan.Definition)
	})
	return w.refuse(err)
}

func (w *walker) choosePenalties() error {
	path := w.plan.Path
	if w.Path = (trace.Path{Over: path.Over, Folds: path.Folds, Penalties: path.Penalties, Chosen: -1}); path.Penalties != nil {
		return nil
	}
	if err := w.packWithout(problem.AllRows, 1); err != nil {
		return err
	}
	var largest, least float64
	if path.Over == spec.OverL2 {
		largest, least = w.packed.L2Range()
		w.packed = nil // Its coordinates are for another penalty.
	} else {
		const beyondAll = 1e300
		fit, err := w.fit(beyondAll, "finding the range of penalties")
		if err != nil {
			return err
		}
		largest, least = w.packed.L1Range(fit.Gradient)
	}
	if !(least > 0) || math.IsInf(largest, 0) {
		return BadInput(errors.New("there is no range of penalties to search, as no feature says anything about the label"))
	}
	w.Path.Penalties = spaced(largest, least, path.Length)
	w.log.Note("path: %d values of %s from %g down to %g", path.Length, path.Over, w.Path.Penalties[0], w.Path.Penalties[path.Length-1])
	return nil
}

// spaced is a geometric series, rounded so that it can be typed, and is the same on
// any number of ranks. It begins a little above its top, where zeros are not in doubt.
func spaced(largest, least float64, count int) (penalties []float64) {
	const digits, margin = 4, 1.001
	for i := range count {
		exact := largest * math.Pow(least/largest, float64(i)/float64(count-1))
		if i == 0 && math.Abs(math.Remainder(math.Log10(largest), 1)) > 1e-12 {
			exact *= margin
		}
		rounded, _ := strconv.ParseFloat(strconv.FormatFloat(exact, 'e', digits-1, 64), 64) // It reads what it wrote.
		penalties = append(penalties, rounded)
	}
	return penalties
}

// endsWalk is true of a fit that was cut short, or is no place to go on from.
func endsWalk(status record.Status) bool {
	return status == record.Interrupted || status == record.MaxTime || status == record.Diverged
}

// step does the next fit and records it.
func (w *walker) step() error {
	path := &w.Path
	done, count := len(path.Status), len(path.Penalties)
	fold, place, rows := done/count, done%count, "all rows"
	if fold < path.Folds {
		rows = fmt.Sprintf("fold %d of %d", fold+1, path.Folds)
	} else {
		fold = problem.AllRows
	}
	if err := w.packWithout(fold, path.Penalties[count-1]); err != nil {
		return err
	}
	stage := fmt.Sprintf("%d%%  %s, %s %g (%d of %d)", 100*done/w.fits(), rows, path.Over, path.Penalties[place], place+1, count)
	fit, err := w.fit(path.Penalties[place], stage)
	if err != nil {
		return err
	}
	if path.Status = append(path.Status, string(fit.Status)); fold == problem.AllRows {
		w.recordModel(place, fit)
	} else {
		loss, accuracy := w.packed.HeldOutScores(fit.Warm.X, w.holder)
		if path.HeldOutLoss = append(path.HeldOutLoss, loss); w.packed.Task.Loss.Classifies() {
			path.HeldOutAccuracy = append(path.HeldOutAccuracy, accuracy)
		}
	}
	return w.poll()
}

func (w *walker) recordModel(place int, fit driver.Fit) {
	path := &w.Path
	path.Objective, path.Iterations = append(path.Objective, fit.Objective), append(path.Iterations, int64(fit.Iterations))
	path.NonZeros = append(path.NonZeros, int64(w.packed.NonZeros(w.Weights)))
	if record.AppendWeights(path, w.Weights); place == bestPlace(path)-1 {
		path.Restart = w.Weights
	}
}

// fit goes on from the last fit to the same rows, or from the model of a resumed trace.
func (w *walker) fit(penalty float64, stage string) (driver.Fit, error) {
	if w.resumedWalk != nil {
		w.warm, w.resumedWalk = &driver.Warm{X: w.packed.Coordinates().Of(w.Weights)}, nil
	}
	_, config, err := w.jobAt(penalty, stage)
	if err != nil {
		return driver.Fit{}, err
	}
	config.Plan.Output, config.Output = spec.Output{}, nil
	fit, err := driver.New(w.watch.Signal, config).Fit()
	if err != nil {
		return fit, BadInput(err)
	}
	w.Weights, w.warm = w.packed.Coordinates().Weights(fit.Warm.X), &fit.Warm
	if w.Path.Over == spec.OverL2 {
		w.warm = &driver.Warm{X: fit.Warm.X}
	}
	if endsWalk(fit.Status) {
		return fit, watch.Stopped(fit.Status)
	}
	return fit, nil
}

// jobAt is the job of one fit to the packed rows. The walker keeps the clock and the checkpoints.
func (w *walker) jobAt(penalty float64, stage string) (*process, driver.Config, error) {
	at, err := w.problemAt(penalty)
	if err != nil {
		return nil, driver.Config{}, err
	}
	job := *w.process
	job.plan, job.problems = new(*w.plan), []*problem.Problem{at}
	job.plan.Tasks, job.plan.Output.CheckpointEvery = []*spec.Task{at.Task}, 0
	config := job.config(w.engine, w.engine.Now(), 0)
	config.Warm, config.Elapsed = w.warm, w.elapsed
	config.Log = w.log.Within(func() string { return fmt.Sprintf("%.1f s  %s", w.elapsed(), stage) })
	return &job, config, nil
}

func (w *walker) problemAt(penalty float64) (*problem.Problem, error) {
	// An L2 penalty's Hessian takes long where many columns are mixed. A small fit would feel the poll.
	const fewFeatures = 300
	if w.Path.Over == spec.OverL1 || w.packed.Schema.Features() <= fewFeatures {
		return w.packed.At(penalty), nil
	}
	return attend(w.process, w.watch, func(data.Group, problem.Holder) (*problem.Problem, error) { return w.packed.At(penalty), nil })
}

// bestPlace has the least held-out loss or, without folds, the least penalty. Of equals it is the first.
func bestPlace(path *trace.Path) int {
	if path.Folds == 0 {
		return len(path.Penalties) - 1
	}
	best, least := 0, math.Inf(1)
	for place := range path.Penalties {
		if loss, _ := path.Loss(place); loss < least {
			best, least = place, loss
		}
	}
	return best
}

// refit is the job at the best penalty, with its history and its scores. It starts from the model before that.
func (w *walker) refit() (*Result, error) {
	path, best := w.Path, bestPlace(&w.Path)
	if err := w.packWithout(problem.AllRows, slices.Min(path.Penalties)); err != nil {
		return nil, err
	}
	w.warm = nil
	if len(path.Restart) > 0 {
		w.warm = &driver.Warm{X: w.packed.Coordinates().Of(path.Restart)}
	}
	job, config, err := w.jobAt(path.Penalties[best], fmt.Sprintf("the model at %s %g", path.Over, path.Penalties[best]))
	if err != nil {
		return nil, err
	}
	path.Chosen, path.Restart = best, nil
	task := job.plan.Tasks[0]
	job.spec, job.header.Path = w.describe(), &path
	job.spec.L1, job.spec.L2 = task.L1, task.L2
	job.warnOf(task, doubts.BeforeFit(w.packed.Form, w.packed.Basis)...)
	return job.solve(w.watch.Signal, config, func(outcome driver.Outcome, options []method.Options) (*Result, error) {
		if endsWalk(outcome.Status) {
			w.Weights, w.Path.Restart = outcome.Tasks[0].Weights, outcome.Tasks[0].Weights
			return nil, watch.Stopped(outcome.Status)
		}
		status := w.advisePath(&path)
		result, err := job.summarize(outcome, options)
		result.Status, result.SolveSeconds, result.Path = Status(record.Graver(status, outcome.Status)), w.meanSeconds(), describePath(&path)
		w.output.Forget()
		return result, err
	})
}
