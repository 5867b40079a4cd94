package method

import (
	"cmp"
	"errors"
	"math"

	"gradmesh/kernels/compress"
	"gradmesh/mpi/topology"
)

var dimixDefinition = Definition{
	Name:            "dimix",
	Summary:         "gradient descent whose mixing fades, which averages out the noise of compression",
	Promise:         closesMostOfTheGap,
	NeedsUndirected: true,
	Topology:        expander,
	Iterations:      scheduledIterations,
	Keys:            []string{"step", "step-offset", "output", "batch", "edges", "compressor", "coordinates", "bits", "consensus-step"},
	Limits: func(o Options) error {
		if o.Compressor == "top-k" {
			return errors.New("compressor top-k is biased; choose rand-k, quantize or none")
		}
		return checkCompressor(o)
	},
	Defaults: dimixDefaults,
	New: func(n Node) Method {
		m := &dimix{descent: newDescent(n), w: n.Graph.Metropolis(n.ID), q: n.compressor(compress.UnbiasedRandK)}
		if n.Options.Edges > 0 {
			m.edges = newDrawnEdges(n)
		}
		return m
	},
}

func dimixDefaults(o *Options, p Problem, g *topology.Graph) {
	// noise is about the variance of Q(x) over ‖x‖².
	noise := 1/o.defaultCompressor(p, "quantize", "rand-k") - 1
	if o.Bits != 0 {
		noise = math.Ldexp(16, -2*o.Bits)
	}
	o.Output = cmp.Or(o.Output, "k-mean")
	if o.Step == 0 {
		o.StepOffset = cmp.Or(o.StepOffset, 2*p.halfLife(1))
		// Nodes disagree by about α over the gap, and α hardly falls. So it is
		// small, unless it has noise to hold in check.
		alpha := 0.25 * (1 + 2*noise) * math.Sqrt(g.MixingGap()*o.drawnShare(g)) * p.safeStep(o.Batch)
		o.Step = alpha * math.Pow(o.StepOffset+1, 0.25)
	}
	o.ConsensusStep = cmp.Or(o.ConsensusStep, math.Pow(o.StepOffset+1, 0.75)/(1+10*noise))
}

// dimix is the method of Reisizadeh, Touri and Mohajer, "DIMIX: Diminishing
// Mixing for Sloppy Agents".
type dimix struct {
	descent
	w     topology.Weights
	q     compress.Compressor
	edges *drawnEdges // nil if every link is used
}

func (m *dimix) Step(k int) {
	t := m.Options.StepOffset + float64(k)
	root := math.Sqrt(math.Sqrt(t))
	alpha, beta := m.Options.Step/root, min(1, m.Options.ConsensusStep*root/t)

	neighbours := m.Graph.Out(m.ID)
	if m.edges != nil {
		neighbours = m.edges.draw(m.streams, k)
		m.edges.metropolis(&m.w)
	}

	// x ← (1 − β)x + β Σ W_ij Q(x_j) − αβ∇f. A node's own x needs no Q.
	if len(neighbours) > 0 {
		m.sendTo(neighbours, m.q.Encode(m.x, m.streams.open(forMessage, m.ID, k)))
	}
	for c, g := range m.gradient(k) {
		m.x[c] += beta * ((m.w.Self-1)*m.x[c] - alpha*g)
	}
	for slot, j := range neighbours {
		m.q.AddTo(m.x, beta*m.w.Neighbours[slot], m.Net.Receive(j), m.streams.open(forMessage, j, k))
	}
	m.record(k, alpha*beta)
}
