package jobs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"runtime/debug"

	"gradmesh/data"
	"gradmesh/jobs/internal/driver"
	"gradmesh/jobs/internal/joblog"
	"gradmesh/jobs/internal/problem"
	"gradmesh/jobs/internal/watch"
	"gradmesh/jobs/sim"
	"gradmesh/mpi"
)

// Snapshots for the history may take so many words on a rank, and in a whole simulation.
const (
	rankSnapshotWords       = 8 << 20
	simulationSnapshotWords = 32 << 20
)

// Run does a job with one node on each rank. Every rank calls it with the same
// Spec, and gets the same Result or the same error. Rank 0 writes progress to
// log, which may be nil. When ctx ends on any rank, the job saves a checkpoint
// and ends as [Interrupted]. One that has no model yet saves nothing, and the stage
// of loading or packing that it was in runs out in the background. A panic ends all ranks, and so does one that is
// frozen or cut off for spec.GiveUp: the processes then exit with 75.
//
// If the trace cannot be written, the Result comes with the error.
func Run(ctx context.Context, world *mpi.World, spec Spec, log io.Writer) (*Result, error) {
	defer func() {
		if cause := recover(); cause != nil {
			fmt.Fprintf(os.Stderr, "gradmesh: rank %d panicked: %v\n%s", world.Rank(), cause, debug.Stack())
			world.Abort(1)
		}
	}()
	if err := world.CheckLaunch(); err != nil {
		return nil, BadInput(err)
	}
	spec.Nodes, spec.Costs = 0, sim.DefaultCosts() // The simulation's keys are passed over, and left out of the trace.
	spec = spec.withPathMethod(world.Size())
	timing := "real"
	if spec.Pace > 0 {
		timing = "paced"
	} else if world.Oversubscribed() {
		timing = "oversubscribed"
	}
	sum := func(words []float64) {
		world.StartSum(words)
		copy(words, world.AwaitSum())
	}
	p := &process{
		spec: spec, nodes: world.Size(), group: world, agree: world.Agree,
		holder:  problem.Holder{First: world.Rank(), Count: 1, Nodes: world.Size(), Sum: sum},
		log:     joblog.New(log, world.Rank() == 0, spec.Quiet),
		header:  newHeader("mpi", timing, world.Hosts()),
		machine: driver.Machine{Oversubscribed: world.Oversubscribed(), SnapshotWords: rankSnapshotWords, Checkpoints: true, RealTime: true},
	}
	defer p.close()
	defer giveUpOnLostRanks(world, spec)()
	return p.unlessStopped(p.run(ctx, world))
}

func (p *process) run(ctx context.Context, world *mpi.World) (*Result, error) {
	finished, err := p.prepare(ctx, func(group data.Group, request data.Request) ([]*data.Shard, error) {
		shard, err := data.Load(group, request)
		return []*data.Shard{shard}, err
	})
	if err != nil || finished != nil {
		return finished, err
	}
	world.Watch(p.spec.Silence.Seconds(), func(rank int, seconds float64) {
		p.log.Alert("rank %d on %s has been silent for %.0f s", rank, world.Hosts()[rank], seconds)
	})
	defer world.Watch(0, nil)
	if p.plan.Path != nil {
		return p.walk(ctx, rank{world})
	}
	origin, earlier := world.Now(), 0.0
	if p.resumed != nil {
		earlier = p.resumed.Seconds
	}
	elapsed := func() float64 { return earlier + world.Now() - origin }
	if err := p.pack(&watch.Watch{Signal: ctx, Elapsed: elapsed, Limit: p.spec.MaxTime}); err != nil {
		return nil, err
	}
	runtime.GC() // The shards' memory is free now, and quicker to use than new pages.
	return p.solve(ctx, p.config(rank{world}, origin, 0), p.summarize)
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
// otherwise like [Run], but writes no periodic checkpoints, and a node's panic is
// returned as an error with its stack.
func Simulate(ctx context.Context, spec Spec, log io.Writer) (*Result, error) {
	if spec.Over != "" {
		return nil, BadInput(errors.New("a path of penalties is not simulated; use gradmesh cv, or leave out over"))
	}
	host, _ := os.Hostname() // An empty name is good enough.
	p := &process{
		spec: spec, nodes: spec.Nodes, group: data.Alone, agree: func(err error) error { return err },
		holder: problem.Holder{Count: spec.Nodes, Nodes: spec.Nodes, Sum: func([]float64) {}},
		log:    joblog.New(log, true, spec.Quiet),
		header: newHeader("sim", "simulated", []string{host}),
		// Checkpoints would only keep the states of thousands of nodes.
		machine: driver.Machine{SnapshotWords: simulationSnapshotWords / max(1, spec.Nodes), TunerOverhead: spec.TunerOverhead},
	}
	defer p.close()
	return p.unlessStopped(p.simulate(ctx))
}

func (p *process) simulate(ctx context.Context) (result *Result, err error) {
	spec := p.spec
	result, err = p.prepare(ctx, func(_ data.Group, request data.Request) ([]*data.Shard, error) { return data.LoadAll(request) })
	if err != nil || result != nil {
		return result, err
	}
	if err := p.pack(&watch.Watch{Signal: ctx}); err != nil {
		return nil, err
	}
	failure := sim.Run(spec.Nodes, spec.Costs, spec.Seed, func(engine *sim.Node) {
		// Packing is over when the nodes meet, so its price moves only the clock.
		nodeResult, nodeErr := p.solve(ctx, p.config(engine, -spec.Packing*p.entries/spec.Speed, engine.Rank()), p.summarize)
		result, err = cmp.Or(result, nodeResult), cmp.Or(err, nodeErr)
	})
	return result, cmp.Or(err, failure)
}
