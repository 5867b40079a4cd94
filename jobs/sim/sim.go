// Package sim is a network in virtual time. Each node is a coroutine with a
// clock of its own, and the one that is furthest behind runs next. Nothing
// sleeps, and the same seed gives the same run, bit for bit.
package sim

import (
	"container/heap"
	"fmt"
	"iter"
	"math"
	"math/rand/v2"
	"runtime/debug"
)

// machine is what the nodes share.
type machine struct {
	costs Costs
	nodes []*Node
	queue queue
	// spare has the buffers of taken messages, by the bit length of their size.
	spare [64][]*payload
	// joining is the collective call that some nodes have yet to make.
	joining *collective
	// panicked describes the first panic of a node.
	panicked error
}

// Node is one node's view of the machine. Only its own coroutine may use it.
type Node struct {
	*machine
	id     int
	clock  float64
	random *rand.Rand
	// secondsPerWork is the node's own speed.
	secondsPerWork float64
	// linkFree is when the node's last message will have left.
	linkFree float64

	inbox []message
	// lent is the last message that was taken, and draft the next to be sent.
	lent, draft *payload

	// collective is the call that the node is in, and finished the one before.
	collective, finished *collective
	sharedSeen           int

	// wake is when the node next runs, and slot its place in the queue, or -1.
	wake float64
	slot int
	// wants says what may bring wake forward.
	wants   interest
	resume  func() (struct{}, bool)
	suspend func(struct{}) bool
}

// stopped unwinds a node that the simulation has left behind.
type stopped struct{}

// Run calls body for each of size nodes, and returns when all have ended. It is
// an error if they wait for each other for ever, or if one panics. The error then
// has that node's number and stack, and the other nodes go no further.
func Run(size int, costs Costs, seed uint64, body func(*Node)) error {
	m := &machine{costs: costs}
	for id := range size {
		n := &Node{machine: m, id: id, random: rand.New(rand.NewPCG(seed, ^uint64(id)))}
		n.secondsPerWork = n.vary(costs.Spread) / costs.Speed
		var stop func()
		n.resume, stop = iter.Pull(func(suspend func(struct{}) bool) {
			defer n.recordPanic()
			n.suspend = suspend
			body(n)
		})
		defer stop()
		m.nodes = append(m.nodes, n)
		heap.Push(&m.queue, n)
	}
	running := size
	for len(m.queue) > 0 {
		n := heap.Pop(&m.queue).(*Node)
		n.clock, n.wants = n.wake, interest{}
		if _, alive := n.resume(); !alive {
			running--
		}
		if m.panicked != nil {
			return m.panicked
		}
	}
	if running > 0 {
		return fmt.Errorf("deadlock: %d of %d simulated nodes wait for something that will never come", running, size)
	}
	return nil
}

// recordPanic runs in the node's coroutine, as its stack is lost once the panic leaves that.
func (n *Node) recordPanic() {
	if cause := recover(); cause != nil && cause != (stopped{}) && n.panicked == nil {
		n.panicked = fmt.Errorf("simulated node %d panicked: %v\n%s", n.id, cause, debug.Stack())
	}
}

// Rank is the node's number, from 0.
func (n *Node) Rank() int { return n.id }

// Size is the number of nodes.
func (n *Node) Size() int { return len(n.nodes) }

// Now is the node's virtual time, in seconds.
func (n *Node) Now() float64 { return n.clock }

// Spend passes the time that so many multiply-adds take.
func (n *Node) Spend(work float64) { n.clock += work * n.secondsPerWork * n.vary(n.costs.Jitter) }

// Sleep passes the time until then.
func (n *Node) Sleep(until float64) { n.clock = max(n.clock, until) }

// Idle is a Sleep that ends early when a message or the total of a sum is there.
func (n *Node) Idle(until float64) {
	want := interest{message: true, channel: anyone, from: anyone, collective: true}
	if len(n.nodes) > 1 { // A lone node's sums may take no time, and its clock must move.
		until = min(until, n.collective.end())
	}
	n.block(min(until, n.firstArrival(anyone)), want)
}

func (n *Node) vary(fraction float64) float64 {
	if fraction == 0 {
		return 1
	}
	return 1 + fraction*(2*n.random.Float64()-1)
}

// catchUp lets the nodes that are behind run first. A node needs that only
// before it asks what has happened by now; one that waits for a named event may
// run ahead, which spares synchronous methods most switches.
func (n *Node) catchUp() {
	if len(n.queue) > 0 && n.queue[0].wake < n.clock {
		n.block(n.clock, interest{})
	}
}

// interest is the events that a blocked node wakes for.
type interest struct {
	message, collective bool
	channel, from       int
}

func (n *Node) block(until float64, wants interest) {
	n.wake, n.wants = max(n.clock, until), wants
	if !math.IsInf(until, 1) {
		heap.Push(&n.queue, n)
	}
	if !n.suspend(struct{}{}) {
		panic(stopped{})
	}
}

// wakeBy makes a blocked node run no later than the given time.
func (n *Node) wakeBy(time float64) {
	if time = max(time, n.clock); time >= n.wake {
		return
	}
	if n.wake = time; n.slot < 0 {
		heap.Push(&n.queue, n)
	} else {
		heap.Fix(&n.queue, n.slot)
	}
}
