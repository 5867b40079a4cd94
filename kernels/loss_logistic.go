package kernels

// Logistic is log(1 + exp(z)) − yz, with y 0 or 1: the softmax of the logits 0 and z.
const Logistic Loss = "logistic"

var logisticLoss = Family{
	name: Logistic, labels: twoClasses, smooth: true, simd: "softmax",
	DevianceFactor: 2,
	slopes: func(z, labels []float64, weight float64) (sum float64) {
		for r, y := range labels {
			pair := [2]float64{0, z[r]}
			sum += softmaxSlopes(pair[:], int(y), weight)
			z[r] = pair[1]
		}
		return sum
	},
}
