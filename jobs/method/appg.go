package method

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"gradmesh/mpi/topology"
)

var appgDefinition = Definition{
	Name:         "appg",
	Summary:      "asynchronous push-pull gradient tracking: no node ever waits",
	Promise:      "the exact optimum at a linear rate, whatever the nodes' speeds",
	Asynchronous: true, NeedsSmooth: true, Exact: true,
	Tunable: true, Rescalable: true, SharesCores: true,
	Topology:   "log",
	Iterations: 100_000,
	Keys:       []string{"step", "precondition", "window", "sum-y", "step-spread", "start-spread"},
	Limits:     checkStartSpread,
	Defaults:   appgDefaults,
	New:        newAPPG,
	newSparse:  func(n Node) Method { return &appg{tracking: newTracking(n, massWords)} },
}

func appgDefaults(o *Options, p Problem, g *topology.Graph) {
	o.SumY = cmp.Or(o.SumY, "after")
	// Turns pay even where mixing needs none, as each steps on a fresher gradient.
	// That takes rows enough to cut into parts.
	const rowsForParts = 1024
	fewestTurns := 1
	if p.Rows >= rowsForParts {
		fewestTurns = min(1+p.Nodes, 3)
	}
	o.defaultTracking(p, g, fewestTurns)
}

// appg is Algorithm 1 of Zhang and You, "Fully Asynchronous Distributed
// Optimization with Linear Convergence in Directed Networks".
//
// Its invariant is that the shares of y, whether in a buffer or in flight, add
// up to the nodes' g. A share lost or doubled would move the fixed point.
type appg struct {
	tracking
	// message is used only if the network lends no drafts.
	message []float64
	turn    int
}

func newAPPG(n Node) Method {
	return &appg{tracking: newTracking(n, 0)}
}

func (m *appg) Step(int) {
	for last := false; !last; {
		last = m.Turn()
	}
}

func (m *appg) Turn() (last bool) {
	if m.started == 0 {
		m.start()
		early := slices.Clone(m.buffer[len(m.x):])
		m.broadcast(0)
		floats.Add(m.buffer[len(m.x):], early)
		return true
	}

	// Line 1, and (2): x ← avg(𝒳).
	m.Serve()
	floats.ScaleTo(m.x, 1/m.messages, m.buffer[:len(m.x)])
	m.messages = 0

	// (2): y ← sum(𝒴) + ∇f_i(x) − g. A share that comes during the gradient would
	// otherwise lie idle for a turn. Its x̃ waits for the next mean.
	fresh, old := m.refresh(m.turn)
	if m.Options.SumY != "before" {
		m.Serve()
	}
	m.track(fresh, old)

	// (2): x̃ ← x − γy, and line 3.
	m.broadcast(m.step)
	m.turn = (m.turn + 1) % m.Options.Window
	return m.turn == 0
}

func (m *appg) Serve() {
	for _, words := m.Net.Poll(); words != nil; _, words = m.Net.Poll() {
		m.hear(words)
	}
}

// broadcast never waits. The node keeps the share that a busy link cannot take,
// so that no slow neighbour gathers more of y than it can use.
func (m *appg) broadcast(step float64) {
	// A stretch at a time stays in the cache while the node hears its own message.
	const stretch = 1024
	direction, xs, ys := m.direction(step), m.buffer[:len(m.x)], m.buffer[len(m.x):]
	message := m.draft()
	for from := 0; from < len(m.y); from += stretch {
		to := min(from+stretch, len(m.y))
		x, y := m.compose(message, direction, step, from, to)
		if copy(ys[from:], y); m.messages == 0 {
			copy(xs[from:], x)
		} else {
			floats.Add(xs[from:][:len(x)], x)
		}
	}
	m.messages++
	for _, to := range m.Graph.Out(m.ID) {
		if m.Net.Busy(to) {
			floats.Add(ys, message[len(m.x):])
		} else {
			m.Net.Send(to, message)
		}
	}
}

// drafter is a Network that lends the room for a message, and then sends it to
// any number of neighbours without a copy.
type drafter interface{ Draft(size int) []float64 }

// draft is room for the node's next message.
func (m *appg) draft() []float64 {
	if net, ok := m.Net.(drafter); ok {
		return net.Draft(len(m.buffer))
	}
	if m.message == nil {
		m.message = make([]float64, len(m.buffer))
	}
	return m.message
}

func (m *appg) Restart(x, gradient []float64) {
	m.tracking.Restart(x, gradient)
	copy(m.buffer, m.x)
	copy(m.buffer[len(x):], m.y)
	m.messages = 1
}

func (m *appg) Persist(s Store) {
	m.tracking.Persist(s)
	s.Floats("buffer", m.buffer)
	s.Float("messages", &m.messages)
}
