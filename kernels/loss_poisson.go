package kernels

import (
	"cmp"
	"fmt"
	"math"
)

// Poisson is e^z − yz, with y not negative. Its least value, y − y log y, would
// round away all that a fit of large counts can change. So values leave it out,
// which makes them half the deviance, and [Linear.Floor] has its sum.
const Poisson Loss = "poisson"

// With t = z − log y, what is left is y(e^t − 1 − t). For y = 0, t is z, and the loss e^t.
var poissonLoss = Family{
	name: Poisson, labels: counts, smooth: true, simd: "poisson",
	LogLink: true, VariancePower: 1, DevianceFactor: 2,
	checkLabel: func(y float64) error {
		if y < 0 {
			return fmt.Errorf("label %v is negative, and so no count", y)
		}
		return nil
	},
	least: func(y float64) (z, value float64) {
		if y == 0 {
			return 0, 0
		}
		z = math.Log(y)
		return z, y - y*z
	},
	slopes: func(t, labels []float64, weight float64) (sum float64) {
		for r, y := range labels {
			if y == 0 {
				mean := math.Exp(t[r])
				sum, t[r] = sum+mean, weight*mean
			} else {
				growth := math.Expm1(t[r])
				sum, t[r] = sum+y*(growth-t[r]), weight*y*growth
			}
		}
		return sum
	},
	curvature: poissonMean,
	bound:     poissonBound, steepest: poissonBound,
}

func poissonBound(t, y float64) float64 { return max(y, poissonMean(t, y)) }

func poissonMean(t, y float64) float64 { return cmp.Or(y, 1) * math.Exp(t) }
