package method

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"gradmesh/kernels"
)

// In lockstep, with no delay, AsySPA is Nedić and Olshevsky's subgradient-push.
func TestAsySPAInLockstepMatchesSubgradientPush(t *testing.T) {
	f := newForm(t, "asyspa", "sqrt", Options{Schedule: "sqrt"})
	c, x, y, z := pushMatrix(f.graph), zeros(), ones(formNodes), zeros()
	for k := 1; k <= formRounds; k++ {
		z = times(inverseOf(y), x)
		x, y = times(c, plus(x, -formStep/math.Sqrt(float64(k)), f.gradients(z))), times(c, y)
		for _, n := range f.nodes {
			n.steps++
			n.Step(k)
		}
		for _, l := range f.flight {
			f.nodes[l.to].inbox = append(f.nodes[l.to].inbox, l)
		}
		f.flight = nil
		for _, n := range f.nodes {
			n.Method.(Server).Serve()
		}
	}
	f.expect(z)
}

// slope has one gradient everywhere, so that the numerators show the steps taken.
type slope []float64

func (f slope) Dim() int { return len(f) }

func (f slope) Gradient(x, grad []float64) float64 {
	copy(grad, f)
	return floats.Dot(f, x)
}

// pushedMass adds up the numerators and the weights, at the nodes and in letters.
func (c *cluster) pushedMass() []float64 {
	sum, letters := make([]float64, len(c.nodes)+1), slices.Clone(c.flight)
	for _, n := range c.nodes {
		letters = append(letters, n.inbox...)
		floats.Add(sum, n.Method.(*asySPA).mass)
	}
	for _, l := range letters {
		floats.Add(sum, l.words[:len(sum)])
	}
	return sum
}

func TestAsySPAKeepsItsMassAndCountsEveryStepUnderDelay(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		nodes := rapid.IntRange(2, 8).Draw(rt, "nodes")
		s := script{
			method: "asyspa", topology: drawGraph(t, rt, nodes), options: Options{Step: 1, Schedule: "inverse"},
			problem: Problem{LocalSmoothness: 1e-9}, // no step is capped
			order:   rapid.Uint64().Draw(rt, "order"), speeds: rapid.SliceOfN(rapid.Float64Range(0.02, 1), nodes, nodes).Draw(rt, "speeds"),
		}
		for i := range nodes { // node i alone moves coordinate i
			s.objectives = append(s.objectives, slope(diagonal(nodes, func(int) float64 { return -1 }).RawRowView(i)))
		}
		c, harmonic := s.start(t), []float64{0}
		for k := 1; k <= 300; k++ {
			harmonic = append(harmonic, harmonic[k-1]+1/float64(k))
			// Outside run, a step that waited would panic.
			if n := c.nodes[c.random.IntN(nodes)]; c.random.Float64() < n.speed {
				n.steps++
				n.Step(n.steps)
			}
			for c.deliver() {
			}
			var want []float64
			for _, n := range c.nodes {
				want = append(want, harmonic[n.Method.(*asySPA).counter-1])
			}
			if got := c.pushedMass(); !floats.EqualApprox(got, append(want, float64(nodes)), 1e-12) {
				rt.Fatalf("the mass is %v, want %v and then %d", got, want, nodes)
			}
		}
		if links := len(c.graph.Edges()); c.mostInFlight > links {
			rt.Fatalf("%d messages were in flight on %d links", c.mostInFlight, links)
		}
	})
}

func TestUnevenRatesDoNotBiasAsySPA(t *testing.T) {
	r := newRegression(formNodes, 5)
	distance := func(method, graph string) float64 {
		s := r.script(method, Options{})
		s.topology, s.speeds = graph, []float64{0.05, 1, 0.2, 1, 1, 0.5, 1}
		c := s.start(t)
		c.run(scheduledIterations)
		return r.distance(c.model())
	}
	biased := distance("ad-psgd", expander)
	for _, graph := range []string{"log", expander, lopsided(t)} {
		if got := distance("asyspa", graph); !(got < 0.025 && got < biased/3) {
			t.Errorf("on %s asyspa is off by %.2g, and ad-psgd by %.2g", graph, got, biased)
		}
	}
}

// deaf is a network that takes every message and brings none.
type deaf struct{ silence }

func (deaf) Busy(int) bool       { return false }
func (deaf) Send(int, []float64) {}

func TestAsySPAStaysStableWhenItHearsNothing(t *testing.T) {
	for _, net := range []Network{silence{}, deaf{}} {
		objectives := slices.Repeat([]kernels.Objective{parabola{1, 4}}, 8)
		m := script{method: "asyspa", objectives: objectives, options: Options{Step: 0.5}, problem: Problem{LocalSmoothness: 1}}.start(t).nodes[0].Method.(*asySPA)
		m.Net = net
		for k := 1; k <= 2000; k++ {
			m.Step(k)
		}
		if !(math.Abs(m.Output()[0]-4) < 1e-9) {
			t.Errorf("with %T it ends at %v, not 4", net, m.Output())
		}
	}
}
