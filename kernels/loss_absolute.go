package kernels

import "math"

// Absolute is |z − y|.
const Absolute Loss = "absolute"

var absoluteLoss = Family{
	name: Absolute, labels: numbers, simd: "absolute",
	ResidualPower: 1,
	slopes: func(z, labels []float64, weight float64) (sum float64) {
		for r, y := range labels {
			residual := z[r] - y
			z[r] = 0
			if residual != 0 {
				z[r] = math.Copysign(weight, residual)
			}
			sum += math.Abs(residual)
		}
		return sum
	},
	curvature: func(_, _ float64) float64 { return 0 },
}
