package method

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"gradmesh/kernels/compress"
	"gradmesh/mpi/topology"
)

// drawn tells which edges are among so many of round k. With 0, all are.
func (f matrixForm) drawn(edges, k int) func(i, j int) bool {
	if edges == 0 {
		return allEdges
	}
	pairs := f.graph.Pairs()
	chosen := compress.NewSubset(len(pairs), edges).Draw(f.streams.open(forPartners, everyone, k))
	return func(i, j int) bool {
		return slices.Contains(chosen, slices.Index(pairs, [2]int{min(i, j), max(i, j)}))
	}
}

func TestThePlainAndTheQuadraticMean(t *testing.T) {
	for output, weight := range map[string]func(k float64) float64{
		"mean":           func(float64) float64 { return 1 },
		"k-squared-mean": func(k float64) float64 { return (3 + k) * (3 + k) },
	} {
		f := newForm(t, "dsd", uneven, Options{Step: 0.4, StepOffset: 3, Output: output})
		u, mean := zeros(), weightedMean{sum: zeros()}
		for k := 1.0; k <= formRounds; k++ {
			x := times(f.mixing(allEdges, lazy), u)
			u = plus(x, -0.4/(3+k), f.gradients(x))
			mean.add(weight(k), x)
		}
		f.expect(mean.mean())
	}
}

const likelyAtNode0 = "0-1:0.9, 2-0:0.6\n0-3:1 0.05"

func TestEdgesAreDrawnIndependentlyWithTheirProbabilities(t *testing.T) {
	const nodes, rounds = 4, 20_000
	c := newRegression(nodes, 2).script("fsppd", Options{EdgeProbabilities: likelyAtNode0})
	c.topology = "complete"
	cluster := c.start(t)
	want := [nodes][nodes]float64{{0, 0.9, 0.6, 1}, {0.9, 0, 0.05, 0.05}, {0.6, 0.05, 0, 0.05}, {1, 0.05, 0.05, 0}}
	for i, node := range cluster.nodes {
		m, got, active := node.Method.(*fsppd), [nodes]float64{}, 0.0
		for k := 1; k <= rounds; k++ {
			partners := m.draw(m.streams, k)
			active += indicator(len(partners) > 0) / rounds
			for _, j := range partners {
				got[j] += 1.0 / rounds
			}
		}
		// Four standard deviations are at most 0.014.
		if !floats.EqualApprox(got[:], want[i][:], 0.014) || !(math.Abs(active-1/m.c) <= 0.014) {
			t.Errorf("node %d has its edges %.3f of the time, want %v; it is active %.3f of it, and c = %v", i, got, want[i], active, m.c)
		}
	}
}

// The chance of being active is summed here over all sets of edges.
func TestAGradientWeighsOneOverTheChanceOfAnEdge(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g, err := topology.New("erdos-renyi:0.6", rapid.IntRange(2, 5).Draw(t, "nodes"), rapid.Uint64().Draw(t, "seed"))
		if err != nil {
			t.Fatal(err)
		}
		var o Options
		pairs := g.Pairs()
		alpha := rapid.SliceOfN(rapid.Float64Range(1e-20, 1), len(pairs), len(pairs)).Draw(t, "alpha")
		for e, ends := range pairs {
			o.EdgeProbabilities += fmt.Sprintf("%d-%d:%v,", ends[e%2], ends[1-e%2], alpha[e])
		}
		if err := fsppdDefinition.CheckGraph(o, g); err != nil {
			t.Fatal(err)
		}
		node, want := rapid.IntRange(0, g.Size()-1).Draw(t, "node"), 0.0
		for set := range 1 << len(pairs) {
			chance, active := 1.0, false
			for e, ends := range pairs {
				chance *= []float64{1 - alpha[e], alpha[e]}[set>>e&1]
				active = active || set>>e&1 == 1 && slices.Contains(ends[:], node)
			}
			want += indicator(active) * chance
		}
		if got := gradientChance(o, o.edgeProbabilities(), g, node); !(math.Abs(got/want-1) <= 1e-12) {
			t.Fatalf("%v, want %v", got, want)
		}
	})
}

func TestCertainEdgesAreAllEdges(t *testing.T) {
	r := newRegression(5, 3)
	certain, all := r.script("fsppd", Options{EdgeProbabilities: "1"}).start(t), r.script("fsppd", Options{Edges: 10}).start(t)
	certain.run(20)
	all.run(20)
	if !reflect.DeepEqual(certain.outputs(), all.outputs()) {
		t.Errorf("%v, want %v", certain.outputs(), all.outputs())
	}
}

func TestMethodsOnRandomEdgesReachTheOptimumAndSurviveARestart(t *testing.T) {
	r := newRegression(5, 5)
	for name, options := range map[string]Options{
		"fsppd":    {EdgeProbabilities: likelyAtNode0},
		"di-cs-gd": {Edges: 2, Output: "k-squared-mean"},
		"dimix":    {Edges: 2},
	} {
		s := r.script(name, options)
		s.topology = "complete"
		straight, restored := s.start(t), s.start(t)
		d, _ := Lookup(name)
		restored.run(30)
		restored.restart(d)
		restored.run(60)
		if straight.run(60); !reflect.DeepEqual(straight.outputs(), restored.outputs()) {
			t.Errorf("%s: outputs are %v after a restart, want %v", name, restored.outputs(), straight.outputs())
		}
		if straight.run(scheduledIterations); !(r.distance(straight.model()) <= 0.03) {
			t.Errorf("%s ends %.2g from the optimum", name, r.distance(straight.model()))
		}
	}
}

func TestOptionsThatDoNotFitTheGraphAreRefused(t *testing.T) {
	cycle, _ := topology.New("cycle", 4, 1)
	for text, want := range map[string]string{
		"0.5,0-2:0.1":         "names 0-2, which is no edge of cycle on the nodes 0 to 3",
		"0.5,7-9:0.1":         "names 7-9, which is no edge",
		"0.5,1-1:0.1":         "names 1-1, which is no edge",
		"0-1:1 1-2:1 2-3:1":   "none for the edge 0-3",
		",":                   "none for the edge 0-1",
		"0-1:0":               `has "0-1:0": want a probability above 0 and at most 1`,
		"1.5":                 "at most 1",
		"nan":                 "at most 1",
		"0-1:0.5,1-0:0.5,0.1": `has "1-0:0.5": that edge has a probability already`,
		"0.1,0.2":             "the other edges have a probability already",
		"0:0.5":               "want I-J:P",
		"0-1":                 "want I-J:P",
		"0--1:0.5":            "want I-J:P",
	} {
		if err := fsppdDefinition.CheckGraph(Options{EdgeProbabilities: text}, cycle); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}
