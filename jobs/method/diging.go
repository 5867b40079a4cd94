package method

import (
	"cmp"

	"gonum.org/v1/gonum/floats"

	"gradmesh/mpi/topology"
)

var digingDefinition = Definition{
	Name:            "diging",
	Summary:         "synchronous gradient tracking with doubly stochastic weights",
	Promise:         reachesTheOptimum,
	NeedsUndirected: true,
	NeedsSmooth:     true,
	Exact:           true,
	Topology:        expander,
	Iterations:      100_000,
	Keys:            []string{"step"},
	Defaults: func(o *Options, p Problem, _ *topology.Graph) {
		// On quadratics, lazy weights are stable up to 1/(2L) on any graph.
		o.Step = cmp.Or(o.Step, 0.4*p.safeStep(allRows))
	},
	New: newDIGing,
}

// diging is the method of Nedić, Olshevsky and Shi, "Achieving Geometric
// Convergence for Distributed Optimization over Time-Varying Graphs".
type diging struct {
	Node
	xy         []float64 // x, then y: they travel as one message
	x, y       []float64
	grad, move []float64
	w          topology.Weights
}

func newDIGing(n Node) Method {
	dim := len(n.Start)
	m := &diging{Node: n, xy: make([]float64, 2*dim), grad: make([]float64, dim), move: make([]float64, dim)}
	m.x, m.y, m.w = m.xy[:dim], m.xy[dim:], n.Graph.LazyMetropolis(n.ID)
	copy(m.x, n.Start)
	return m
}

func (m *diging) Step(k int) {
	if k == 1 {
		m.F.Gradient(m.x, m.grad)
		copy(m.y, m.grad)
	}

	// x ← Wx − αy
	floats.ScaleTo(m.move, -m.Options.Step, m.y)
	m.gossip(m.xy, m.w)
	floats.Add(m.x, m.move)

	// y ← Wy + ∇f(x new) − ∇f(x old)
	floats.Sub(m.y, m.grad)
	m.F.Gradient(m.x, m.grad)
	floats.Add(m.y, m.grad)
}

func (m *diging) Output() []float64 { return m.x }

func (m *diging) Persist(s Store) {
	s.Floats("x", m.x)
	s.Floats("y", m.y)
	s.Floats("gradient", m.grad)
}
