package method

import (
	"gonum.org/v1/gonum/floats"

	"gradmesh/kernels"
)

var pusdLCDefinition = Definition{
	Name:            "pusd-lc",
	Summary:         "pusd with less communication: only edges with an active end are used",
	Promise:         closesMostOfTheGap,
	NeedsUndirected: true, SharesCores: true, Intermittent: true,
	Topology:   expander,
	Iterations: scheduledIterations,
	Keys:       scheduled("p", "box", "ball"),
	Defaults:   pusdDefaults,
	New:        newPUSDLC,
}

// pusdLC is Algorithm 2 of the PUSD paper. Every node can tell who is active, so
// an idle one needs no time window to learn who will write to it.
type pusdLC struct {
	descent
	set      kernels.Set
	partners []int
	pull     []float64
}

func newPUSDLC(n Node) Method {
	return &pusdLC{
		descent:  newDescent(n),
		set:      n.Options.Constraint(),
		partners: make([]int, 0, len(n.Graph.Out(n.ID))),
		pull:     make([]float64, len(n.Start)),
	}
}

func (m *pusdLC) Step(k int) {
	eta, active := m.eta(k), m.Active(m.ID, k)

	// Lines 7, 8 and 14: u ← Π(x − ηg) if the node is active. u takes x's place.
	if active {
		floats.AddScaled(m.x, -eta, m.gradient(k))
		if m.set != nil {
			m.set.Project(m.x)
		}
	}

	// Lines 9 to 11 and 16: x ← Σ a_ij u_j, over the edges with an active end.
	partners := m.partners[:0]
	for _, j := range m.Graph.Out(m.ID) {
		if active || m.Active(j, k) {
			partners = append(partners, j)
			m.Net.Send(j, m.x)
		}
	}
	clear(m.pull)
	self := 1.0
	for _, j := range partners {
		a := 1 / float64(2*m.largerDegree(len(partners), j, k)) // equation (16)
		floats.AddScaled(m.pull, a, m.Net.Receive(j))
		self -= a
	}
	floats.AddScaledTo(m.x, m.pull, self, m.x)
	m.record(k, eta)
}

// largerDegree is the larger of own and j's degree in round k's subgraph.
func (m *pusdLC) largerDegree(own, j, k int) int {
	neighbours := m.Graph.Out(j)
	if len(neighbours) <= own || m.Active(j, k) {
		return max(own, len(neighbours))
	}
	degree := 0
	for _, l := range neighbours {
		if m.Active(l, k) {
			degree++
		}
	}
	return max(own, degree)
}
