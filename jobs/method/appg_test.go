package method

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"gradmesh/kernels"
)

// inParts cuts a least-squares objective into its rows. Messages may arrive during a part.
type inParts struct {
	*leastSquares
	during *func()
}

func (f inParts) Parts(wanted int) int { return min(wanted, 3) }

func (f inParts) PartGradient(part, parts int, x, grad []float64) float64 {
	(*f.during)()
	rows := len(f.all) / parts
	value := f.BatchGradient(x, grad, f.all[part*rows:][:rows])
	floats.Scale(1/float64(parts), grad)
	return value / float64(parts)
}

// imbalance is the shares of y, in buffers and letters, less the nodes' g.
func (c *cluster) imbalance(dim int) float64 {
	sum := make([]float64, dim)
	letters := append([]letter(nil), c.flight...)
	for _, n := range c.nodes {
		m := n.Method.(*appg)
		letters = append(letters, n.inbox...)
		floats.Add(sum, m.buffer[dim:])
		for _, g := range m.g {
			floats.Sub(sum, g)
		}
	}
	for _, l := range letters {
		floats.Add(sum, l.words[dim:])
	}
	return floats.Norm(sum, 2)
}

func TestAPPGKeepsItsInvariantUnderDelayAndReordering(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		const dim = 3
		nodes := rapid.IntRange(1, 9).Draw(rt, "nodes")
		s := newRegression(nodes, dim).script("appg", Options{
			Step: 0.01, Window: rapid.IntRange(1, 5).Draw(rt, "window"), SumY: rapid.SampledFrom([]string{"after", "before"}).Draw(rt, "sum-y"),
		})
		s.topology = rapid.SampledFrom([]string{"log", "sqrt", "linear", "full", "ring"}).Draw(rt, "topology")
		s.order = rapid.Uint64().Draw(rt, "order")
		s.speeds = rapid.SliceOfN(rapid.Float64Range(0.05, 1), nodes, nodes).Draw(rt, "speeds")
		var during func()
		for i, f := range s.objectives {
			s.objectives[i] = inParts{f.(*leastSquares), &during}
		}
		c := s.start(t)
		during = func() {
			for c.deliver() {
			}
		}
		for range 400 {
			if n := c.nodes[c.random.IntN(nodes)]; c.random.Float64() < n.speed {
				n.steps++
				n.Step(n.steps)
			}
			for c.deliver() {
			}
			if imbalance := c.imbalance(dim); !(imbalance < 1e-11) {
				rt.Fatalf("the shares of y are off by %g", imbalance)
			}
		}
		if links := len(c.graph.Edges()); c.mostInFlight > links {
			rt.Fatalf("%d messages were in flight on %d links", c.mostInFlight, links)
		}
	})
}

func TestAPPGIsExactAtUnevenSpeeds(t *testing.T) {
	problem := newRegression(6, 4)
	s := problem.script("appg", Options{Step: 0.02, Precondition: "none"})
	s.speeds = []float64{0.05, 1, 0.3, 1, 0.1, 1}
	c := s.start(t)
	c.run(20_000)
	for id, x := range c.outputs() {
		if distance := problem.distance(x); !(distance < 1e-10) {
			t.Errorf("node %d ends %g from the optimum", id, distance)
		}
	}
}

// wavy is z² + 3 sin² z + tilt·z, with z = x − 4. Without the tilts, which cancel,
// it is not convex, but meets the Polyak-Łojasiewicz condition.
type wavy struct{ tilt float64 }

func (wavy) Dim() int { return 1 }

func (f wavy) Gradient(x, grad []float64) float64 {
	z := x[0] - 4
	grad[0] = 2*z + 3*math.Sin(2*z) + f.tilt
	return z*z + 3*math.Pow(math.Sin(z), 2) + f.tilt*z
}

func TestAPPGMinimizesANonConvexPLFunction(t *testing.T) {
	c := script{
		method: "appg", options: Options{Step: 0.02, Precondition: "none"}, speeds: []float64{1, 0.2, 1, 0.5},
		objectives: []kernels.Objective{wavy{5}, wavy{-1}, wavy{-7}, wavy{3}},
	}.start(t)
	if c.run(3000); !(math.Abs(c.model()[0]-4) < 1e-10) {
		t.Errorf("it ends at %v, not 4", c.model())
	}
}

func TestPushPullMatchesItsMatrixForm(t *testing.T) {
	const nodes, dim, step, rounds = 7, 3, 0.03, 25
	problem := newRegression(nodes, dim)
	s := problem.script("push-pull", Options{Step: step, Precondition: "none"})
	s.topology = uneven
	c := s.start(t)
	c.run(rounds)

	a, b := mat.NewDense(nodes, nodes, nil), mat.NewDense(nodes, nodes, nil)
	for i := range nodes {
		for _, j := range append([]int{i}, c.graph.In(i)...) {
			a.Set(i, j, 1/float64(1+len(c.graph.In(i))))
			b.Set(i, j, 1/float64(1+len(c.graph.Out(j))))
		}
	}
	gradients := func(x *mat.Dense) *mat.Dense {
		g := mat.NewDense(nodes, dim, nil)
		for i, f := range problem.objectives {
			f.Gradient(x.RawRowView(i), g.RawRowView(i))
		}
		return g
	}
	x := mat.NewDense(nodes, dim, nil)
	y := gradients(x)
	for range rounds {
		next := times(a, plus(x, -step, y))
		x, y = next, plus(plus(times(b, y), 1, gradients(next)), -1, gradients(x))
	}
	for i, got := range c.outputs() {
		if !floats.EqualApprox(got, x.RawRowView(i), 1e-12) {
			t.Errorf("node %d has %v, want %v", i, got, x.RawRowView(i))
		}
	}
}

// interrupted calls during in each gradient, as messages arrive while a node computes.
type interrupted struct {
	kernels.Objective
	during *func()
}

func (f interrupted) Gradient(x, grad []float64) float64 {
	(*f.during)()
	return f.Objective.Gradient(x, grad)
}

func TestAPPGSumsAShareThatComesDuringTheGradient(t *testing.T) {
	for order, want := range map[string][2]float64{"after": {0, 10}, "before": {0, 0}} {
		step := func(arriving ...letter) (x, y float64) {
			during := func() {}
			c := script{
				method: "appg", options: Options{Step: 0.1, Precondition: "none", SumY: order},
				objectives: []kernels.Objective{interrupted{wavy{}, &during}, wavy{}},
			}.start(t)
			n := c.nodes[0]
			n.Step(1)
			during = func() { n.inbox = arriving }
			n.Step(2)
			return n.Output()[0], n.Method.(*appg).y[0]
		}
		x, y := step()
		if laterX, laterY := step(letter{from: 1, words: []float64{7, 10}}); !floats.EqualApprox([]float64{laterX - x, laterY - y}, want[:], 1e-12) {
			t.Errorf("%s: the message moves x by %v and y by %v, want %v", order, laterX-x, laterY-y, want)
		}
	}
}

// silence is a network whose links are always busy.
type silence struct{ Network }

func (silence) Poll() (int, []float64) { return 0, nil }
func (silence) Busy(int) bool          { return true }

func TestAPPGKeepsWhatABusyLinkCannotTakeAndAllocatesNothing(t *testing.T) {
	c := script{method: "appg", options: Options{Step: 0.02, Window: 3}, objectives: []kernels.Objective{wavy{}, wavy{}, wavy{}}}.start(t)
	m := c.nodes[0].Method.(*appg)
	m.Net = silence{}
	// Alone with all of y, the node does gradient descent.
	if allocations := testing.AllocsPerRun(2000, func() { m.Step(0) }); allocations > 0 || !(math.Abs(m.x[0]-4) <= 1e-9) {
		t.Errorf("%v allocations in a step, and it ends at %v, not 4", allocations, m.x)
	}
}
