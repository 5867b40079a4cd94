package method

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"gradmesh/kernels"
)

// checkDuals compares the two copies of each edge's dual, bit for bit.
func (c *cluster) checkDuals() {
	c.t.Helper()
	copyAt := func(i, j int) []float64 {
		dim := len(c.nodes[i].Output())
		return c.nodes[i].state()["lambda"][slices.Index(c.graph.Out(i), j)*dim:][:dim]
	}
	moved := false
	for _, e := range c.graph.Pairs() {
		low, high := copyAt(e[0], e[1]), copyAt(e[1], e[0])
		if !slices.Equal(low, high) {
			c.t.Fatalf("edge %v has the duals %v and %v", e, low, high)
		}
		moved = moved || floats.Norm(low, 2) > 0
	}
	if !moved {
		c.t.Fatal("no dual has moved")
	}
}

func TestFSPPDKeepsBothCopiesOfADualIdentical(t *testing.T) {
	c := newRegression(8, 6).script("fsppd", Options{Batch: 2}).start(t)
	for k := 5; k <= 100; k++ {
		c.run(k)
		c.checkDuals()
	}
}

// everySchedule runs a method in 1,000 orders of events, on odd rings and
// complete graphs. run fails the test on a deadlock.
func everySchedule(t *testing.T, method string, prepare func(*script), check func(*cluster)) {
	for seed := range uint64(1000) {
		nodes := []int{3, 5, 7, 2}[seed%4]
		s := newRegression(nodes, 3).script(method, Options{})
		s.seed, s.topology = seed, []string{"cycle", "complete"}[seed/4%2]
		s.speeds = slices.Repeat([]float64{1}, nodes)
		s.speeds[0] = []float64{1, 0.3, 0.03}[seed%3]
		prepare(&s)
		c := s.start(t)
		c.run(40)
		if bound := 4 * len(c.graph.Pairs()); c.mostInFlight > bound {
			t.Fatalf("seed %d: %d messages in flight, want %d at most", seed, c.mostInFlight, bound)
		}
		check(c)
	}
}

func TestFSPPDAsyncEndsWithIdenticalDualsInAnySchedule(t *testing.T) {
	everySchedule(t, "fsppd-async", func(s *script) { s.options.Edges = 1 + int(s.seed%5)/3 }, (*cluster).checkDuals)
}

// tally is an objective that adds up the gradients it hands out.
type tally struct {
	kernels.Objective
	calls int
	sum   float64
}

func (f *tally) Gradient(x, grad []float64) float64 {
	value := f.Objective.Gradient(x, grad)
	f.calls, f.sum = f.calls+1, f.sum+grad[0]
	return value
}

func (s *script) tallyGradients() {
	s.objectives = slices.Clone(s.objectives)
	for i, f := range s.objectives {
		s.objectives[i] = &tally{Objective: f}
	}
}

// Atomic averages leave the sum of the x to the gradient steps alone.
func TestADPSGDKeepsTheSumInAnySchedule(t *testing.T) {
	const step = 0.02
	everySchedule(t, "ad-psgd", func(s *script) {
		s.options.Step = step
		s.tallyGradients()
	}, func(c *cluster) {
		lost := 0.0
		for _, n := range c.nodes {
			lost += n.Output()[0] + step*n.given.F.(*tally).sum
		}
		if !(math.Abs(lost) < 1e-12) {
			t.Fatalf("averaging changed the sum by %v", lost)
		}
	})
}

func TestASlowNodeBiasesADPSGDButNotFSPPDAsync(t *testing.T) {
	r := newRegression(4, 5)
	distance := func(method string, speed float64) float64 {
		s := r.script(method, Options{})
		s.speeds = []float64{speed, 1, 1, 1}
		c := s.start(t)
		c.run(scheduledIterations)
		// fsppd-async waits for its exchanges, as Algorithm 2 does, but is not in lockstep.
		slack := map[string]float64{"ad-psgd": 1.5, "fsppd-async": 3}[method]
		if slow, fast := c.nodes[0].steps, c.nodes[1].steps; float64(slow) > slack*speed*float64(fast) {
			t.Errorf("%s: a node at speed %v did %d steps and held another to %d", method, speed, slow, fast)
		}
		return r.distance(c.model())
	}
	even, biased, weighted := distance("ad-psgd", 1), distance("ad-psgd", 0.2), distance("fsppd-async", 0.2)
	if !(biased > 5*even && biased > 5*weighted) {
		t.Errorf("with a slow node ad-psgd is off by %.2g and fsppd-async by %.2g; without, ad-psgd by %.2g", biased, weighted, even)
	}
}

// Proposition 1 of the PUSD paper.
func TestPUSDLCUsesTheExpectedNumberOfLinks(t *testing.T) {
	const n, q, graphs, rounds = 40, 0.3, 30, 20
	for _, p := range []float64{0.2, 0.6} {
		links := 0.0
		for seed := range uint64(graphs) {
			s := newRegression(n, 1).script("pusd-lc", Options{P: p})
			s.topology, s.seed = "erdos-renyi:0.3", seed
			c := s.start(t)
			c.run(rounds)
			links += float64(c.sent) / 2 / (graphs * rounds)
		}
		if want := q / 2 * (2*p - p*p) * (n*n - n); !(math.Abs(links/want-1) <= 0.04) {
			t.Errorf("p = %v: %.1f links a round, want %.1f", p, links, want)
		}
	}
}

func TestAnIdleNodeComputesNothing(t *testing.T) {
	for _, method := range []string{"pusd", "pusd-lc"} {
		s := newRegression(5, 2).script(method, Options{P: 0.3})
		s.tallyGradients()
		s.start(t).run(100)
		for i, f := range s.objectives {
			want := 0
			for k := 1; k <= 100; k++ {
				want += int(indicator(s.active(i, k)))
			}
			if got := f.(*tally).calls; got != want {
				t.Errorf("%s: node %d computed %d gradients in %d active rounds", method, i, got, want)
			}
		}
	}
}

func TestCompressedMessagesAreSmall(t *testing.T) {
	r := newRegression(8, 64)
	for _, c := range []struct {
		method  string
		options Options
		words   int
	}{
		{"fsppd", Options{Coordinates: 1}, 1},
		{"fsppd-async", Options{Coordinates: 1}, 3},
		{"choco-sgd", Options{Compressor: "rand-k", Coordinates: 2}, 2},
		{"choco-sgd", Options{Coordinates: 10}, 11},
		{"swarm-sgd", Options{}, 9},
		{"di-cs-gd", Options{Coordinates: 1}, 2},
		{"dimix", Options{Bits: 4}, 5},
	} {
		run := r.script(c.method, c.options).start(t)
		run.run(10)
		if run.sent == 0 || run.words != c.words*run.sent {
			t.Errorf("%s with %+v: %d words in %d messages, want %d in each", c.method, c.options, run.words, run.sent, c.words)
		}
	}
}

// mirror answers every message with a copy, and allocates nothing itself.
type mirror struct {
	last   []float64
	to     int
	unread bool
}

func (m *mirror) Send(to int, words []float64) {
	m.last, m.to, m.unread = append(m.last[:0], words...), to, true
}

func (m *mirror) Poll() (int, []float64) {
	if !m.unread {
		return 0, nil
	}
	m.unread = false
	return m.to, m.last
}

func (m *mirror) Receive(int) []float64 { return m.last }
func (*mirror) Busy(int) bool           { return false }
func (*mirror) Await()                  {}

// repayingMirror turns ad-psgd's loans into their repayments.
type repayingMirror struct{ mirror }

func (m *repayingMirror) Send(to int, words []float64) {
	m.mirror.Send(to, words)
	m.last[0] = -m.last[0]
}

func TestAStepAllocatesNothing(t *testing.T) {
	everyMethod(t, func(t *testing.T, d Definition) {
		var options Options
		if slices.Contains(d.Keys, "batch") {
			options.Batch = 3
		}
		node := newRegression(5, 9).script(d.Name, options).start(t).nodes[0].given
		if node.Net = (&mirror{}); d.Name == "ad-psgd" {
			node.Net = &repayingMirror{}
		}
		m, k := d.New(node), 0
		if allocations := testing.AllocsPerRun(1, func() {
			for range 50 {
				k++
				m.Step(k)
			}
		}); allocations > 0 {
			t.Errorf("%v allocations in 50 steps", allocations)
		}
	})
}
