package predict

import (
	"math"

	"gradmesh/data/trace"
	"gradmesh/kernels"
)

// family is how a regression's output z, with its offset, bears on the label y.
type family struct {
	mean func(z float64) float64
	// deviance is nil for a loss that has none.
	deviance func(z, y float64) float64
}

func familyOf(m trace.Model) family {
	identity := func(z float64) float64 { return z }
	switch kernels.Loss(m.Loss) {
	case kernels.Squared:
		return family{identity, func(z, y float64) float64 { return (z - y) * (z - y) }}
	case kernels.Poisson:
		return family{math.Exp, poissonDeviance}
	}
	return family{mean: identity}
}

// poissonDeviance is 2(y ln(y/μ) − y + μ) with μ = e^z, in a form that keeps its
// digits for large counts. It is NaN for a negative y.
func poissonDeviance(z, y float64) float64 {
	if y == 0 {
		return 2 * math.Exp(z)
	}
	excess := z - math.Log(y)
	return 2 * y * (math.Expm1(excess) - excess)
}
