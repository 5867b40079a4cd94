// Package kernels holds the arithmetic of a job: losses, their gradients and
// curvature, and projections. Every SIMD or BLAS path has a plain Go twin.
package kernels

// Objective is one node's function f_i. The job minimizes the mean of the f_i.
type Objective interface {
	// Dim is the number of variables.
	Dim() int
	// Gradient overwrites grad with a (sub)gradient at x and returns f_i(x).
	Gradient(x, grad []float64) float64
}

// RowObjective is an Objective that sums over rows, so that a few of them
// give an estimate.
type RowObjective interface {
	Objective
	// Rows is the number of rows that the node holds.
	Rows() int
	// BatchGradient is Gradient on the given rows, which may repeat, weighted
	// so that it is unbiased when they are drawn uniformly.
	BatchGradient(x, grad []float64, rows []int) float64
}

// PartObjective is an Objective that can be evaluated a piece at a time, so that
// a node can talk to its neighbours in between.
type PartObjective interface {
	Objective
	// Parts is how many pieces, at most the number wanted, it can be cut into.
	Parts(wanted int) int
	// PartGradient is Gradient for one of so many pieces, which add up to it.
	PartGradient(part, parts int, x, grad []float64) float64
}

// Rows is a shard of data as the kernels read it.
type Rows interface {
	Len() int
	// Features is the number of columns, without an intercept.
	Features() int
	// Row returns the non-zero entries of row i, by rising index. The slices
	// are valid until the next call.
	Row(i int) (index []int32, value []float64)
	// Label is the number of the row's class, from 0, or its target value.
	Label(i int) float64
}

// WeightedRows is Rows that do not all count alike, or whose outputs do not all start from 0.
type WeightedRows interface {
	Rows
	// Weight multiplies the row's loss.
	Weight(i int) float64
	// Offset is added to the row's output.
	Offset(i int) float64
}

// Weighted returns rows, with weights of 1 and offsets of 0 if they have none.
func Weighted(rows Rows) WeightedRows {
	if weighted, ok := rows.(WeightedRows); ok {
		return weighted
	}
	return plainRows{rows}
}

type plainRows struct{ Rows }

func (plainRows) Weight(int) float64 { return 1 }
func (plainRows) Offset(int) float64 { return 0 }
