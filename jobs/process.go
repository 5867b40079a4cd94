package jobs

import (
	"context"
	"encoding/json"
	"errors"
	"strings"
	"time"

	"gradmesh/data"
	"gradmesh/data/plural"
	"gradmesh/data/trace"
	"gradmesh/jobs/internal/doubts"
	"gradmesh/jobs/internal/driver"
	"gradmesh/jobs/internal/joblog"
	"gradmesh/jobs/internal/memory"
	"gradmesh/jobs/internal/problem"
	"gradmesh/jobs/internal/record"
	"gradmesh/jobs/internal/spec"
	"gradmesh/jobs/internal/watch"
	"gradmesh/jobs/method"
	"gradmesh/mpi"
	"gradmesh/slurm"
)

// process takes its nodes through a job: one under MPI, all in a simulation.
type process struct {
	spec  Spec
	nodes int
	// group is the processes, and agree gives each the first error of any.
	group   data.Group
	agree   func(error) error
	holder  problem.Holder
	machine driver.Machine
	log     *joblog.Logger
	// header has the attributes of the trace that are known at the start.
	header trace.Trace

	plan *spec.Plan
	// Packing makes problems of the loaded tasks.
	loaded   []*problem.Loaded
	problems []*problem.Problem
	// entries is about the non-zeros in the mean node's rows.
	entries float64
	// output is nil except on rank 0 of a job with a trace, and resumed for a fresh start.
	output  *record.Output
	resumed *record.Resumption
	// resumedWalk takes its place in a job with a path.
	resumedWalk *record.Walk
	// mostMemory is the process's bound. releaseMemory, unless it is nil, lifts that from Go's collector.
	mostMemory    memory.Size
	releaseMemory func()
}

func newHeader(engine, timing string, hosts []string) trace.Trace {
	return trace.Trace{Engine: engine, Timing: timing, Hosts: hosts, Version: Version(), MPI: mpi.Library(), SlurmJob: slurm.JobID()}
}

func (p *process) close() {
	p.log.EndProgress()
	if p.output.Close(); p.releaseMemory != nil {
		p.releaseMemory()
	}
}

// prepare does all that can fail for the user's reasons, the cheap things first.
// It returns a Result if the trace to resume can go no further.
func (p *process) prepare(ctx context.Context, load loader) (finished *Result, err error) {
	var previous *record.Previous
	if p.plan, err = p.spec.plan(p.nodes); err == nil && p.group.Rank() == 0 && p.spec.Out != "" {
		previous, err = p.claimOutput()
	}
	if err = p.agree(err); err != nil {
		return nil, BadInput(err)
	}
	for _, warning := range p.spec.Warnings {
		p.log.Warn("%s", warning)
	}
	held := memory.Held()
	if err = p.load(ctx, load, previous); err != nil {
		return nil, BadInput(err)
	}
	if err = p.agree(p.budgetMemory(held)); err != nil {
		return nil, BadInput(err)
	}
	if p.spec.Resume && p.plan.Path != nil {
		finished, err = p.resumeWalk(previous)
	} else if p.spec.Resume {
		finished, err = p.resume(previous)
	}
	return finished, BadInput(err)
}

// loader returns the shards of the process's nodes.
type loader = func(data.Group, data.Request) ([]*data.Shard, error)

func (p *process) load(ctx context.Context, load loader, previous *record.Previous) error {
	var resumed []record.Objective
	if p.spec.Resume {
		resumed = record.ShareObjectives(p.group, previous)
	}
	began := time.Now()
	for i, t := range p.plan.Tasks {
		source := problem.Source{Load: load, Seed: p.plan.Seed, Nodes: p.nodes, Path: p.plan.Path}
		if i < len(resumed) {
			source.Resumed = &resumed[i]
		}
		// Loading does not count against the time limit.
		loaded, err := attend(p, &watch.Watch{Signal: ctx}, func(group data.Group, _ problem.Holder) (*problem.Loaded, error) {
			return problem.Load(group, t, source)
		})
		if err != nil {
			return p.plan.InTask(t, err)
		}
		for _, note := range loaded.Notes {
			p.log.Note("data: %s", note)
		}
		p.warnOf(t, loaded.Warnings...)
		p.loaded = append(p.loaded, loaded)
	}
	p.header.LoadSeconds = time.Since(began).Seconds()
	return nil
}

func (p *process) warnOf(t *spec.Task, warnings ...string) {
	for _, warning := range warnings {
		p.log.Warn("%v", p.plan.InTask(t, errors.New(warning)))
	}
}

// pack makes the objectives of the process's nodes.
func (p *process) pack(w *watch.Watch) (err error) {
	for _, loaded := range p.loaded {
		var packed *problem.Problem
		if loaded.Task.Objective != nil {
			packed, err = loaded.Pack(p.holder, p.plan.Definition) // The program's own code may call MPI.
		} else {
			packed, err = attend(p, w, func(_ data.Group, h problem.Holder) (*problem.Problem, error) {
				return loaded.Pack(h, p.plan.Definition)
			})
		}
		if err = p.refuse(err); err != nil {
			return err
		}
		p.problems = append(p.problems, packed)
		p.entries += packed.Entries() / float64(p.nodes)
		p.warnOf(packed.Task, doubts.BeforeFit(packed.Form, packed.Basis)...)
	}
	return nil
}

// config is for the node with that part of the problems. Only the process's first writes and logs.
func (p *process) config(engine driver.Engine, origin float64, part int) driver.Config {
	config := driver.Config{
		Plan: p.plan, Engine: engine, Machine: p.machine, Origin: origin, Entries: p.entries,
		Problems: p.problems, Part: part, Sum: p.holder.Sum, Resumed: p.resumed, Log: joblog.New(nil, false, true),
	}
	if part == 0 {
		config.Output, config.Log = p.output, p.log
	}
	return config
}

// A summarizer makes the Result that is saved. After an error, nothing is.
type summarizer func(driver.Outcome, []method.Options) (*Result, error)

// solve takes a node to its end. Only the process's first has a Result.
func (p *process) solve(ctx context.Context, config driver.Config, summarize summarizer) (result *Result, err error) {
	node := driver.New(ctx, config)
	options, err := node.SetUp()
	if err != nil {
		return nil, BadInput(err)
	}
	if config.Engine.Rank() == 0 {
		p.announce(config.Log, p.spec.resolved(p.plan, options), p.kernel())
	}
	if err = p.refuse(node.Launch(p.header)); err != nil {
		return nil, err
	}
	outcome := node.Solve()
	if config.Part == 0 {
		result, err = summarize(outcome, options)
	}
	if err != nil || p.spec.Out == "" {
		return result, err
	}
	return result, p.save(node, result)
}

// announce logs the resolved job, and completes the header.
func (p *process) announce(log *joblog.Logger, resolved Spec, kernel string) {
	h := &p.header
	h.Spec, h.Method, h.Kernel, h.Edges = resolved.TOML(), p.plan.Method, kernel, p.plan.Graph.Edges()
	for section := range strings.SplitSeq(strings.TrimSpace(h.Spec), "\n\n[[task]]\n") {
		log.Note("job: %s", strings.ReplaceAll(strings.ReplaceAll(section, " = ", "="), "\n", " "))
	}
	log.Note("running: %s, %s kernel, %s time, up to about %v of memory", plural.Count(p.nodes, "node"), h.Kernel, h.Timing, p.mostMemory)
}

func (p *process) kernel() string {
	if linear := p.problems[0].Parts[0].Linear; linear != nil {
		return linear.Path()
	}
	return "own"
}

// save writes the trace, and tells the result, if the node has one, how that went.
func (p *process) save(node *driver.Node, result *Result) error {
	summary, _ := json.Marshal(result) // A Result holds nothing that JSON cannot.
	written, err := node.Save(string(summary))
	switch err = p.agree(err); {
	case result == nil:
	case err != nil:
		result.Trace = ""
	case !written:
		p.log.Warn("%s is left as it was, since this run's model is worse than its start", p.spec.Out)
		// An interrupted job resumes from what is there.
		if result.Warnings = p.log.Warnings(); result.Status != Interrupted {
			result.Trace, result.withheld = "", true
		}
	}
	return err
}
