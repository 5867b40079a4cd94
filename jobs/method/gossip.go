package method

import (
	"gonum.org/v1/gonum/floats"

	"gradmesh/kernels/compress"
	"gradmesh/mpi/topology"
)

// expander is the default undirected graph. Its nodes have one degree, of about
// 2 log₂ n, and it mixes fast at any size.
const expander = "two-way:log"

// maxStaleness is the number of steps that a node takes with a request unanswered
// before it waits. Methods that track no gradient need such a bound on delay:
// nodes that run on alone only fit their own rows.
const maxStaleness = 8

// sendToAll sends words to every out-neighbour.
func (n *Node) sendToAll(words []float64) { n.sendTo(n.Graph.Out(n.ID), words) }

func (n *Node) sendTo(neighbours []int, words []float64) {
	for _, j := range neighbours {
		n.Net.Send(j, words)
	}
}

// gossip is one round of v ← Σ w_ij v_j.
func (n *Node) gossip(v []float64, w topology.Weights) {
	n.sendToAll(v)
	floats.Scale(w.Self, v)
	for slot, j := range n.Graph.In(n.ID) {
		floats.AddScaled(v, w.Neighbours[slot], n.Net.Receive(j))
	}
}

// pull is one round that sets dst to Σ w_ij (v_j − v_i), which is (W − I)v. In
// this form it is exactly 0 at consensus, so a running sum of it does not drift.
func (n *Node) pull(dst, v []float64, w topology.Weights) {
	n.sendToAll(v)
	clear(dst)
	for slot, j := range n.Graph.In(n.ID) {
		weight := w.Neighbours[slot]
		for c, theirs := range n.Net.Receive(j) {
			dst[c] += weight * (theirs - v[c])
		}
	}
}

// compressor makes the compressor that the options name. Methods differ in how
// they scale rand-k.
func (n *Node) compressor(randK func(dim, k int) compress.Compressor) compress.Compressor {
	dim := len(n.Start)
	switch n.Options.Compressor {
	case "rand-k":
		return randK(dim, n.Options.Coordinates)
	case "top-k":
		return compress.TopK(dim, n.Options.Coordinates)
	case "quantize":
		return compress.Quantizer(dim, n.Options.Bits)
	}
	return compress.None(dim)
}
