package kernels

import "math"

// Softmax is log Σ exp(z_k) − z_y.
const Softmax Loss = "softmax"

var softmaxLoss = Family{
	name: Softmax, labels: manyClasses, smooth: true, simd: "softmax",
	DevianceFactor: 2,
	slopes: func(z, labels []float64, weight float64) (sum float64) {
		classes := len(z) / len(labels)
		for r, y := range labels {
			sum += softmaxSlopes(z[r*classes:][:classes], int(y), weight)
		}
		return sum
	},
}

func softmaxSlopes(z []float64, class int, weight float64) float64 {
	own := z[class]
	peak, rest := exponentiate(z)
	scale, others := weight/(1+rest), 0.0
	// Adding up the other classes avoids the cancellation in p − 1.
	z[class] = 0
	for k := range z {
		z[k] *= scale
		others += z[k]
	}
	z[class] = -others
	return peak - own + math.Log1p(rest)
}

// exponentiate replaces z by exp(z − peak), where peak is its largest value.
// The results add up to 1 + rest.
func exponentiate(z []float64) (peak, rest float64) {
	top := argmax(z)
	peak = z[top]
	for k := range z {
		if k != top {
			z[k] = math.Exp(z[k] - peak)
			rest += z[k]
		}
	}
	z[top] = 1
	return peak, rest
}

// argmax returns the first position of the largest value.
func argmax(z []float64) int {
	top := 0
	for k, v := range z {
		if v > z[top] {
			top = k
		}
	}
	return top
}
