package sim

import (
	"fmt"
	"math"
	"math/bits"

	"gonum.org/v1/gonum/floats"
)

// collective is one call that all nodes make. They share its result.
type collective struct {
	joined int
	// opener is the first node to bring words to a sum.
	opener int
	// time is the last node's arrival and, once all have joined, the end.
	time     float64
	complete bool
	total    []float64
	gathered [][]byte
	shared   []any
}

// end is when the result is there, or infinity if that is not yet known.
func (c *collective) end() float64 {
	if c == nil || !c.complete {
		return math.Inf(1)
	}
	return c.time
}

// join prices a collective as a binomial tree, up and down.
func (n *Node) join(words int) *collective {
	if n.joining == nil {
		n.joining = new(collective)
	}
	c := n.joining
	n.collective = c
	n.clock += n.costs.MessageCost
	c.time = max(c.time, n.clock)
	if c.joined++; c.joined == len(n.nodes) {
		hops := 2 * bits.Len(uint(len(n.nodes)-1))
		c.time += float64(hops) * (n.costs.Latency + n.costs.MessageCost + n.wireSeconds(words))
		c.complete, n.joining = true, nil
		for _, peer := range n.nodes {
			if peer.wants.collective {
				peer.wakeBy(c.time)
			}
		}
	}
	return c
}

// StartSum begins to add the words over all nodes.
func (n *Node) StartSum(words []float64) {
	c := n.join(len(words))
	if c.total == nil {
		c.total, c.opener = make([]float64, len(words)), n.id
	}
	if len(words) != len(c.total) {
		panic(fmt.Sprintf("the nodes bring sums of unlike lengths: %d from node %d, and %d from node %d", len(c.total), c.opener, len(words), n.id))
	}
	floats.Add(c.total, words)
}

// TestSum returns the total, which is read-only, or nil while it is under way.
func (n *Node) TestSum() []float64 {
	if n.catchUp(); n.collective.end() > n.clock {
		return nil
	}
	return n.finish().total
}

// AwaitSum waits for the total.
func (n *Node) AwaitSum() []float64 { return n.await().total }

// Gather returns every node's bytes on node 0, and nil elsewhere.
func (n *Node) Gather(bytes []byte) [][]byte {
	c := n.join(len(bytes) / 8)
	if c.gathered == nil {
		c.gathered = make([][]byte, len(n.nodes))
	}
	c.gathered[n.id] = bytes
	if n.await(); n.id != 0 {
		return nil
	}
	return c.gathered
}

func (n *Node) await() *collective {
	if !n.collective.complete {
		n.block(math.Inf(1), interest{collective: true})
	}
	n.clock = max(n.clock, n.collective.time)
	return n.finish()
}

func (n *Node) finish() *collective {
	n.finished, n.collective, n.sharedSeen = n.collective, nil, 0
	return n.finished
}

// Share returns compute(), which every node must call at this point with the
// same outcome, as for something derived from the last sum. It runs only once,
// so that thousands of nodes need not each factor and keep the same matrix.
func (n *Node) Share(compute func() any) any {
	c := n.finished
	if n.sharedSeen == len(c.shared) {
		c.shared = append(c.shared, compute())
	}
	n.sharedSeen++
	return c.shared[n.sharedSeen-1]
}
