package jobs

import (
	"fmt"

	"gradmesh/jobs/internal/memory"
)

// hostSlack is how far a job may seem to exceed its share of the host and still
// start, since the need is an upper estimate and ranks can borrow from each other.
const hostSlack = 1.5

// hardMargin is how far the mapped memory may outgrow the need, by garbage and gaps in Go's heap.
const hardMargin = 1.5

// budgetMemory refuses a job that cannot fit, and holds one that can to its limit.
// held is what the program had in use before the job.
func (p *process) budgetMemory(held memory.Size) error {
	limit, given := p.plan.Memory, p.plan.Memory > 0
	need := p.describe(given).Need()
	if !given {
		limit = memory.OfHost() / memory.Size(p.ranksOnHost())
	}
	who := "a rank"
	if p.group.Size() < p.nodes {
		who = "the simulation"
	}
	// This limit comes first, as no --memory can lift it, and no rank can borrow under it.
	hard, alone := memory.OfProcess(), p.describe(true).Need()
	room := max(0, hard.Room-held)
	switch {
	case alone.Least() > room:
		return fmt.Errorf("%v, which leaves %v for %s, but that needs %v; raise the limit", hard, room, who, alone)
	case given && need.Least() > limit:
		return fmt.Errorf("--memory is %s, but %s needs %v", p.spec.Memory, who, need)
	case need.Least() > hostSlack*limit:
		return fmt.Errorf("the host has %v of memory for %s, but that needs %v; to try anyway, give --memory %v", limit, who, need, need.Least())
	case hardMargin*alone.Least() > room:
		p.log.Warn("%v, which leaves %v for %s; that needs at least %v, and may run out", hard, room, who, alone.Least())
	case need.Least() > limit:
		p.log.Warn("the host has %v of memory for %s, which may need %v", limit, who, need)
	}
	// Go never unmaps its heap, so half of the spare room is left for the gaps in that.
	limit = min(limit, need.Least()+(room-alone.Least())/2)
	budget := need.Within(limit)
	p.machine.PreconditionerBytes = float64(budget.Preconditioner)
	p.machine.SnapshotWords = min(p.machine.SnapshotWords, int(budget.Snapshots)/8/p.ownNodes())
	if p.mostMemory = max(need.Least(), min(limit, need.Most())); given || limit < 2*need.Most() {
		p.releaseMemory = memory.Confine(held + budget.Heap)
	}
	return nil
}

func (p *process) ownNodes() int { return p.nodes / p.group.Size() }

func (p *process) ranksOnHost() (ranks int) {
	for _, host := range p.header.Hosts {
		if host == p.header.Hosts[p.group.Rank()] {
			ranks++
		}
	}
	return ranks
}

// describe gives the sizes of the process. Unless it is to stand alone, rank 0's
// checkpoints count as spread over its host. A program's own objective does not count.
func (p *process) describe(alone bool) memory.Process {
	d := memory.Process{Nodes: p.ownNodes()}
	for node := range d.Nodes {
		node += p.group.Rank()
		// In a simulation, both ends of a link hold the same message.
		if d.Links += len(p.plan.Graph.Out(node)); d.Nodes == 1 {
			d.Links += len(p.plan.Graph.In(node))
		}
	}
	for _, loaded := range p.loaded {
		if loaded.Schema != nil {
			size := loaded.Size()
			size.State = p.plan.Definition.Copies(size.Weights, loaded.Task.Options.Values)
			d.Tasks = append(d.Tasks, size)
		}
	}
	if p.spec.Out == "" {
		return d
	}
	d.Snapshots = memory.Size(8 * p.machine.SnapshotWords * d.Nodes)
	switch {
	case !p.machine.Checkpoints:
	case p.header.Hosts[p.group.Rank()] == p.header.Hosts[0] && !alone:
		d.Saved = 1 + float64(p.nodes-1)/float64(p.ranksOnHost())
	case p.group.Rank() == 0:
		d.Saved = float64(p.nodes)
	default:
		d.Saved = 1
	}
	return d
}
