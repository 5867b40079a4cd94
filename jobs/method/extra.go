package method

import (
	"cmp"
	"slices"

	"gradmesh/mpi/topology"
)

var extraDefinition = Definition{
	Name:            "extra",
	Summary:         "decentralized gradient descent with a correction that removes its bias",
	Promise:         reachesTheOptimum,
	NeedsUndirected: true,
	NeedsSmooth:     true,
	Exact:           true,
	Topology:        expander,
	Iterations:      firstOrderIterations,
	Keys:            []string{"step"},
	Defaults: func(o *Options, p Problem, _ *topology.Graph) {
		// The paper's bound is 2λ_min(W̃)/L, and lazy weights make that 1/L or more.
		o.Step = cmp.Or(o.Step, 0.9*p.safeStep(allRows))
	},
	New: func(n Node) Method {
		vector := func() []float64 { return make([]float64, len(n.Start)) }
		return &extra{Node: n, x: slices.Clone(n.Start), correction: vector(), grad: vector(), pulled: vector(), w: n.Graph.LazyMetropolis(n.ID)}
	},
}

// extra is the method of Shi, Ling, Wu and Yin, "EXTRA: An Exact First-Order
// Algorithm for Decentralized Consensus Optimization", with W̃ = (I + W)/2. Its
// two-step recursion is summed over the rounds, so that it needs no older x.
type extra struct {
	Node
	x            []float64
	correction   []float64 // Σ (W − W̃)x over the earlier rounds
	grad, pulled []float64
	w            topology.Weights
}

func (m *extra) Step(int) {
	m.F.Gradient(m.x, m.grad)
	m.pull(m.pulled, m.x, m.w)

	// x ← Wx − α∇f(x) + correction
	for c, pulled := range m.pulled {
		m.x[c] += pulled - m.Options.Step*m.grad[c] + m.correction[c]
		m.correction[c] += pulled / 2
	}
}

func (m *extra) Output() []float64 { return m.x }

func (m *extra) Persist(s Store) {
	s.Floats("x", m.x)
	s.Floats("correction", m.correction)
}
