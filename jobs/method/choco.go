package method

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"gradmesh/kernels/compress"
	"gradmesh/mpi/topology"
)

var chocoDefinition = Definition{
	Name:            "choco-sgd",
	Summary:         "SGD that gossips on public copies, kept current by compressed corrections",
	Promise:         closesMostOfTheGap,
	NeedsUndirected: true,
	Topology:        expander,
	Iterations:      scheduledIterations,
	Keys:            scheduled("compressor", "coordinates", "bits", "consensus-step", "one-sender"),
	Limits:          checkCompressor,
	Defaults: func(o *Options, p Problem, g *topology.Graph) {
		o.defaultBatch(p)
		// Gossip may not outrun the corrections of the copies that it reads.
		refreshed := o.defaultCompressor(p, "top-k", "top-k")
		refreshed *= math.Pow(shrinkage(o.Bits), 2)
		if o.OneSender {
			refreshed /= float64(p.Nodes)
		}
		o.ConsensusStep = cmp.Or(o.ConsensusStep, refreshed/2)
		o.defaultSchedule(p, plan{first: p.safeStep(o.Batch) / 2, mixing: g.MixingGap() * o.ConsensusStep, output: "last"})
	},
	New: newChoco,
}

// shrinkage scales a quantizer, whose error can be as large as its input, into
// the contraction that the method needs. Other compressors have no bits.
func shrinkage(bits int) float64 {
	if bits == 0 {
		return 1
	}
	return 1 - math.Ldexp(1, 1-bits)
}

// choco is Choco-SGD of Koloskova, Stich and Jaggi, "Decentralized Stochastic
// Optimization and Gossip Algorithms with Compressed Communication". It holds
// only the weighted sum of the neighbours' copies, whatever the degree.
type choco struct {
	descent
	w          topology.Weights
	q          compress.Compressor
	public     []float64 // x̂_i
	mixed      []float64 // Σ W_ij x̂_j, the node's own included
	correction []float64
}

func newChoco(n Node) Method {
	return &choco{
		descent: newDescent(n), w: n.Graph.Metropolis(n.ID), q: n.compressor(compress.RandK),
		public: slices.Clone(n.Start), mixed: slices.Clone(n.Start), correction: make([]float64, len(n.Start)),
	}
}

func (m *choco) Step(k int) {
	// x ← x − ηg + γ Σ W_ij (x̂_j − x̂_i)
	eta, gamma := m.eta(k), m.Options.ConsensusStep
	for c, g := range m.gradient(k) {
		m.x[c] += gamma*(m.mixed[c]-m.public[c]) - eta*g
	}
	m.record(k, eta)

	// Send q = Q(x − x̂_i). Every holder of x̂_i adds it.
	sender, scale := everyone, shrinkage(m.Options.Bits)
	if m.Options.OneSender {
		sender = m.streams.open(forPartners, everyone, k).IntN(m.Graph.Size())
	}
	if sender == everyone || sender == m.ID {
		q := m.q.Encode(floats.SubTo(m.correction, m.x, m.public), m.streams.open(forMessage, m.ID, k))
		m.sendToAll(q)
		m.q.AddTo(m.public, scale, q, m.streams.open(forMessage, m.ID, k))
		m.q.AddTo(m.mixed, scale*m.w.Self, q, m.streams.open(forMessage, m.ID, k))
	}
	for slot, j := range m.Graph.In(m.ID) {
		if sender == everyone || sender == j {
			m.q.AddTo(m.mixed, scale*m.w.Neighbours[slot], m.Net.Receive(j), m.streams.open(forMessage, j, k))
		}
	}
}

func (m *choco) Persist(s Store) {
	m.descent.Persist(s)
	s.Floats("public", m.public)
	s.Floats("mixed", m.mixed)
}
