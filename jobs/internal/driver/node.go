// Package driver runs one node of a job, on either engine.
//
// Control runs one way. The supervisor tells the checker, the saver and the
// worker what to do; the checker has the worker iterate during its sums, and
// feeds the control; the worker steps the methods, which reach the engine through
// a link and a meter.
package driver

import (
	"cmp"
	"context"
	"fmt"

	"gradmesh/data/trace"
	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/joblog"
	"gradmesh/jobs/internal/problem"
	"gradmesh/jobs/internal/record"
	"gradmesh/jobs/internal/spec"
	"gradmesh/jobs/internal/watch"
	"gradmesh/jobs/method"
)

// Config is all that a node is given.
type Config struct {
	Plan    *spec.Plan
	Engine  Engine
	Machine Machine
	// Origin is the engine's time at which the solve began. The time since then
	// has gone into packing about so many Entries.
	Origin, Entries float64
	// Elapsed is nil, or the seconds that count against the time limit in a solve that is only a part of the job.
	Elapsed func() float64
	// Problems has an entry for each task, and Part is the node's place in their Parts.
	Problems []*problem.Problem
	Part     int
	// Sum adds over the processes, in place. Only the first node of each calls it.
	Sum func(words []float64)
	// Resumed is nil for a fresh start.
	Resumed *record.Resumption
	// Warm is nil, or where a job of one task starts in place of the usual point.
	Warm *Warm
	// Output is nil except on node 0 of a job with a trace.
	Output *record.Output
	Log    *joblog.Logger
}

// Node joins the parts. All nodes call SetUp, Launch, Solve and Save together, in that order.
type Node struct {
	config     Config
	group      *collective.Group
	ledger     *ledger
	pacer      *pacer
	tasks      []*task
	brake      *brake
	fitter     *fitter
	historian  *historian
	checker    *checker
	saver      *saver
	supervisor *supervisor
	end        ending
}

// New makes a node that saves and stops when ctx ends.
func New(ctx context.Context, c Config) *Node {
	plan, id, asynchronous := c.Plan, c.Engine.Rank(), c.Plan.Definition.Asynchronous
	n := &Node{config: c, ledger: &ledger{clock: c.Engine, origin: c.Origin, tunerPrice: 1 + c.Machine.TunerOverhead}}
	n.ledger.account.Packing, n.ledger.account.Entries = n.ledger.elapsed(), c.Entries
	n.group = collective.New(c.Engine, &n.ledger.account.Wait)
	n.pacer = &pacer{ledger: n.ledger, pace: plan.Pace.Seconds(), rest: plan.Rest[id], oversubscribed: c.Machine.Oversubscribed}
	for i, p := range c.Problems {
		t := &task{
			number: i, spec: p.Task, problem: p, coordinates: p.Coordinates(), part: p.Parts[c.Part], isFirst: c.Part == 0,
			seed: plan.Seed, options: p.Task.Options,
		}
		t.meter = newMeter(t.part.Objective, n.ledger, n.pacer)
		n.tasks = append(n.tasks, t)
		n.ledger.account.Rows += int64(t.meter.heldRows)
	}
	n.historian = &historian{
		group: n.group, ledger: n.ledger, tasks: n.tasks, length: plan.Output.History, words: c.Machine.SnapshotWords,
		watch: plan.Watch, byTime: asynchronous, pace: plan.Pace.Seconds(),
	}
	w := &watch.Watch{Signal: ctx, Elapsed: n.ledger.elapsed, Limit: plan.Limits.Time, Output: c.Output}
	if c.Elapsed != nil {
		w.Elapsed = c.Elapsed
	}
	if c.Machine.Checkpoints {
		w.SaveEvery = plan.Output.CheckpointEvery
	}
	worker := &worker{
		watch: w, group: n.group, ledger: n.ledger, pacer: n.pacer, historian: n.historian, tasks: n.tasks,
		limits: plan.Limits, asynchronous: asynchronous,
	}
	n.brake = &brake{group: n.group, watch: w}
	startBrake := &brake{group: n.group, watch: &watch.Watch{Signal: ctx}}
	if c.Machine.RealTime {
		startBrake.watch = w.Lenient()
	}
	n.fitter = &fitter{
		plan: plan, group: n.group, worker: worker, brake: n.brake, startBrake: startBrake,
		warm: c.Warm, preconditionerBytes: c.Machine.PreconditionerBytes,
	}
	n.checker = &checker{
		worker: worker, historian: n.historian, brake: n.brake, group: n.group, ledger: n.ledger, log: c.Log,
		every: plan.CheckEvery, watch: plan.Watch, inDegree: len(plan.Graph.In(id)),
	}
	n.saver = &saver{
		historian: n.historian, group: n.group, ledger: n.ledger, pacer: n.pacer, log: c.Log, tasks: n.tasks,
		watch: w, realTime: c.Machine.RealTime,
	}
	n.supervisor = &supervisor{
		watch: w, worker: worker, checker: n.checker, saver: n.saver, group: n.group, ledger: n.ledger, log: c.Log, tasks: n.tasks,
		limits: plan.Limits, asynchronous: asynchronous, sequential: plan.Sequential,
		hurried: c.Machine.Checkpoints && plan.Output.Path != "",
	}
	return n
}

// SetUp returns each task's options with their defaults. Its error is the same on
// every node, and is [watch.Stopped] or the user's to mend.
func (n *Node) SetUp() (options []method.Options, err error) {
	c := n.config
	divideCores(n.tasks, c.Plan.Sequential)
	for i, t := range n.tasks {
		var from []float64
		if c.Resumed != nil {
			from = t.resumeAt(c.Resumed, n.group.Rank(), c.Plan.Definition.Rescalable)
		} else if c.Warm != nil {
			from = c.Warm.X
		}
		if err := n.fitter.setUp(t, &link{wire: c.Engine, channel: i, ledger: n.ledger, pacer: n.pacer}, from); err != nil {
			return nil, c.Plan.InTask(t.spec, err)
		}
		options = append(options, t.options.Values)
	}
	return options, nil
}

// Launch puts the tasks at their start, or where the trace left them. It may
// fail on some nodes only. The header has what all of the job's traces share.
func (n *Node) Launch(header trace.Trace) error {
	n.saver.header = header
	r, path := n.config.Resumed, n.config.Plan.Output.Path
	if r == nil {
		n.launchAfresh()
		return nil
	}
	n.ledger.carryOn(r.Nodes[n.group.Rank()].Account, r.Seconds)
	unfit := ""
	for i, t := range n.tasks {
		if unfit = cmp.Or(unfit, n.checker.relaunch(t, r)); n.group.Rank() == 0 {
			t.history = r.Histories[i]
		}
	}
	if unfit != "" {
		return fmt.Errorf("cannot resume %s: its %s does not fit this job; give the options that it began with, or --force to start afresh", path, unfit)
	}
	n.config.Log.Note("resuming %s at iteration %d", path, n.ledger.round())
	return nil
}

func (n *Node) launchAfresh() {
	warm := n.config.Warm != nil
	if warm {
		n.tasks[0].latest = n.config.Warm.evaluate(n.tasks[0].solver.oracle)
	}
	n.historian.open()
	for _, t := range n.tasks {
		n.checker.launch(t, warm)
	}
}

// Solve runs the method until every task has ended.
func (n *Node) Solve() Outcome {
	n.run()
	return n.end.outcome(n.tasks, n.group, n.pacer, n.saver.header.LoadSeconds, n.config.Sum)
}

func (n *Node) run() {
	if n.config.Plan.Output.Path != "" {
		n.saver.begin()
	}
	n.supervisor.run()
	n.pacer.suspended = true
	n.end = stop(n.tasks, n.group, n.ledger, n.brake, n.config.Plan.Watch != nil)
}

// Save writes the trace, unless that would spoil a better one. Only node 0 needs
// the result's JSON, and only it can fail.
func (n *Node) Save(result string) (written bool, err error) {
	resumable := n.end.status == record.Interrupted || n.config.Machine.Checkpoints && n.end.status.AtLimit()
	return n.saver.finish(n.end, resumable, result)
}
