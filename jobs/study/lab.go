// Package study does sets of jobs and draws conclusions from them: speedup, a
// slow core, topologies, sweeps, and the experiments of three papers. A [Lab]
// keeps every trace, so that a study that is started again does only what is left.
package study

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"gradmesh/jobs"
	"gradmesh/jobs/report"
)

// Lab is a folder of traces, and the engine that adds to it.
type Lab struct {
	folder string
	engine Engine
	log    io.Writer

	// runs has those that have ended, by name.
	runs   map[string]*run
	optima map[string]optimum
	// ledger has a row for each run of each point.
	ledger   report.Table
	warnings []string
}

// marker is the file that makes a folder a lab's, whose results may be replaced.
const marker = ".gradmesh-study"

// Open takes a folder that is new, empty, or an earlier study's. It writes
// nothing yet. Progress goes to log.
func Open(folder string, engine Engine, log io.Writer) (*Lab, error) {
	entries, err := os.ReadDir(folder)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, jobs.BadInput(fmt.Errorf("--out must be a folder: %w", err))
	}
	if len(entries) > 0 && !slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() == marker }) {
		return nil, jobs.BadInput(fmt.Errorf("%s holds other files; give --out a new folder, or that of an earlier study", folder))
	}
	if folder, err = filepath.Abs(folder); err != nil {
		return nil, err
	}
	return &Lab{
		folder: folder, engine: engine, log: log, runs: map[string]*run{}, optima: map[string]optimum{},
		ledger: report.Table{Header: []string{"stage", "point", "tasks", "seed", "outcome", "seconds", "iterations", "bytes", "last gap", "timing", "trace"}},
	}, nil
}

func (l *Lab) logf(format string, args ...any) {
	_, _ = fmt.Fprintf(l.log, format+"\n", args...) // A lost line of progress is no reason to stop.
}

func (l *Lab) warn(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !slices.Contains(l.warnings, warning) {
		l.warnings = append(l.warnings, warning)
		l.logf("warning: %s", warning)
	}
}

// admit refuses any unfit point, before time is spent on the others.
func (l *Lab) admit(points []*point) error {
	for _, p := range points {
		if p.spec.Over != "" {
			return jobs.BadInput(errors.New("a study compares single fits; leave out over, or use gradmesh cv"))
		}
		if err := errors.Join(p.spec.Check(p.spec.Nodes), l.engine.admit(p.spec)); err != nil {
			return jobs.BadInput(fmt.Errorf("%s: %w", p.name(), err))
		}
	}
	return nil
}

// measure gives each point its runs.
func (l *Lab) measure(ctx context.Context, stage string, points []*point) error {
	if err := l.admit(points); err != nil {
		return err
	}
	var all []*run
	for _, p := range points {
		p.runs = nil
		for repeat := range max(p.repeats, 1) {
			r, err := l.plan(ctx, p, repeat)
			if err != nil {
				return err
			}
			p.runs, all = append(p.runs, r), append(all, r)
		}
	}
	if err := l.complete(ctx, stage, l.engine, all); err != nil {
		return err
	}
	for _, p := range points {
		for _, r := range p.runs {
			l.record(stage, p, r)
		}
	}
	return nil
}

// plan is one repeat of a point, which ends when every task is within the gap.
func (l *Lab) plan(ctx context.Context, p *point, repeat int) (*run, error) {
	spec := p.spec
	spec.Seed += uint64(repeat)
	spec.Tasks = slices.Clone(spec.Tasks)
	var optima []optimum
	for _, task := range spec.AllTasks() {
		best, err := l.optimum(ctx, spec, *task)
		if err != nil {
			return nil, err
		}
		optima = append(optima, best)
		if task.Tol, task.Target = 0, 0; p.gap > 0 {
			task.Target = best.value + p.gap
		}
	}
	r, err := l.newRun(spec, l.engine, fmt.Sprintf("%s, seed %d", p.name(), spec.Seed))
	if err == nil {
		r.optima, r.gap = optima, p.gap
	}
	return r, err
}

// complete does those of the runs that have no finished trace, and reads them all.
// Without a stage, it does not count them in the log.
func (l *Lab) complete(ctx context.Context, stage string, engine Engine, runs []*run) error {
	if err := l.makeFolder(); err != nil {
		return err
	}
	if err := engine.awaitLeftovers(ctx, l); err != nil {
		return err
	}
	var todo []*run
	for _, r := range runs {
		if r.loaded || slices.Contains(todo, r) || r.load() == nil && r.ranAsPlanned {
			continue
		}
		// A resumed run would have its restart in its time.
		if err := os.Remove(r.trace()); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		if err := report.WriteFile(r.jobFile(), []byte(r.text)); err != nil {
			return err
		}
		r.loaded, todo = false, append(todo, r)
	}
	if stage != "" {
		l.logf("%s: %d to run, %d done already", stage, len(todo), len(runs)-len(todo))
	}
	done := 0
	err := engine.do(ctx, l, todo, func(r *run, failure error) error {
		// A run that diverges fails, yet leaves its trace.
		if err := r.load(); err != nil {
			if failure != nil {
				err = failure
			}
			return fmt.Errorf("%s: %w", r.label, err)
		}
		if done++; stage == "" {
			l.logf("%s: %s", r.label, r.describe())
		} else {
			l.logf("  [%d/%d] %s: %s", done, len(todo), r.label, r.describe())
		}
		return nil
	})
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}

func (l *Lab) makeFolder() error {
	err := os.MkdirAll(l.folder, 0o777)
	if err == nil {
		err = os.WriteFile(filepath.Join(l.folder, marker), nil, 0o666)
	}
	if err == nil {
		err = os.MkdirAll(filepath.Join(l.folder, "traces"), 0o777)
	}
	return jobs.BadInput(err)
}

// record enters a run in the ledger, and warns of what makes it less than it seems.
func (l *Lab) record(stage string, p *point, r *run) {
	var names []string
	for i, task := range r.tasks {
		names = append(names, task.Name)
		if best := r.optima[i]; task.Objective < best.value-1e-6*(best.start-best.value) {
			l.warn("%s went below the F* that was found, %.12g; its gaps are too small", p.name(), best.value)
		}
	}
	l.ledger.Add(stage, p.name(), strings.Join(names, "; "), fmt.Sprint(r.spec.Seed), r.outcome(), exact(r.atGap(seconds)), exact(r.atGap(iterations)),
		exact(r.atGap(bytesSent)), exact(finalGap(r)), r.result.Timing, filepath.Join("traces", filepath.Base(r.trace())))
	if r.result.PaceMissed {
		l.warn("%s could not keep its pace, so its time is too long; use a longer --pace, fewer ranks or a quieter machine", p.name())
	}
	if r.outcome() == oversubscribed {
		l.warn("%s had more ranks than cores, so its time is left out; use --pace, or --engine sim", p.name())
	}
}
