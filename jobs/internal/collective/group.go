// Package collective has the calls that all nodes make together: sums, which
// may overlap the method's steps, and the detection of quiescence.
package collective

import (
	"math"
	"math/bits"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"gradmesh/kernels/hugepage"
)

// Engine is the collective calls of an MPI rank or a simulated node. Packages
// mpi and sim document them.
type Engine interface {
	Rank() int
	Size() int
	Now() float64

	StartSum(words []float64)
	TestSum() []float64
	AwaitSum() []float64
	Gather(bytes []byte) [][]byte
	Share(compute func() any) any
}

// Group is all nodes, as one of them sees them. One sum is under way at a time.
// Its total is read-only, and valid until the next sum.
type Group struct {
	engine Engine
	waited *float64
	// size is that of the sum under way, or 0, and started is when the last began.
	size    int
	started float64
	// quickest is the least seconds that a sum has taken, and perWord the least for each word.
	quickest, perWord float64
}

// New makes a Group that adds its seconds of starting sums and waiting for them to waited.
func New(engine Engine, waited *float64) *Group {
	return &Group{engine: engine, waited: waited, quickest: math.Inf(1), perWord: math.Inf(1)}
}

// Rank is the node's number.
func (g *Group) Rank() int { return g.engine.Rank() }

// Size is the number of nodes.
func (g *Group) Size() int { return g.engine.Size() }

// scratch lends the buffers of sums. Engines copy them at once, so all the
// nodes of a simulation can use the same one.
var scratch = sync.Pool{New: func() any { return new([]float64) }}

// Start begins to add over the nodes what fill writes into zeros.
func (g *Group) Start(size int, fill func(words []float64)) {
	buffer := scratch.Get().(*[]float64)
	defer scratch.Put(buffer)
	*buffer = slices.Grow((*buffer)[:0], size)[:size]
	clear(*buffer)
	fill(*buffer)
	g.size, g.started = size, g.engine.Now()
	g.engine.StartSum(*buffer)
	*g.waited += g.engine.Now() - g.started
}

// Test returns the total, or nil while it is under way.
func (g *Group) Test() []float64 { return g.timed(g.engine.TestSum()) }

func (g *Group) timed(total []float64) []float64 {
	if total != nil {
		seconds := g.engine.Now() - g.started
		g.quickest, g.perWord = min(g.quickest, seconds), min(g.perWord, seconds/float64(max(1, g.size)))
		g.size = 0
	}
	return total
}

// Hop estimates the seconds that a message travels, from the quickest sum so far
// as a binomial tree, up and down. A slow node or a busy moment does not raise it.
func (g *Group) Hop() float64 { return g.perHop(g.quickest) }

// Transit estimates the seconds that the words of the sum under way take to get around, likewise.
func (g *Group) Transit() float64 {
	if g.size == 0 {
		return 0
	}
	return g.perWord * float64(g.size)
}

// TimeHop is like Hop for a message of so many words. It waits for a sum of that size.
func (g *Group) TimeHop(words int) float64 {
	g.SumOf(0) // The nodes start together.
	g.Sum(words, func([]float64) {})
	seconds := g.engine.Now() - g.started
	return g.perHop(g.Min(seconds))
}

func (g *Group) perHop(seconds float64) float64 {
	if g.Size() == 1 {
		return 0
	}
	return seconds / float64(2*bits.Len(uint(g.Size()-1)))
}

// Await waits for the total.
func (g *Group) Await() []float64 {
	start := g.engine.Now()
	total := g.timed(g.engine.AwaitSum())
	*g.waited += g.engine.Now() - start
	return total
}

// A Summer returns the total over all nodes of what fill writes into zeros.
type Summer func(size int, fill func(words []float64)) []float64

// Sum is the Summer that waits.
func (g *Group) Sum(size int, fill func(words []float64)) []float64 {
	g.Start(size, fill)
	return g.Await()
}

// SumOf waits for the sums of a few numbers. The caller may keep them.
func (g *Group) SumOf(numbers ...float64) []float64 {
	return slices.Clone(g.Sum(len(numbers), func(words []float64) { copy(words, numbers) }))
}

// MeanOf waits for the mean of a number.
func (g *Group) MeanOf(number float64) float64 { return g.SumOf(number)[0] / float64(g.Size()) }

// Mean is the mean over the nodes of what fill writes. The caller may keep it, for reading.
func (g *Group) Mean(sum Summer, size int, fill func(words []float64)) []float64 {
	total := sum(size, fill)
	return Share(g, func() []float64 { return floats.ScaleTo(hugepage.Floats(size), 1/float64(g.Size()), total) })
}

// From is one node's vector. The caller may keep it, for reading.
func (g *Group) From(sum Summer, node int, vector []float64) []float64 {
	total := sum(len(vector), func(words []float64) {
		if g.Rank() == node {
			copy(words, vector)
		}
	})
	return Share(g, func() []float64 { return slices.Clone(total) })
}

// Each waits for every node's number, and returns them as a total.
func (g *Group) Each(number float64) []float64 {
	return g.Sum(g.Size(), func(words []float64) { words[g.Rank()] = number })
}

// Max waits for the largest of the nodes' numbers.
func (g *Group) Max(number float64) float64 {
	all := g.Each(number)
	return Share(g, func() float64 { return slices.Max(all) })
}

// Min waits for the least of the nodes' numbers.
func (g *Group) Min(number float64) float64 { return -g.Max(-number) }

// Gather returns every node's bytes on node 0, and nil elsewhere.
func (g *Group) Gather(bytes []byte) [][]byte {
	return g.engine.Gather(bytes)
}

// Flag is a word whose total counts the nodes that raise it.
func Flag(raised bool) float64 {
	if raised {
		return 1
	}
	return 0
}
