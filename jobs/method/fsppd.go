package method

import (
	"cmp"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"gradmesh/kernels/compress"
	"gradmesh/mpi/topology"
)

var fsppdDefinition = Definition{
	Name:            "fsppd",
	Summary:         "primal-dual descent on random edges, random coordinates and sampled rows",
	Promise:         closesMostOfTheGap,
	NeedsUndirected: true,
	NeedsSmooth:     true,
	Topology:        expander,
	Iterations:      scheduledIterations,
	Keys:            scheduled("edges", "edge-probabilities", "coordinates", "consensus-step", "dual-scale", "local-updates"),
	Limits: func(o Options) error {
		if o.Edges != 0 && o.EdgeProbabilities != "" {
			return errors.New("give edges or edge-probabilities, not both")
		}
		return nil
	},
	graphLimits: checkEdgeProbabilities,
	Defaults:    fsppdDefaults,
	New:         newFSPPD,
}

func fsppdDefaults(o *Options, p Problem, g *topology.Graph) {
	own, drawn := o.edgeProbabilities(), 0.0
	if own == nil {
		o.Edges = min(cmp.Or(o.Edges, p.Nodes), len(g.Pairs()))
		drawn = float64(o.Edges)
	} else {
		for _, e := range g.Pairs() {
			drawn += own.of(e[0], e[1])
		}
	}
	least := 1.0
	for i := range p.Nodes {
		least = min(least, gradientChance(*o, own, g, i))
	}
	primalDualDefaults(o, p, g, least, cmp.Or(drawn, 1)/float64(p.Nodes))
}

// primalDualDefaults serves both forms of FSPPD. A node takes a gradient with
// the given chance, and starts so many exchanges in an iteration.
func primalDualDefaults(o *Options, p Problem, g *topology.Graph, chance, exchanges float64) {
	o.defaultBatch(p)
	if o.Step != 0 {
		o.DualScale = cmp.Or(o.DualScale, 1)
	}
	visits := exchanges * o.defaultCoordinates(p) // to one coordinate
	mixing := g.MixingGap() * min(1, visits)
	o.defaultSchedule(p, plan{first: chance * p.safeStep(o.Batch) / 2, mixing: mixing, output: "step-mean"})
	// γη is the pull of one exchange; too much in all damps the gradient. The
	// duals oscillate unless their step is well below γ.
	first := o.stepAt(1, &p)
	o.ConsensusStep = cmp.Or(o.ConsensusStep, max(1/(first*max(1, 4*visits)), 4*o.DualScale*first))
	o.DualScale = cmp.Or(o.DualScale, 0.05*o.ConsensusStep/first)
}

// gradientChance is the probability that a node takes a gradient: that of having
// a drawn edge, equation (16), or 1. Without their own, edges are equally likely.
func gradientChance(o Options, own *edgeProbabilities, g *topology.Graph, node int) float64 {
	edges := len(g.Pairs())
	switch {
	case o.LocalUpdates || edges == 0:
		return 1
	case own != nil:
		return own.anyOf(g, node)
	}
	missed := 1.0
	for i := range g.Out(node) {
		missed *= max(0, 1-float64(o.Edges)/float64(edges-i))
	}
	return 1 - missed
}

// duals are a node's copies of the dual variables of its edges.
type duals struct {
	self       int
	nodes      int
	neighbours []int
	lambda     []float64 // a row for each neighbour
	mask       *compress.Subset
}

func newDuals(n Node) duals {
	neighbours := n.Graph.Out(n.ID)
	return duals{
		self: n.ID, nodes: n.Graph.Size(), neighbours: neighbours,
		lambda: make([]float64, len(neighbours)*len(n.Start)),
		mask:   compress.NewSubset(len(n.Start), n.Options.Coordinates),
	}
}

// slot is j's place among the neighbours.
func (d *duals) slot(j int) int {
	slot, _ := slices.BinarySearch(d.neighbours, j)
	return slot
}

// edge returns the dual of the edge to j, and s: +1 at its lower end, else −1.
func (d *duals) edge(j int) (lambda []float64, s float64) {
	dim := len(d.lambda) / len(d.neighbours)
	return d.lambda[d.slot(j)*dim:][:dim], float64(cmp.Compare(j, d.self))
}

// coordinates draws the set that both ends of the edge to j use at time t.
func (d *duals) coordinates(from *streams, j, t int) []int {
	return d.mask.Draw(from.open(forMessage, edgeNumber(d.self, j, d.nodes), t))
}

func (d *duals) persist(s Store) {
	if len(d.lambda) > 0 {
		s.Floats("lambda", d.lambda)
	}
}

// fsppd is Algorithm 1 of Yau and Wai, "Fully Stochastic Distributed Convex
// Optimization on Time-Varying Graph with Compression". Both ends derive an
// edge's coordinates from the seed, so only values travel.
type fsppd struct {
	descent
	duals
	draw     func(from *streams, k int) (partners []int)
	c        float64 // the weight of a gradient, equation (16)
	message  []float64
	force    []float64 // the bracket of line 12
	carriers []float64 // for each coordinate, the drawn edges that carry it
}

func newFSPPD(n Node) Method {
	m := &fsppd{descent: newDescent(n), duals: newDuals(n)}
	own := n.Options.edgeProbabilities()
	if own != nil {
		m.draw = newTossedEdges(n, own).draw
	} else {
		m.draw = newDrawnEdges(n).draw
	}
	m.c, m.message = 1/gradientChance(n.Options, own, n.Graph, n.ID), make([]float64, m.mask.Len())
	m.force, m.carriers = make([]float64, len(m.x)), make([]float64, len(m.x))
	return m
}

func (m *fsppd) Step(k int) {
	eta := m.eta(k)
	// Lines 4 to 7.
	partners := m.draw(m.streams, k)
	for _, j := range partners {
		for i, c := range m.coordinates(m.streams, j, k) {
			m.message[i] = m.x[c]
		}
		m.Net.Send(j, m.message)
	}
	if len(partners) > 0 || m.Options.LocalUpdates || m.nodes == 1 {
		m.update(k, eta, partners)
	}
	m.record(k, eta)
}

// update is equation (19).
func (m *fsppd) update(k int, eta float64, partners []int) {
	gamma, dualStep := m.Options.ConsensusStep, m.Options.DualScale*eta
	floats.ScaleTo(m.force, m.c, m.gradient(k))
	clear(m.carriers)
	for _, j := range partners {
		theirs := m.Net.Receive(j)
		lambda, s := m.edge(j)
		for i, c := range m.coordinates(m.streams, j, k) {
			m.force[c] += s*lambda[c] - gamma*(m.x[c]+theirs[i]) // lines 10 and 11
			lambda[c] += dualStep * s * (m.x[c] - theirs[i])     // line 16
			m.carriers[c]++
		}
	}
	for c, force := range m.force {
		m.x[c] = (m.x[c] - eta*force) / (1 + 2*gamma*eta*m.carriers[c]) // lines 12 and 13
	}
}

func (m *fsppd) Persist(s Store) {
	m.descent.Persist(s)
	m.persist(s)
}
