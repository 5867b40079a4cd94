package method

import (
	"cmp"

	"gradmesh/kernels/compress"
	"gradmesh/mpi/topology"
)

var diCSGDDefinition = Definition{
	Name:       "di-cs-gd",
	Summary:    "gradient descent on a directed graph with sparse messages and a surplus",
	Promise:    closesMostOfTheGap,
	Topology:   "log",
	Iterations: scheduledIterations,
	Keys:       scheduled("edges", "coordinates", "window", "consensus-step"),
	Defaults: func(o *Options, p Problem, g *topology.Graph) {
		o.Window = cmp.Or(o.Window, 1)
		// The surplus must drain more slowly than a window mixes.
		mixing := min(1, g.MixingGap()*o.defaultCoordinates(p)*float64(o.Window)*o.drawnShare(g))
		o.ConsensusStep = cmp.Or(o.ConsensusStep, mixing/8)
		o.defaultSchedule(p.inWindows(o.Window), plan{first: p.safeStep(o.Batch) / 2, mixing: mixing / 2, output: "step-mean"})
	},
	New:         newDiCSGD,
	graphLimits: checkDrawable,
}

// inWindows is the problem as the schedule sees it, which counts windows.
func (p Problem) inWindows(rounds int) Problem {
	p.Iterations = max(1, p.Iterations/rounds)
	return p
}

// diCSGD is the method of Chen, Hashemi and Vikalo, "Decentralized Optimization
// on Time-Varying Directed Graphs under Communication Constraints". The surplus
// y keeps what mixing by rows takes from the sum of the x, and gives it back.
type diCSGD struct {
	descent
	edges   *drawnEdges // nil if every link is used
	y       []float64
	refund  []float64 // εy°, where ° marks the start of the window
	push    []float64 // α∇f(x°)
	mask    *compress.Subset
	message []float64 // a pair x, share of y for each coordinate
	sum     []float64 // of the x that arrived, and the node's own
	senders []float64 // the number of terms in sum
}

func newDiCSGD(n Node) Method {
	vector := func() []float64 { return make([]float64, len(n.Start)) }
	m := &diCSGD{descent: newDescent(n), y: vector(), refund: vector(), push: vector(), sum: vector(), senders: vector()}
	m.mask = compress.NewSubset(len(n.Start), n.Options.Coordinates)
	m.message = make([]float64, 2*m.mask.Len())
	if n.Options.Edges > 0 {
		m.edges = newDrawnEdges(n)
	}
	m.Problem = n.Problem.inWindows(n.Options.Window)
	return m
}

func (m *diCSGD) Step(k int) {
	window, phase := (k-1)/m.Options.Window+1, (k-1)%m.Options.Window
	alpha := m.eta(window)
	if phase == 0 {
		for c, g := range m.gradient(window) {
			m.refund[c], m.push[c] = m.Options.ConsensusStep*m.y[c], alpha*g
		}
	}
	m.mix(k)
	if phase == m.Options.Window-1 {
		// x ← x + εy° − α∇f(x°); y ← y − εy°
		for c, refund := range m.refund {
			m.x[c] += refund - m.push[c]
			m.y[c] -= refund
		}
		m.record(window, alpha)
	}
}

// mix is x ← Ax and y ← By + x − Ax, each coordinate over the links that carry it.
func (m *diCSGD) mix(k int) {
	out, in := m.Graph.Out(m.ID), m.Graph.In(m.ID)
	if m.edges != nil {
		out = m.edges.draw(m.streams, k)
		if in = out; len(out) == 0 {
			return
		}
	}
	shares := float64(1 + len(out))
	for i, c := range m.mask.Draw(m.streams.open(forMessage, m.ID, k)) {
		m.y[c] /= shares
		m.message[2*i], m.message[2*i+1] = m.x[c], m.y[c]
	}
	m.sendTo(out, m.message)

	for c, v := range m.x {
		m.sum[c], m.senders[c] = v, 1
	}
	for _, j := range in {
		theirs := m.Net.Receive(j)
		for i, c := range m.mask.Draw(m.streams.open(forMessage, j, k)) {
			m.sum[c] += theirs[2*i]
			m.y[c] += theirs[2*i+1]
			m.senders[c]++
		}
	}
	for c, v := range m.x {
		m.x[c] = m.sum[c] / m.senders[c]
		m.y[c] += v - m.x[c]
	}
}

func (m *diCSGD) Persist(s Store) {
	m.descent.Persist(s)
	s.Floats("y", m.y)
	s.Floats("refund", m.refund)
	s.Floats("push", m.push)
}
