package method

import (
	"gonum.org/v1/gonum/floats"

	"gradmesh/mpi/topology"
)

var asySPADefinition = Definition{
	Name:         "asyspa",
	Summary:      "asynchronous subgradient-push: no node waits, and a slow one takes longer steps",
	Promise:      closesMostOfTheGap + ", also at uneven speeds",
	Asynchronous: true,
	NeverWaits:   true,
	Topology:     "log",
	Iterations:   scheduledIterations,
	Keys:         scheduled(),
	Defaults: func(o *Options, p Problem, g *topology.Graph) {
		o.defaultSchedule(p, plan{first: p.safeStep(o.Batch) / 2, mixing: g.MixingGap() / 2, output: "last"})
	},
	New: newAsySPA,
}

// leastWeightToSend keeps a node that hears nothing from giving all its weight away.
const leastWeightToSend = 0.25

// asySPA is Algorithm 1 of Zhang and You, "AsySPA: An Exact Asynchronous
// Algorithm for Convex Optimization over Digraphs". The paper's z is descent's x.
//
// It has two invariants. The weights, held or in flight, add up to n, and the
// numerators change by gradient steps alone. And a node's steps, unless capped,
// add up to those of the schedule before its counter, however seldom it wakes.
//
// A message is a share of the numerator, that of the weight, and the counter.
type asySPA struct {
	descent
	mass      []float64 // the numerator, then the weight
	numerator []float64
	y         *float64 // the weight
	counter   int      // l, the first step of the schedule that the node has yet to count
	latest    int      // the largest counter that it has heard of
	message   []float64
}

func newAsySPA(n Node) Method {
	dim := len(n.Start)
	m := &asySPA{descent: newDescent(n), mass: make([]float64, dim+1), counter: 1, message: make([]float64, dim+2)}
	m.numerator, m.y = m.mass[:dim], &m.mass[dim]
	copy(m.numerator, n.Start)
	*m.y = 1
	return m
}

func (m *asySPA) Step(k int) {
	m.Serve()
	floats.ScaleTo(m.x, 1 / *m.y, m.numerator)

	// α = Σ ρ(t), for t from the node's counter to the largest.
	alpha := 0.0
	for m.latest = max(m.latest, m.counter); m.counter <= m.latest; m.counter++ {
		alpha += m.eta(m.counter)
	}
	// The paper's gradients are bounded. Others would blow up under a long step on
	// a small weight, so stability caps it until the schedule has fallen.
	alpha = min(alpha, *m.y*max(m.eta(m.latest), m.Problem.safeStep(m.Options.Batch)))
	floats.AddScaled(m.numerator, -alpha, m.gradient(k))
	m.record(k, alpha)

	if *m.y >= leastWeightToSend {
		m.push()
	}
}

// push never waits. The node keeps the share that a busy link cannot take.
func (m *asySPA) push() {
	out, share := m.Graph.Out(m.ID), m.message[:len(m.mass)]
	floats.ScaleTo(share, 1/float64(1+len(out)), m.mass)
	m.message[len(share)] = float64(m.counter)
	for _, to := range out {
		if !m.Net.Busy(to) {
			m.Net.Send(to, m.message)
			floats.Sub(m.mass, share)
		}
	}
}

func (m *asySPA) Serve() {
	for _, words := m.Net.Poll(); words != nil; _, words = m.Net.Poll() {
		floats.Add(m.mass, words[:len(m.mass)])
		m.latest = max(m.latest, int(words[len(m.mass)]))
	}
}

func (m *asySPA) Persist(s Store) {
	m.descent.Persist(s)
	s.Floats("numerator", m.numerator)
	s.Float("weight", m.y)
	s.Int("counter", &m.counter)
	s.Int("latest", &m.latest)
}
