package method

import (
	"gonum.org/v1/gonum/floats"

	"gradmesh/mpi/topology"
)

var pushPullDefinition = Definition{
	Name:        "push-pull",
	Summary:     "APPG's synchronous twin: each round waits for all in-neighbours",
	Promise:     "the exact optimum at a linear rate, at the pace of the slowest node",
	NeedsSmooth: true, Exact: true,
	Tunable: true, Rescalable: true,
	Topology:   "log",
	Iterations: 100_000,
	Keys:       []string{"step", "precondition", "window", "step-spread", "start-spread"},
	Limits:     checkStartSpread,
	Defaults:   func(o *Options, p Problem, g *topology.Graph) { o.defaultTracking(p, g, 1) },
	New:        func(n Node) Method { return &pushPull{newTracking(n, 0)} },
	newSparse:  func(n Node) Method { return &pushPull{newTracking(n, massWords)} },
}

// pushPull is equation (3) of the APPG paper:
//
//	X ← A(X − γY)
//	Y ← BY + ∇f(X new) − ∇f(X old)
type pushPull struct{ tracking }

func (m *pushPull) Step(int) {
	if m.started == 0 {
		m.start()
	}
	for turn := range m.Options.Window {
		m.descend()
		for _, to := range m.Graph.Out(m.ID) {
			m.Net.Send(to, m.buffer)
		}
		for _, from := range m.Graph.In(m.ID) {
			m.hear(m.Net.Receive(from))
		}
		m.mix()
		m.track(m.refresh(turn))
	}
}

// descend takes the step, and leaves the node's message alone in the buffer.
func (m *pushPull) descend() {
	m.compose(m.buffer, m.direction(m.step), m.step, 0, len(m.y))
	m.messages = 1
}

// mix sets x ← avg(𝒳).
func (m *pushPull) mix() { floats.ScaleTo(m.x, 1/m.messages, m.buffer[:len(m.x)]) }

func (m *pushPull) Persist(s Store) {
	m.tracking.Persist(s)
	s.Floats("y", m.y)
}
