package method

import (
	"cmp"

	"gonum.org/v1/gonum/floats"

	"gradmesh/kernels/compress"
	"gradmesh/mpi/topology"
)

var swarmDefinition = Definition{
	Name:            "swarm-sgd",
	Summary:         "the ends of random edges take local steps, then average through a quantizer",
	Promise:         closesMostOfTheGap + " on a graph whose nodes have one degree",
	NeedsUndirected: true,
	Topology:        expander,
	Iterations:      scheduledIterations,
	Keys:            scheduled("edges", "local-steps", "bits"),
	Defaults: func(o *Options, p Problem, g *topology.Graph) {
		o.defaultBatch(p)
		o.Edges = min(cmp.Or(o.Edges, p.Nodes), len(g.Pairs()))
		o.LocalSteps, o.Bits = cmp.Or(o.LocalSteps, 2), cmp.Or(o.Bits, defaultBits)
		o.defaultSchedule(p, plan{first: p.safeStep(o.Batch), mixing: g.MixingGap() / float64(2*o.LocalSteps), output: "last"})
	},
	New: func(n Node) Method {
		return &swarm{descent: newDescent(n), q: compress.Quantizer(len(n.Start), n.Options.Bits), paired: make([]bool, n.Graph.Size())}
	},
}

// swarm is SwarmSGD of Nadiradze, Sabour, Davies, Li and Alistarh, "Asynchronous
// Decentralized SGD with Quantized and Local Updates", in its blocking form. The
// seed decides the order of the meetings, and those that share no node run in
// the same iteration.
type swarm struct {
	descent
	q      compress.Compressor
	paired []bool
}

func (m *swarm) Step(k int) {
	eta := m.eta(k)
	j, meets := m.partner(k)
	if meets || m.Graph.Size() == 1 {
		for h := range m.Options.LocalSteps {
			floats.AddScaled(m.x, -eta, m.gradient(k*m.Options.LocalSteps+h))
		}
	}
	if meets {
		// x ← x + (Q(x_j) − Q(x_i))/2, so that rounding leaves the pair's sum alone.
		mine := m.q.Encode(m.x, m.streams.open(forMessage, m.ID, k))
		m.Net.Send(j, mine)
		m.q.AddTo(m.x, -0.5, mine, m.streams.open(forMessage, m.ID, k))
		m.q.AddTo(m.x, 0.5, m.Net.Receive(j), m.streams.open(forMessage, j, k))
	}
	m.record(k, eta)
}

// partner draws iteration k's edges, passing over any with an end that is taken.
func (m *swarm) partner(k int) (j int, meets bool) {
	clear(m.paired)
	pairs, random := m.Graph.Pairs(), m.streams.open(forPartners, everyone, k)
	for range m.Options.Edges {
		e := pairs[random.IntN(len(pairs))]
		if m.paired[e[0]] || m.paired[e[1]] {
			continue
		}
		if e[0] == m.ID || e[1] == m.ID {
			return e[0] + e[1] - m.ID, true
		}
		m.paired[e[0]], m.paired[e[1]] = true, true
	}
	return 0, false
}
