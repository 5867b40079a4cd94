package method

import (
	"iter"
	"math/rand/v2"
	"slices"
	"testing"

	"gradmesh/jobs/internal/splitmix"
	"gradmesh/kernels"
	"gradmesh/mpi/topology"
)

// script describes a run on an in-memory network, in which the seed decides who
// runs next and when each message arrives. Zero fields take defaults.
type script struct {
	method   string
	topology string
	options  Options
	// objectives has one for each node.
	objectives []kernels.Objective
	problem    Problem
	seed       uint64
	// order reseeds the scheduler, and leaves the method's own choices alone.
	order uint64
	// speeds are the nodes' chances, at most 1, of using a turn.
	speeds []float64
}

// cluster is a script under way.
type cluster struct {
	t       testing.TB
	graph   *topology.Graph
	options Options
	nodes   []*scriptedNode
	random  *rand.Rand
	flight  []letter
	// sent and words count all messages; mostInFlight is the most that were sent
	// and not yet taken.
	sent, taken, words, mostInFlight int
}

type letter struct {
	from, to int
	words    []float64
}

// scriptedNode is a node's Network, and the coroutine that runs its Method.
type scriptedNode struct {
	*cluster
	Method
	given   Node
	speed   float64
	steps   int
	inbox   []letter
	waiting func() bool
	pause   func(struct{}) bool
}

func (s script) start(t testing.TB) *cluster {
	t.Helper()
	definition, ok := Lookup(s.method)
	if !ok {
		t.Fatalf("no method %q", s.method)
	}
	if s.topology == "" {
		s.topology = definition.Topology
	}
	graph, err := topology.New(s.topology, len(s.objectives), s.seed)
	if err != nil {
		t.Fatal(err)
	}
	s.problem.Nodes, s.problem.Dim = graph.Size(), s.objectives[0].Dim()
	if s.problem.Iterations == 0 {
		s.problem.Iterations = definition.Iterations
	}
	definition.Defaults(&s.options, s.problem, graph)
	if err := definition.Check(s.options); err != nil {
		t.Fatal(err)
	}
	c := &cluster{t: t, graph: graph, options: s.options, random: rand.New(rand.NewPCG(s.seed, s.order))}
	for id, f := range s.objectives {
		n := &scriptedNode{cluster: c, speed: 1}
		if s.speeds != nil {
			n.speed = s.speeds[id]
		}
		n.given = Node{
			ID: id, Graph: graph, Net: n, F: f, Start: make([]float64, f.Dim()), Seed: s.seed,
			Active: s.active, Options: s.options, Problem: s.problem,
		}
		n.Method = definition.New(n.given)
		c.nodes = append(c.nodes, n)
	}
	return c
}

func (s script) active(node, k int) bool {
	coin := float64(splitmix.Hash(splitmix.Hash(splitmix.Hash(s.seed)+uint64(node))+uint64(k))>>11) / (1 << 53)
	return s.options.P == 0 || coin < s.options.P
}

// run goes on until every node has done so many iterations or, for a Server,
// until the fastest has. It then drains the network. A deadlock fails the test.
func (c *cluster) run(iterations int) {
	c.t.Helper()
	turns := make([]func() (struct{}, bool), len(c.nodes))
	stepping, ending := len(c.nodes), false
	for id, n := range c.nodes {
		turns[id], _ = iter.Pull(func(pause func(struct{}) bool) {
			n.pause = pause
			for n.steps < iterations && !ending {
				n.Step(n.steps + 1)
				n.steps++
				pause(struct{}{})
			}
			_, ending = n.Method.(Server)
			stepping--
		})
	}
	ended := make([]bool, len(c.nodes))
	for idle := 0; stepping > 0 || c.sent > c.taken; {
		if c.deliver() {
			continue
		}
		id := c.random.IntN(len(c.nodes))
		n := c.nodes[id]
		server, serves := n.Method.(Server)
		switch {
		case n.speed < 1 && c.random.Float64() >= n.speed:
		case !ended[id] && (n.waiting == nil || !n.waiting()):
			_, alive := turns[id]()
			ended[id], idle = !alive, 0
		case ended[id] && serves && len(n.inbox) > 0:
			server.Serve()
			idle = 0
		default:
			if idle++; idle > 100_000 {
				c.t.Fatalf("deadlock: %d nodes wait, %d messages are not taken", stepping, c.sent-c.taken)
			}
		}
	}
}

// deliver may move one message to its inbox: any message, the likelier the more
// there are.
func (c *cluster) deliver() bool {
	i := c.random.IntN(len(c.flight) + len(c.nodes))
	if i >= len(c.flight) {
		return false
	}
	l := c.flight[i]
	c.flight[i] = c.flight[len(c.flight)-1]
	c.flight = c.flight[:len(c.flight)-1]
	c.nodes[l.to].inbox = append(c.nodes[l.to].inbox, l)
	return true
}

// outputs has a copy of each node's answer.
func (c *cluster) outputs() (all [][]float64) {
	for _, n := range c.nodes {
		all = append(all, slices.Clone(n.Output()))
	}
	return all
}

// model is the mean of the answers.
func (c *cluster) model() []float64 {
	mean := make([]float64, len(c.nodes[0].Output()))
	for _, n := range c.nodes {
		for i, v := range n.Output() {
			mean[i] += v / float64(len(c.nodes))
		}
	}
	return mean
}

func (n *scriptedNode) Send(to int, words []float64) {
	if _, linked := slices.BinarySearch(n.graph.Out(n.given.ID), to); !linked || len(words) == 0 {
		panic("a message must have words and follow a link")
	}
	l := letter{from: n.given.ID, to: to, words: slices.Clone(words)}
	if _, reorder := n.Method.(Server); reorder {
		n.flight = append(n.flight, l)
	} else {
		n.nodes[to].inbox = append(n.nodes[to].inbox, l)
	}
	n.sent, n.words = n.sent+1, n.words+len(words)
	n.mostInFlight = max(n.mostInFlight, n.sent-n.taken)
}

func (n *scriptedNode) Busy(to int) bool {
	mine := func(l letter) bool { return l.from == n.given.ID && l.to == to }
	return slices.ContainsFunc(n.flight, mine) || slices.ContainsFunc(n.nodes[to].inbox, mine)
}

func (n *scriptedNode) Poll() (from int, words []float64) {
	if len(n.inbox) == 0 {
		return 0, nil
	}
	l := n.take(0)
	return l.from, l.words
}

func (n *scriptedNode) Await() { n.wait(func() bool { return len(n.inbox) == 0 }) }

func (n *scriptedNode) Receive(from int) []float64 {
	oldest := func() int { return slices.IndexFunc(n.inbox, func(l letter) bool { return l.from == from }) }
	n.wait(func() bool { return oldest() < 0 })
	return n.take(oldest()).words
}

func (n *scriptedNode) wait(while func() bool) {
	if while() {
		n.waiting = while
		n.pause(struct{}{})
		n.waiting = nil
	}
}

func (n *scriptedNode) take(i int) letter {
	l := n.inbox[i]
	n.inbox = slices.Delete(n.inbox, i, i+1)
	n.taken++
	return l
}

// memoryStore is a checkpoint. It saves until restoring is set.
type memoryStore struct {
	saved     map[string][]float64
	restoring bool
}

func (s *memoryStore) Floats(name string, values []float64) {
	if s.restoring {
		copy(values, s.saved[name])
		return
	}
	if _, twice := s.saved[name]; twice {
		panic("saved twice: " + name)
	}
	s.saved[name] = slices.Clone(values)
}

func (s *memoryStore) Float(name string, value *float64) {
	one := []float64{*value}
	s.Floats(name, one)
	*value = one[0]
}

func (s *memoryStore) Int(name string, value *int) {
	f := float64(*value)
	s.Float(name, &f)
	*value = int(f)
}

// state is what the node would write to a checkpoint.
func (n *scriptedNode) state() map[string][]float64 {
	store := &memoryStore{saved: map[string][]float64{}}
	n.Persist(store)
	return store.saved
}

// restart replaces every Method by a new one that has read its checkpoint.
func (c *cluster) restart(definition Definition) {
	for _, n := range c.nodes {
		store := &memoryStore{saved: n.state(), restoring: true}
		n.Method = definition.New(n.given)
		n.Persist(store)
	}
}
