// Package topology builds the graphs that say which node talks to which, and
// their mixing weights. It is pure Go and knows nothing of MPI.
package topology

import (
	"fmt"
	"slices"
	"sync"
)

// LinkWindow is how many messages may be on a link before it is busy, on every
// engine. With two, a sender need not hear that one was taken before it sends the next.
const LinkWindow = 2

// Graph is a strongly connected graph on the nodes 0 to Size()-1. It never
// changes, so nodes may share one. Callers only read the slices it returns.
type Graph struct {
	name       string
	out, in    [][]int
	undirected bool
	pairs      func() [][2]int
	gap        func() float64
}

// newGraph takes over out, whose lists may hold repeats and the node itself.
func newGraph(name string, out [][]int) *Graph {
	for i, to := range out {
		slices.Sort(to)
		out[i] = slices.DeleteFunc(slices.Compact(to), func(j int) bool { return j == i })
	}
	g := &Graph{name: name, out: out, in: reversed(out)}
	if g.undirected = slices.EqualFunc(g.out, g.in, slices.Equal); g.undirected {
		g.in = g.out
	}
	g.pairs = sync.OnceValue(func() [][2]int {
		return slices.DeleteFunc(g.Edges(), func(e [2]int) bool { return e[0] > e[1] })
	})
	g.gap = sync.OnceValue(g.estimateGap)
	return g
}

// Size is the number of nodes.
func (g *Graph) Size() int { return len(g.out) }

// Name is the name that the graph was built from.
func (g *Graph) Name() string { return g.name }

// Out lists the nodes that i sends to, in rising order and without i.
func (g *Graph) Out(i int) []int { return g.out[i] }

// In lists the nodes that send to i, in rising order and without i.
func (g *Graph) In(i int) []int { return g.in[i] }

// Undirected reports whether every link has its reverse.
func (g *Graph) Undirected() bool { return g.undirected }

// Edges lists every link as {from, to}, in order. A two-way link appears once
// in each direction.
func (g *Graph) Edges() [][2]int {
	var edges [][2]int
	for i, to := range g.out {
		for _, j := range to {
			edges = append(edges, [2]int{i, j})
		}
	}
	return edges
}

// Pairs lists each edge of an undirected graph once, as {i, j} with i < j.
func (g *Graph) Pairs() [][2]int { return g.pairs() }

// reversed turns every link round. Its lists come out sorted.
func reversed(out [][]int) [][]int {
	degree := make([]int, len(out))
	for _, to := range out {
		for _, j := range to {
			degree[j]++
		}
	}
	in := make([][]int, len(out))
	for j := range in {
		in[j] = make([]int, 0, degree[j])
	}
	for i, to := range out {
		for _, j := range to {
			in[j] = append(in[j], i)
		}
	}
	return in
}

// hops is the length of the shortest path from start to each node, or -1.
func hops(links [][]int, start int) []int {
	distance := slices.Repeat([]int{-1}, len(links))
	distance[start] = 0
	for queue := []int{start}; len(queue) > 0; queue = queue[1:] {
		for _, j := range links[queue[0]] {
			if distance[j] < 0 {
				distance[j] = distance[queue[0]] + 1
				queue = append(queue, j)
			}
		}
	}
	return distance
}

func (g *Graph) checkConnected() error {
	from, to := 0, slices.Index(hops(g.out, 0), -1)
	if to < 0 {
		from, to = slices.Index(hops(g.in, 0), -1), 0
	}
	if from < 0 {
		return nil
	}
	return fmt.Errorf("not strongly connected: no path leads from node %d to node %d", from, to)
}
