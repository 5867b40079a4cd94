package kernels

import "math"

// Huber is r² while r = z − y is within ±δ, and 2δ|r| − δ² beyond. [LinearConfig] has δ.
const Huber Loss = "huber"

// huberFlatness is the share of its bound that stands for the curvature beyond δ.
// With none at all, Newton's step could not tell how far a slope leads.
const huberFlatness = 1e-8

const huberDelta = 1

var huberLoss = huberWith(huberDelta)

func huberWith(delta float64) Family {
	// This is the weight of iteratively reweighted least squares.
	bound := func(z, y float64) float64 { return 2 * delta / max(delta, math.Abs(z-y)) }
	return Family{
		name: Huber, labels: numbers, smooth: true, simd: "huber",
		DefaultDelta: huberDelta, withDelta: huberWith,
		slopes: func(z, labels []float64, weight float64) (sum float64) {
			for r, y := range labels {
				residual := z[r] - y
				clipped := max(-delta, min(residual, delta))
				z[r] = 2 * weight * clipped
				sum += clipped * (2*residual - clipped)
			}
			return sum
		},
		curvature: func(z, y float64) float64 {
			if math.Abs(z-y) > delta {
				return huberFlatness * bound(z, y)
			}
			return 2
		},
		bound:    bound,
		steepest: func(_, _ float64) float64 { return 2 },
	}
}
