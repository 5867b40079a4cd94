package method

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"gradmesh/mpi/topology"
)

var pushDIGingDefinition = Definition{
	Name:        "push-diging",
	Summary:     "diging for directed graphs, by push-sum",
	Promise:     reachesTheOptimum + "; slowly on a one-way ring",
	NeedsSmooth: true,
	Exact:       true,
	Topology:    "log",
	Iterations:  10 * firstOrderIterations, // a one-way ring forces a tiny step
	Keys:        []string{"step"},
	Defaults: func(o *Options, p Problem, g *topology.Graph) {
		if o.Step == 0 {
			o.Step = stablePushStep(g) / 2 * p.safeStep(allRows)
		}
	},
	New: newPushDIGing,
}

// pushDIGing is Algorithm 2 of Nedić, Olshevsky and Shi, "Achieving Geometric
// Convergence for Distributed Optimization over Time-Varying Graphs". Its matrix
// C splits what a node holds evenly between itself and its out-neighbours.
type pushDIGing struct {
	Node
	uyv     []float64 // u, then y, then v: they travel as one message
	u, y    []float64
	v       *float64
	x, grad []float64
}

func newPushDIGing(n Node) Method {
	dim := len(n.Start)
	m := &pushDIGing{Node: n, uyv: make([]float64, 2*dim+1), x: slices.Clone(n.Start), grad: make([]float64, dim)}
	m.u, m.y, m.v = m.uyv[:dim], m.uyv[dim:2*dim], &m.uyv[2*dim]
	copy(m.u, n.Start)
	*m.v = 1
	return m
}

func (m *pushDIGing) Step(k int) {
	if k == 1 {
		m.F.Gradient(m.x, m.grad)
		copy(m.y, m.grad)
	}

	// u ← C(u − αy); v ← Cv; x ← u/v
	floats.AddScaled(m.u, -m.Options.Step, m.y)
	floats.Scale(1/float64(1+len(m.Graph.Out(m.ID))), m.uyv)
	m.sendToAll(m.uyv)
	for _, j := range m.Graph.In(m.ID) {
		floats.Add(m.uyv, m.Net.Receive(j))
	}
	floats.ScaleTo(m.x, 1 / *m.v, m.u)

	// y ← Cy + ∇f(x new) − ∇f(x old)
	floats.Sub(m.y, m.grad)
	m.F.Gradient(m.x, m.grad)
	floats.Add(m.y, m.grad)
}

func (m *pushDIGing) Output() []float64 { return m.x }

func (m *pushDIGing) Persist(s Store) {
	s.Floats("x", m.x)
	s.Floats("u", m.u)
	s.Floats("y", m.y)
	s.Float("v", m.v)
	s.Floats("gradient", m.grad)
}

// stablePushStep is about the largest αL that the graph bears. No formula in the
// mixing gap serves: at 24 nodes the limit is near 1 on a cycle and 0.001 on a
// one-way ring, and the paper's bound is below n⁻ⁿ. So it tries steps on a model.
func stablePushStep(g *topology.Graph) float64 {
	const mixingTimes, fewestRounds, work, leastStep = 40, 2000, 2e7, 1e-30
	wanted, links := mixingTimes/g.MixingGap(), g.Size()
	for i := range g.Size() {
		links += len(g.Out(i))
	}
	rounds := min(max(wanted, fewestRounds), max(work/float64(links), 20))
	// On a directed graph an error can grow faster under a shorter step, so the
	// half is tried too.
	step, span := 1.9, int(rounds)/2 // gradient descent bears up to 2
	for step > leastStep && (!pushSettles(g, step, span) || !pushSettles(g, step/2, span)) {
		step /= math.Sqrt2
	}
	if !g.Undirected() {
		// Complex eigenvalues let an error grow too slowly for a short trial to show.
		// The step that they bear falls as the square of the gap at worst.
		step *= math.Pow(min(1, rounds/wanted), 2)
	}
	return step
}

// pushSettles runs the method on f_i = x²/2 from a random start, for two spans
// of rounds. It reports that the x were smaller in the second.
func pushSettles(g *topology.Graph, step float64, span int) bool {
	type state struct{ u, y, v float64 }
	random := rand.New(rand.NewPCG(1, 1))
	x, held, sent := make([]float64, g.Size()), make([]state, g.Size()), make([]state, g.Size())
	for i := range x {
		x[i] = random.NormFloat64()
		held[i] = state{x[i], x[i], 1}
	}
	var squares [2]float64
	for round := range 2 * span {
		for i, s := range held {
			share := 1 / float64(1+len(g.Out(i)))
			sent[i] = state{share * (s.u - step*s.y), share * s.y, share * s.v}
		}
		for i, s := range sent {
			for _, j := range g.In(i) {
				s = state{s.u + sent[j].u, s.y + sent[j].y, s.v + sent[j].v}
			}
			s.y += s.u/s.v - x[i]
			held[i], x[i] = s, s.u/s.v
			squares[round/span] += x[i] * x[i]
		}
		if !(squares[0] < math.MaxFloat64 && squares[1] < squares[0]) {
			return false
		}
	}
	return true
}
