package method

import (
	"strconv"

	"gonum.org/v1/gonum/floats"
)

var appgDefinition = Definition{
	Name:         "appg",
	Summary:      "asynchronous push-pull gradient tracking: no node ever waits",
	Promise:      "the exact optimum at a linear rate, whatever the nodes' speeds",
	Asynchronous: true, NeedsSmooth: true, Exact: true,
	Tunable: true, Rescalable: true, SharesCores: true,
	Topology:   "log",
	Iterations: 100_000,
	Keys:       trackingKeys,
	Defaults:   trackingDefaults,
	New:        newAPPG,
}

// appg is Algorithm 1 of Zhang and You, "Fully Asynchronous Distributed
// Optimization with Linear Convergence in Directed Networks".
//
// Its invariant is that the shares of y, whether in a buffer, owed or in flight,
// add up to the nodes' g. A share lost or doubled would move the fixed point.
type appg struct {
	tracking
	// debts has an entry for each out-neighbour.
	debts  []debt
	packet []float64
}

// debt is the shares of y that a busy link has yet to carry.
type debt struct {
	y      []float64
	shares int
}

func newAPPG(n Node) Method {
	m := &appg{tracking: newTracking(n), packet: make([]float64, 2*n.F.Dim())}
	for range n.Graph.Out(n.ID) {
		m.debts = append(m.debts, debt{y: make([]float64, n.F.Dim())})
	}
	return m
}

func (m *appg) Step(int) {
	if m.started == 0 {
		m.start()
		first := make([]float64, len(m.buffer))
		m.compose(first, 0)
		m.broadcast(first)
		m.hear(first)
		return
	}
	for turn := range m.Options.Window {
		m.Serve()             // line 1
		m.mix()               // (2): x ← avg(𝒳), y ← sum(𝒴)
		m.track(turn)         // (2): y ← y + ∇f_i(x) − g
		m.descend()           // (2): x̃ ← x − γy
		m.broadcast(m.buffer) // line 3
	}
}

func (m *appg) Serve() {
	for _, words := m.Net.Poll(); words != nil; _, words = m.Net.Poll() {
		m.hear(words)
	}
}

// broadcast never waits. A busy link is owed the share, and gets it with a
// later, fresher x̃.
func (m *appg) broadcast(message []float64) {
	dim := len(m.x)
	for link, to := range m.Graph.Out(m.ID) {
		switch debt := &m.debts[link]; {
		case m.Net.Busy(to):
			floats.Add(debt.y, message[dim:])
			debt.shares++
		case debt.shares > 0:
			copy(m.packet, message)
			floats.Add(m.packet[dim:], debt.y)
			m.Net.Send(to, m.packet)
			debt.reset()
		default:
			m.Net.Send(to, message)
		}
	}
}

func (d *debt) reset() {
	if d.shares > 0 {
		clear(d.y)
		d.shares = 0
	}
}

func (m *appg) Restart(x, gradient []float64) {
	m.tracking.Restart(x, gradient)
	copy(m.buffer, m.x)
	copy(m.buffer[len(x):], m.y)
	m.messages = 1
	for link := range m.debts {
		m.debts[link].reset()
	}
}

func (m *appg) Persist(s Store) {
	m.tracking.Persist(s)
	s.Floats("buffer", m.buffer)
	s.Float("messages", &m.messages)
	for link := range m.debts {
		s.Floats("owed_"+strconv.Itoa(link), m.debts[link].y)
		s.Int("owes_"+strconv.Itoa(link), &m.debts[link].shares)
	}
}
