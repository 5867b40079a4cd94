package method

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"gradmesh/mpi/topology"
)

var nidsDefinition = Definition{
	Name:            "nids",
	Summary:         "like extra, but it mixes after the gradient step, which no graph then limits",
	Promise:         reachesTheOptimum,
	NeedsUndirected: true,
	NeedsSmooth:     true,
	Exact:           true,
	Topology:        expander,
	Iterations:      firstOrderIterations,
	Keys:            []string{"step"},
	Defaults: func(o *Options, p Problem, _ *topology.Graph) {
		// The paper's bound is 2/L on any graph.
		o.Step = cmp.Or(o.Step, p.safeStep(allRows))
	},
	New: func(n Node) Method {
		dim := len(n.Start)
		return &nids{Node: n, x: slices.Clone(n.Start), correction: make([]float64, dim), scratch: make([]float64, dim), w: n.Graph.Metropolis(n.ID)}
	},
}

// nids is the method of Li, Shi and Yan, "A Decentralized Proximal-Gradient Method
// with Network Independent Step-Sizes and Separated Convergence Rates", for a
// smooth loss, with one step for all nodes and W̃ = (I + W)/2. Its two-step
// recursion is summed over the rounds, so that it needs no older x.
type nids struct {
	Node
	x          []float64
	correction []float64 // Σ (W̃ − I)z over the earlier rounds
	scratch    []float64
	w          topology.Weights
}

func (m *nids) Step(k int) {
	// z = x − α∇f(x) + correction
	m.F.Gradient(m.x, m.scratch)
	floats.AddScaled(m.x, -m.Options.Step, m.scratch)
	floats.Add(m.x, m.correction)
	if k == 1 {
		return // the paper starts with a plain gradient step
	}

	// x ← W̃z
	m.pull(m.scratch, m.x, m.w)
	floats.AddScaled(m.x, 0.5, m.scratch)
	floats.AddScaled(m.correction, 0.5, m.scratch)
}

func (m *nids) Output() []float64 { return m.x }

func (m *nids) Persist(s Store) {
	s.Floats("x", m.x)
	s.Floats("correction", m.correction)
}
