package kernels

import (
	"math"
	"slices"
	"testing"
)

// cosh is a loss that only the tests add. Its curvature varies, and it has no SIMD twin.
const cosh Loss = "cosh"

func TestANewLossNeedsOnlyItsDefinition(t *testing.T) {
	if cosh.Check(0) == nil || cosh.Smooth() || cosh.Classifies() {
		t.Fatal("a loss that is not in the table passes for one that is")
	}
	defer func(before []*Family) { lossTable = before }(lossTable)
	lossTable = append(slices.Clip(lossTable), &Family{
		name: cosh, labels: numbers, smooth: true,
		slopes: func(z, labels []float64, weight float64) (sum float64) {
			for r, y := range labels {
				sum += math.Cosh(z[r] - y)
				z[r] = weight * math.Sinh(z[r]-y)
			}
			return sum
		},
		curvature: func(z, y float64) float64 { return math.Cosh(z - y) },
	})
	for _, r := range layouts {
		r.loss, r.intercept = cosh, true
		checkGradients(t, r, 1)
		checkCurvature(t, r, 1)
	}
}

func TestEveryLossFindsItsSIMDTwin(t *testing.T) {
	if len(simdLosses()) == 0 {
		t.Skip("this architecture has no SIMD kernels")
	}
	for _, d := range lossTable {
		if d.simd != "" && !slices.Contains(simdLosses(), d.simd) {
			t.Errorf("%s names the kernel %q, and there are %v", d.name, d.simd, simdLosses())
		}
	}
}
