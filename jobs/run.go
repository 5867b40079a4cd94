package jobs

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"runtime/debug"
	"time"

	"gradmesh/data"
	"gradmesh/data/trace"
	"gradmesh/jobs/sim"
	"gradmesh/mpi"
)

// job is what the nodes of one process share: one under MPI, all in a simulation.
type job struct {
	*plan
	*logger
	// writer is nil except on node 0 of a job with a trace.
	writer *writer
	// header has the attributes of the trace that are known at the start.
	header trace.Trace
	// oversubscribed says that ranks share cores.
	oversubscribed bool
	// resumed is nil for a fresh start.
	resumed *resumption
	// agree gives every process the first error of any.
	agree func(error) error
}

// Run does a job with one node on each rank. Every rank calls it with the same
// Spec, and gets the same Result or the same error. Rank 0 writes progress to
// log, which may be nil. When ctx ends on any rank, the job saves a checkpoint
// and ends as [Interrupted]. A panic ends all ranks.
//
// If the trace cannot be written, the Result comes with the error.
func Run(ctx context.Context, world *mpi.World, spec Spec, log io.Writer) (*Result, error) {
	defer func() {
		if cause := recover(); cause != nil {
			fmt.Fprintf(os.Stderr, "gradmesh: rank %d panicked: %v\n%s", world.Rank(), cause, debug.Stack())
			world.Abort(1)
		}
	}()
	spec.Nodes = 0
	p, err := newPlan(spec, world.Size())
	if err = world.Agree(err); err != nil {
		return nil, BadInput(err)
	}
	j := &job{plan: p, logger: newLogger(log, world.Rank() == 0, spec.Quiet), agree: world.Agree}
	j.describeMachine("mpi", world.Hosts(), world.Oversubscribed())
	defer j.closeOutput()
	inputs, err := j.prepare(world, func(request data.Request) ([]*data.Shard, error) {
		shard, err := data.Load(world, request)
		return []*data.Shard{shard}, err
	})
	if err != nil {
		return nil, BadInput(err)
	}
	if j.resumed.isFinished() {
		return j.repeatResult()
	}
	world.Watch(spec.Silence.Seconds(), func(rank int, seconds float64) {
		j.alert("rank %d on %s has been silent for %.0f s", rank, world.Hosts()[rank], seconds)
	})
	defer world.Watch(0, nil)
	return j.newNode(ctx, rank{world}, inputs, 0).solve()
}

// rank is the engine of a real node, whose work takes its own time.
type rank struct{ *mpi.World }

// Spend lets ranks that share a core take turns, a piece of work each.
func (r rank) Spend(work float64) {
	const worthATurn = 1e5
	if work >= worthATurn {
		r.Yield()
	}
}

func (rank) Share(compute func() any) any { return compute() }

// Simulate does a job on spec.Nodes simulated nodes, in virtual time. It is
// otherwise like [Run], but writes no periodic checkpoints.
func Simulate(ctx context.Context, spec Spec, log io.Writer) (result *Result, err error) {
	p, err := newPlan(spec, spec.Nodes)
	if err != nil {
		return nil, err
	}
	j := &job{plan: p, logger: newLogger(log, true, spec.Quiet), agree: func(err error) error { return err }}
	host, _ := os.Hostname() // An empty name is good enough.
	j.describeMachine("sim", []string{host}, false)
	defer j.closeOutput()
	inputs, err := j.prepare(data.Alone, data.LoadAll)
	if err != nil {
		return nil, BadInput(err)
	}
	if j.resumed.isFinished() {
		return j.repeatResult()
	}
	stuck := sim.Run(spec.Nodes, spec.Costs, spec.Seed, func(engine *sim.Node) {
		nodeResult, nodeErr := j.newNode(ctx, engine, inputs, engine.Rank()).solve()
		if engine.Rank() == 0 {
			result = nodeResult
		}
		if err == nil {
			err = nodeErr
		}
	})
	if err == nil {
		err = stuck
	}
	return result, err
}

// prepare does all that can fail for the user's reasons, the cheap things first.
// It returns each task's inputs, for the nodes of this process.
func (j *job) prepare(group data.Group, load func(data.Request) ([]*data.Shard, error)) ([][]*input, error) {
	var previous *trace.Trace
	var err error
	if group.Rank() == 0 && j.Out != "" {
		previous, err = j.openOutput()
	}
	if err = j.agree(err); err != nil {
		return nil, err
	}
	began := time.Now()
	inputs := make([][]*input, len(j.AllTasks()))
	for i, t := range j.AllTasks() {
		if t.Objective != nil {
			continue
		}
		if inputs[i], err = j.loadInputs(t, group, load); err != nil {
			return nil, j.inTask(t, err)
		}
	}
	j.header.LoadSeconds = time.Since(began).Seconds()
	if j.Resume {
		err = j.shareResumption(group, previous, inputs)
	}
	return inputs, err
}

// newNode makes a node with the inputs at an index.
func (j *job) newNode(ctx context.Context, e engine, inputs [][]*input, index int) *node {
	n := &node{job: j, ctx: ctx, engine: e, id: e.Rank(), origin: e.Now(), slowness: j.rest[e.Rank()]}
	for i, spec := range j.AllTasks() {
		t := &task{Task: *spec, input: new(input), seed: j.Seed}
		if inputs[i] != nil {
			t.input = inputs[i][index]
		}
		n.tasks = append(n.tasks, t)
	}
	return n
}

// solve takes a node from its loaded data to the result.
func (n *node) solve() (*Result, error) {
	var err error
	for _, t := range n.tasks {
		err = errors.Join(err, n.makeObjective(t))
	}
	if err = n.agree(err); err != nil {
		return nil, BadInput(err)
	}
	if n.Nodes == 0 {
		runtime.GC() // The shards' memory is free now, and quicker to use than new pages.
	}
	n.dealShares()
	for i, t := range n.tasks {
		if err := n.setUp(t, i); err != nil { // The same on every node.
			return nil, BadInput(err)
		}
	}
	n.announce()
	if n.resumed == nil {
		n.openHistory()
		for _, t := range n.tasks {
			n.launch(t, false)
		}
	} else if err = n.agree(n.restore()); err != nil {
		return nil, BadInput(err)
	}
	n.scheduleCheckpoint()
	n.startRecording()
	n.running = true
	n.supervise()
	n.running = false
	return n.finish()
}
