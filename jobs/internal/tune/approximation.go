package tune

import "gradmesh/kernels"

// approximation is a way to summarize the Hessian, as numbers that add over the nodes.
type approximation interface {
	size() int
	// measure writes a node's part at x, and returns the multiply-adds it took.
	measure(model *kernels.Linear, x, out []float64) float64
	// invert adds the penalty to a mean of measures, and inverts that.
	invert(mean []float64) Preconditioner
	invertWork() float64
}

const (
	// largestMatrix is the order of the largest matrix that is factored. Every node
	// keeps a few copies, of 12 MB each.
	largestMatrix = 1200
	// rowsPerColumn is the rows sampled for each column of the whole Hessian. Its
	// eigenvalues are then right to within about 2/√60, a quarter.
	rowsPerColumn = 60
	// kroneckerThinning divides that sample for a product, which is rough anyway.
	kroneckerThinning = 4
	// fewestRows is the least that one node samples, so that its rare rows are among them.
	fewestRows = 256
)

func chooseApproximation(c Config) approximation {
	features := c.Dim / c.Outputs
	budget := func(columns int) int { return max(fewestRows, rowsPerColumn*columns/c.Nodes) }
	switch {
	case c.Dim <= largestMatrix:
		return newWholeHessian(features, c.Outputs, budget(c.Dim), c.Penalty)
	case Factors(features):
		return kroneckerHessian{features, c.Outputs, budget(features / kroneckerThinning), c.Penalty}
	}
	return diagonalHessian{c.Dim, c.Outputs, c.Penalty}
}

// Factors reports that the preconditioner for so many features undoes their units and correlations.
func Factors(features int) bool { return features <= largestMatrix }

func packedSize(order int) int { return order * (order + 1) / 2 }

// diagonalHessian is the Hessian's diagonal.
type diagonalHessian struct {
	dim, outputs int
	penalty      func(i, j int) float64
}

// diagonalTrust is the part of the diagonal that counts. With more features than
// rows, most directions have the penalty's curvature alone, and the whole
// diagonal would slow them.
const diagonalTrust = 0.02

func (h diagonalHessian) size() int { return h.dim }

func (h diagonalHessian) measure(model *kernels.Linear, x, out []float64) float64 {
	model.HessianDiagonal(x, out)
	return model.Work()
}

func (h diagonalHessian) invert(mean []float64) Preconditioner {
	inverse := make(diagonal, len(mean))
	for i, curvature := range mean {
		// A weight that F does not depend on stays where it is.
		if curvature = diagonalTrust*curvature + h.penalty(i/h.outputs, i/h.outputs); curvature > 0 {
			inverse[i] = 1 / curvature
		}
	}
	return inverse
}

func (h diagonalHessian) invertWork() float64 { return float64(h.dim) }

type diagonal []float64

func (d diagonal) Apply(dst, src []float64) {
	for i, weight := range d {
		dst[i] = weight * src[i]
	}
}

func (d diagonal) Work() float64 { return float64(len(d)) }
