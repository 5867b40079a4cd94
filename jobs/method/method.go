// Package method holds the decentralized algorithms, one to a file. Each is
// written from the view of one node and sees only a [Network] and an objective:
// MPI, the simulator, clocks, stopping and files belong to the driver in
// package jobs.
package method

// Method is one node's part of an algorithm.
//
// A Method that is not also a [Server] is synchronous. Every node then runs the
// same rounds, and must take in round k each message that was sent to it in
// round k, so that nothing is in flight between rounds.
type Method interface {
	// Step does iteration k, counted from 1.
	Step(k int)
	// Output is the node's answer so far. The caller only reads it.
	Output() []float64
	// Persist names to s all that a new Method needs to carry on from here.
	Persist(s Store)
}

// Server is an asynchronous Method: its nodes count their own iterations.
//
// The driver calls Serve whenever the node is between steps and idle. To stop
// or to checkpoint, it ends the steps and has every node serve until no message
// is in flight. The nodes' states must then be consistent.
type Server interface {
	Method
	// Serve takes all that has arrived and answers what needs an answer. It
	// neither waits nor starts anything new.
	Serve()
}

// Incremental is a Server whose iteration has several turns. The driver does
// them one at a time, in place of Step, so that its sums need not wait for the last.
type Incremental interface {
	Server
	// Turn does the next one, and reports that it has ended the iteration.
	Turn() (last bool)
}

// Searcher is a Stepless Method that can search along any direction. The driver
// gives it Newton's step when it has stopped making progress by itself.
type Searcher interface {
	Method
	// Guide has the next iteration search along a step, which is read-only.
	Guide(step []float64)
}

// Network joins a node to its neighbours. Words travel bit for bit. A received
// slice is valid until the next call of Poll or Receive.
type Network interface {
	// Send copies one or more words and returns at once.
	Send(to int, words []float64)
	// Busy reports that the neighbour has yet to take earlier messages. A node
	// that sends unasked holds back then, which keeps memory bounded.
	Busy(to int) bool
	// Poll takes a message that has arrived, from anyone and in any order, or
	// returns nil words.
	Poll() (from int, words []float64)
	// Await waits until Poll has a message.
	Await()
	// Receive waits for the oldest message from one neighbour and takes it.
	Receive(from int) []float64
}

// Store saves a method's state to a checkpoint, or overwrites the state from
// one. Names are unique in a method and hold letters, digits and underscores.
type Store interface {
	// Floats keeps a vector whose length a new Method already knows.
	Floats(name string, values []float64)
	Float(name string, value *float64)
	Int(name string, value *int)
}
