package linesearch

import (
	"math"
	"testing"

	"pgregory.net/rapid"
)

func TestAStepIsCutUntilTheFunctionFalls(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		// The parabola is least at that length, and overflows beyond a thousand times it.
		best := math.Pow(10, rapid.Float64Range(-20, 2).Draw(t, "exponent"))
		got := Backtrack(-2*best, 0, func(length float64) (float64, float64) {
			if length > 1000*best {
				return math.NaN(), math.NaN()
			}
			return length * (length - 2*best), 2 * (length - best)
		})
		if best > 0.51 && got != 1 || !(min(1, best/5) <= got && got < 2*best) {
			t.Fatalf("the length is %g, and the best %g", got, best)
		}
	})
}

func TestWithinRoundingTheSlopeDecides(t *testing.T) {
	for slope, want := range map[float64]float64{0: 1, 5: 0} {
		if got := Backtrack(-1, 1e-3, func(float64) (float64, float64) { return 1e-4, slope }); got != want {
			t.Errorf("with a slope of %g there, the length is %g", slope, got)
		}
	}
}

func TestNoStepIsTriedUphill(t *testing.T) {
	for _, slope := range []float64{0, 1, math.NaN(), math.Inf(-1)} {
		if got := Backtrack(slope, 0, func(float64) (float64, float64) { return -1, 0 }); got != 0 {
			t.Errorf("with a slope of %g, the length is %g", slope, got)
		}
	}
}
