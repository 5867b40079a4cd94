package collective

import (
	"slices"
	"testing"

	"gradmesh/jobs/sim"
)

func onNodes(t *testing.T, nodes int, body func(engine *sim.Node, g *Group)) {
	t.Helper()
	costs := sim.DefaultCosts()
	costs.Reorder = 1e-4
	if err := sim.Run(nodes, costs, 1, func(engine *sim.Node) { body(engine, New(engine, new(float64))) }); err != nil {
		t.Fatal(err)
	}
}

func TestSumsGiveEveryNodeTheSameAnswer(t *testing.T) {
	onNodes(t, 4, func(_ *sim.Node, g *Group) {
		mine := float64(g.Rank())
		got := slices.Concat(g.SumOf(mine, 1), []float64{g.MeanOf(mine), g.Max(-mine)}, g.From(g.Sum, 2, []float64{mine}), g.Each(mine))
		if want := []float64{6, 4, 1.5, 0, 2, 0, 1, 2, 3}; !slices.Equal(got, want) {
			t.Errorf("node %d has %v, want %v", g.Rank(), got, want)
		}
	})
}

func TestSimulatedNodesComputeEachSharedValueOnce(t *testing.T) {
	computed := 0
	onNodes(t, 5, func(_ *sim.Node, g *Group) {
		for round := range 2 {
			g.SumOf(0)
			for i := range 3 {
				if got := Share(g, func() int { computed++; return 10*round + i }); got != 10*round+i {
					t.Errorf("node %d gets %d for value %d of round %d", g.Rank(), got, i, round)
				}
			}
			if err := Share(g, func() error { return nil }); err != nil {
				t.Errorf("a nil interface became %v", err)
			}
			g.Once(func() { computed++ })
		}
	})
	if computed != 8 {
		t.Errorf("8 values were computed %d times", computed)
	}
}

// relay passes each message on around a ring, until it has made its hops.
type relay struct {
	engine      *sim.Node
	sent, taken int64
}

func (r *relay) send(hops float64) {
	r.engine.Send(0, (r.engine.Rank()+1)%r.engine.Size(), []float64{hops})
	r.sent++
}

func (r *relay) Traffic() (sent, taken int64) { return r.sent, r.taken }

func (r *relay) Serve(linger bool) {
	for _, words, _ := r.engine.Poll(0); words != nil; _, words, _ = r.engine.Poll(0) {
		if r.taken++; words[0] > 1 {
			r.send(words[0] - 1)
		}
	}
	if linger {
		r.engine.Idle(r.engine.Now() + 1)
	}
}

func TestQuiescenceWaitsForMessagesThatCauseMessages(t *testing.T) {
	const nodes, hops = 5, 30
	onNodes(t, nodes, func(engine *sim.Node, g *Group) {
		r := &relay{engine: engine}
		r.send(hops)
		if g.Quiesce(r); r.taken != hops {
			t.Errorf("node %d left after %d of %d messages", g.Rank(), r.taken, hops)
		}
	})
}
