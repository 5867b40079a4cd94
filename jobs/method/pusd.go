package method

import (
	"cmp"

	"gonum.org/v1/gonum/floats"

	"gradmesh/kernels"
	"gradmesh/mpi/topology"
)

var pusdDefinition = Definition{
	Name:            "pusd",
	Summary:         "subgradient descent in which a node computes with probability p, and is otherwise free",
	Promise:         closesMostOfTheGap,
	NeedsUndirected: true, SharesCores: true, Intermittent: true,
	Topology:   expander,
	Iterations: scheduledIterations,
	Keys:       scheduled("p", "box", "ball"),
	Defaults:   pusdDefaults,
	New:        newPUSD,
}

var dsdDefinition = Definition{
	Name:            "dsd",
	Summary:         "distributed subgradient descent: pusd with p = 1",
	Promise:         closesMostOfTheGap,
	NeedsUndirected: true,
	Topology:        expander,
	Iterations:      scheduledIterations,
	Keys:            scheduled("box", "ball"),
	Defaults:        dsdDefaults,
	New:             newPUSD,
}

func pusdDefaults(o *Options, p Problem, g *topology.Graph) {
	o.P = cmp.Or(o.P, 0.5)
	dsdDefaults(o, p, g)
}

func dsdDefaults(o *Options, p Problem, g *topology.Graph) {
	o.defaultSchedule(p, plan{first: p.safeStep(o.Batch), mixing: g.MixingGap(), output: "last"})
}

// pusd is Algorithm 1 of Shi and Eryilmaz, "A Flexible Distributed Optimization
// Framework for Service of Concurrent Tasks in Processing Networks".
type pusd struct {
	descent
	u   []float64
	a   topology.Weights // equation (3)
	set kernels.Set
}

func newPUSD(n Node) Method {
	m := &pusd{descent: newDescent(n), a: n.Graph.LazyMetropolis(n.ID), set: n.Options.Constraint()}
	m.u = append(m.u, m.x...)
	return m
}

func (m *pusd) Step(k int) {
	eta := m.eta(k)

	// Lines 6 and 7: x ← Σ a_ij u_j.
	m.gossip(m.u, m.a)
	copy(m.x, m.u)
	m.record(k, eta)

	// Lines 9 to 13: u ← Π(x − ηg) if the node is active, else u ← x.
	if m.Active(m.ID, k) {
		floats.AddScaled(m.u, -eta, m.gradient(k))
		if m.set != nil {
			m.set.Project(m.u)
		}
	}
}

func (m *pusd) Persist(s Store) {
	m.descent.Persist(s)
	s.Floats("u", m.u)
}
