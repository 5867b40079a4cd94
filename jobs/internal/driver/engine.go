package driver

import "gradmesh/jobs/internal/collective"

// Engine is one node's machine: an MPI rank, or a coroutine of the simulator.
// Packages mpi and sim document the calls.
type Engine interface {
	collective.Engine
	wire
	clock
}

type wire interface {
	Draft(size int) []float64
	Send(channel, to int, words []float64)
	Busy(channel, to int) bool
	Poll(channel int) (from int, words []float64, sent float64)
	Await(channel int)
	Receive(channel, from int) (words []float64, sent float64)
}

// clock's times are in seconds.
type clock interface {
	Now() float64
	// Spend tells the engine of so many multiply-adds, just done.
	Spend(work float64)
	Sleep(until float64)
	Idle(until float64)
}

// Machine is what differs between the engines, besides their calls.
type Machine struct {
	// Oversubscribed says that nodes share cores.
	Oversubscribed bool
	// SnapshotWords bounds one node's copies of its models for the history.
	SnapshotWords int
	// PreconditionerBytes bounds that of each wide model.
	PreconditionerBytes float64
	// Checkpoints asks for periodic ones, and for the nodes' states at a limit.
	// Without it, states are saved only when the job is interrupted.
	Checkpoints bool
	// RealTime says that someone waits for what is done before and after the solve.
	RealTime bool
	// TunerOverhead is the share by which a simulation raises the price of the tuner's work.
	TunerOverhead float64
}
