package method

import (
	"fmt"
	"slices"

	"gradmesh/kernels/compress"
	"gradmesh/mpi/topology"
)

// drawnEdges is a graph that varies in time: in each iteration, so many of an
// undirected graph's edges, every set being as likely as any other.
type drawnEdges struct {
	self   int
	pairs  [][2]int
	subset *compress.Subset
	// drawn has places in pairs, and partners the other ends of the node's own.
	drawn, partners []int
}

func newDrawnEdges(n Node) *drawnEdges {
	pairs := n.Graph.Pairs()
	return &drawnEdges{
		self: n.ID, pairs: pairs, subset: compress.NewSubset(len(pairs), n.Options.Edges),
		partners: make([]int, 0, len(n.Graph.Out(n.ID))),
	}
}

// draw returns the node's partners in iteration k, valid until the next draw.
func (d *drawnEdges) draw(from *streams, k int) []int {
	d.drawn, d.partners = d.subset.Draw(from.open(forPartners, everyone, k)), d.partners[:0]
	for _, e := range d.drawn {
		if i, j := d.pairs[e][0], d.pairs[e][1]; i == d.self || j == d.self {
			d.partners = append(d.partners, i+j-d.self)
		}
	}
	return d.partners
}

// metropolis overwrites w with the weights of the partners in the latest draw.
func (d *drawnEdges) metropolis(w *topology.Weights) {
	w.Self, w.Neighbours = 1, w.Neighbours[:0]
	for _, j := range d.partners {
		degree := 0
		for _, e := range d.drawn {
			if slices.Contains(d.pairs[e][:], j) {
				degree++
			}
		}
		weight := 1 / float64(1+max(degree, len(d.partners)))
		w.Self, w.Neighbours = w.Self-weight, append(w.Neighbours, weight)
	}
}

// drawnShare is about what the drawing of edges, if any, leaves of a graph's mixing.
func (o Options) drawnShare(g *topology.Graph) float64 {
	if o.Edges == 0 {
		return 1
	}
	return min(1, float64(o.Edges)/float64(g.Size()))
}

// checkDrawable serves a method that otherwise takes a directed graph.
func checkDrawable(o Options, g *topology.Graph) error {
	if o.Edges != 0 && !g.Undirected() {
		return fmt.Errorf("edges needs an undirected graph, and %s is directed; try --topology two-way:%[1]s", g.Name())
	}
	return nil
}
