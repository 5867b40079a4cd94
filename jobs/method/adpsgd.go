package method

import (
	"gonum.org/v1/gonum/floats"

	"gradmesh/mpi/topology"
)

var adPSGDDefinition = Definition{
	Name:            "ad-psgd",
	Summary:         "asynchronous SGD that averages with one random neighbour at a time",
	Promise:         closesMostOfTheGap + " at even speeds; uneven ones bias it towards the fast nodes' rows",
	Asynchronous:    true,
	NeedsUndirected: true,
	Topology:        expander,
	Iterations:      scheduledIterations,
	Keys:            scheduled(),
	Defaults: func(o *Options, p Problem, g *topology.Graph) {
		o.defaultBatch(p)
		o.defaultSchedule(p, plan{first: p.safeStep(o.Batch) / 2, mixing: g.MixingGap() / 2, output: "last"})
	},
	New: func(n Node) Method {
		return &adPSGD{descent: newDescent(n), message: make([]float64, 1+len(n.Start))}
	},
}

// adPSGD is the method of Lian, Zhang, Zhang and Liu, "Asynchronous
// Decentralized Parallel Stochastic Gradient Descent".
//
// The paper locks both nodes while they average, and avoids deadlock with a
// bipartite graph. Here a node lends half of its weight to a neighbour, gets as
// much back, and works on the other half meanwhile. Undisturbed, that is the
// paper's average. Overlapping averages keep the weighted sum of the nodes' x, as
// atomic ones do, and need no lock on any graph.
//
// A message is the sender's clock, negated in a repayment, and then an x.
type adPSGD struct {
	descent
	clock   int // the most iterations that any node is known to have done
	lentAt  int // the iteration of the open loan, or 0
	message []float64
}

func (m *adPSGD) Step(k int) {
	m.Serve()
	for m.lentAt != 0 && k-m.lentAt > maxStaleness {
		m.Net.Await()
		m.Serve()
	}

	// x ← x − γg, with g from before any averages that came in as it was computed.
	g := m.gradient(k)
	m.Serve()
	m.clock = max(m.clock, k)
	eta := m.eta(m.clock)
	if m.lentAt == 0 {
		floats.AddScaled(m.x, -eta, g)
	} else {
		floats.AddScaled(m.x, -2*eta, g) // x has half of the node's weight
	}
	m.record(k, eta)

	if neighbours := m.Graph.Out(m.ID); m.lentAt == 0 && len(neighbours) > 0 {
		m.lentAt = k
		m.send(neighbours[m.streams.open(forPartners, m.ID, k).IntN(len(neighbours))], m.clock)
	}
}

func (m *adPSGD) Serve() {
	for j, words := m.Net.Poll(); words != nil; j, words = m.Net.Poll() {
		header, theirs := int(words[0]), words[1:]
		m.clock = max(m.clock, header, -header)
		switch {
		case header < 0: // the node's own loan, repaid
			m.average(theirs)
			m.lentAt = 0
		case m.lentAt == 0: // swap one half for the other's
			m.send(j, -m.clock)
			m.average(theirs)
		default: // two halves meet, and both leave as their mean
			m.average(theirs)
			m.send(j, -m.clock)
		}
	}
}

func (m *adPSGD) send(to, header int) {
	m.message[0] = float64(header)
	copy(m.message[1:], m.x)
	m.Net.Send(to, m.message)
}

func (m *adPSGD) average(theirs []float64) {
	for i, v := range theirs {
		m.x[i] = (m.x[i] + v) / 2
	}
}

func (m *adPSGD) Persist(s Store) {
	m.descent.Persist(s)
	s.Int("clock", &m.clock)
}
