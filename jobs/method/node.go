package method

import (
	"gradmesh/kernels"
	"gradmesh/mpi/topology"
)

// Node is all that a method is given.
type Node struct {
	// ID is the node's number in Graph.
	ID    int
	Graph *topology.Graph
	Net   Network
	// F is the node's own f_i. It is a kernels.RowObjective if Problem.Rows
	// is not zero.
	F kernels.Objective
	// Start is the first point, the same on every node. It is read-only.
	Start []float64
	Seed  uint64
	// Active reports whether a node gives its core to this task in round k.
	// Every node gets the same answer, with no message.
	Active func(node, k int) bool
	// Options have their defaults filled in.
	Options Options
	Problem Problem
}

// Problem is what the nodes measure together before the first step. Defaults
// are derived from it.
type Problem struct {
	Nodes, Dim int
	// Rows is the size of the smallest shard, or 0 if the objective has no rows.
	Rows int
	// MeanRows is the mean size, rounded down, of the shards of a data set, or else 0.
	MeanRows int
	// Iterations is the job's limit.
	Iterations int
	// Value and GradNorm are F and the norm of its gradient at the start.
	Value, GradNorm float64
	// LocalGradNorm is the root mean square of the norms of the nodes' gradients
	// at the start.
	LocalGradNorm float64
	// Smoothness and LocalSmoothness estimate the Lipschitz constants of the
	// gradient of F and of the worst f_i. They are 0 for a loss with kinks.
	Smoothness, LocalSmoothness float64
	// Convexity is the penalty's strong convexity, or 0.
	Convexity float64
}
