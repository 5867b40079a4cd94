package method

import (
	"cmp"

	"gonum.org/v1/gonum/floats"

	"gradmesh/kernels/compress"
	"gradmesh/mpi/topology"
)

var fsppdAsyncDefinition = Definition{
	Name:            "fsppd-async",
	Summary:         "fsppd without rounds: a node wakes, steps, and exchanges with random neighbours",
	Promise:         closesMostOfTheGap + ", also at uneven speeds",
	Asynchronous:    true,
	NeedsUndirected: true,
	NeedsSmooth:     true,
	Topology:        expander,
	Iterations:      scheduledIterations,
	Keys:            scheduled("edges", "coordinates", "consensus-step", "dual-scale"),
	Defaults: func(o *Options, p Problem, g *topology.Graph) {
		o.Edges = cmp.Or(o.Edges, 1)
		primalDualDefaults(o, p, g, 1, float64(min(o.Edges, max(1, len(g.Out(0))))))
	},
	New: newFSPPDAsync,
}

// The words of a message of fsppdAsync.
const (
	wordExchange = iota // the number of the exchange on its edge
	wordClock           // the sender's g
	wordValues          // its x at the exchange's coordinates, from here on
)

// fsppdAsync is Algorithm 2 of the FSPPD paper.
//
// The exchanges on an edge are numbered, and each is one message in each
// direction. A node that gets the other's message sends its own, unless it has
// already; then it applies the pair. Requests that cross thus answer each other,
// nothing is refused, and both ends apply the same numbers in the same order.
type fsppdAsync struct {
	descent
	duals
	clock     int       // g, the global iteration as far as the node knows
	exchanges []float64 // for each neighbour, how many are complete
	links     []exchangeLink
	wakes     *compress.Subset
}

// exchangeLink holds the messages of an edge that are yet to be applied. A
// slice is empty when there is no such message.
type exchangeLink struct {
	mine  []float64
	early []float64 // of the next exchange; it overtook that of this one
	since int       // the iteration in which mine was sent
}

func newFSPPDAsync(n Node) Method {
	m := &fsppdAsync{descent: newDescent(n), duals: newDuals(n)}
	degree, words := len(m.neighbours), wordValues+m.mask.Len()
	m.exchanges, m.links = make([]float64, degree), make([]exchangeLink, degree)
	for slot := range m.links {
		m.links[slot] = exchangeLink{mine: make([]float64, 0, words), early: make([]float64, 0, words)}
	}
	m.wakes = compress.NewSubset(degree, n.Options.Edges)
	return m
}

func (m *fsppdAsync) Step(k int) {
	m.Serve()
	for slot := range m.links {
		if k-m.links[slot].since > maxStaleness {
			m.awaitReply(slot)
		}
	}

	// Line 11 and equation (20): a gradient weighs g/s, so that slow nodes count
	// as much as fast ones. Until the step has fallen, stability caps that.
	m.clock++
	eta := m.eta(m.clock)
	weighted := min(eta*float64(m.clock)/float64(k), max(eta, m.Problem.safeStep(m.Options.Batch)))
	floats.AddScaled(m.x, -weighted, m.gradient(k))
	m.record(k, eta)

	// Lines 5 to 8. The node waits for the edge's last exchange, not for this one.
	// If it skipped a busy edge, a fast node would spend its iterations alone.
	for _, slot := range m.wakes.Draw(m.streams.open(forPartners, m.ID, k)) {
		m.awaitReply(slot)
		m.links[slot].since = k
		m.offer(slot)
	}
}

// awaitReply serves the neighbours until no exchange is open on an edge.
func (m *fsppdAsync) awaitReply(slot int) {
	for ; len(m.links[slot].mine) > 0; m.Serve() {
		m.Net.Await()
	}
}

// offer sends the node's message of the edge's current exchange.
func (m *fsppdAsync) offer(slot int) {
	link, j := &m.links[slot], m.neighbours[slot]
	link.mine = append(link.mine, m.exchanges[slot], float64(m.clock))
	for _, c := range m.coordinates(m.streams, j, int(m.exchanges[slot])) {
		link.mine = append(link.mine, m.x[c])
	}
	m.Net.Send(j, link.mine)
}

func (m *fsppdAsync) Serve() {
	for j, theirs := m.Net.Poll(); theirs != nil; j, theirs = m.Net.Poll() {
		slot := m.slot(j)
		link := &m.links[slot]
		if theirs[wordExchange] > m.exchanges[slot] {
			link.early = append(link.early, theirs...)
			continue
		}
		m.complete(slot, theirs)
		if len(link.early) > 0 {
			m.complete(slot, link.early)
			link.early = link.early[:0]
		}
	}
}

// complete applies equation (19) for one edge, as an increment computed from the
// two messages alone: x may have moved since it was sent.
func (m *fsppdAsync) complete(slot int, theirs []float64) {
	if len(m.links[slot].mine) == 0 {
		m.offer(slot)
	}
	j, mine := m.neighbours[slot], m.links[slot].mine
	clock := int(max(mine[wordClock], theirs[wordClock]))
	m.clock = max(m.clock, clock) // line 9

	eta, gamma := m.eta(clock), m.Options.ConsensusStep
	primalStep, dualStep := eta/(1+2*gamma*eta), m.Options.DualScale*eta
	lambda, s := m.edge(j)
	for i, c := range m.coordinates(m.streams, j, int(m.exchanges[slot])) {
		difference := mine[wordValues+i] - theirs[wordValues+i]
		m.x[c] -= primalStep * (s*lambda[c] + gamma*difference)
		lambda[c] += dualStep * s * difference
	}
	m.links[slot].mine = mine[:0]
	m.exchanges[slot]++
}

func (m *fsppdAsync) Persist(s Store) {
	m.descent.Persist(s)
	m.persist(s)
	s.Int("clock", &m.clock)
	if len(m.exchanges) > 0 {
		s.Floats("exchanges", m.exchanges)
	}
}
