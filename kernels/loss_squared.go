package kernels

// Squared is (z − y)².
const Squared Loss = "squared"

var squaredLoss = Family{
	name: Squared, labels: numbers, smooth: true, quadratic: true, simd: "squared",
	ResidualPower: 2, DevianceFactor: 1,
	slopes: func(z, labels []float64, weight float64) (sum float64) {
		for r, y := range labels {
			residual := z[r] - y
			z[r] = 2 * weight * residual
			sum += residual * residual
		}
		return sum
	},
	curvature: func(_, _ float64) float64 { return 2 },
}
