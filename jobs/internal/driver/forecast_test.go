package driver

import (
	"math"
	"testing"
)

func TestTheForecastWaitsForASteadyRate(t *testing.T) {
	steady := func(seconds float64) float64 { return math.Pow(10, -seconds/10) }
	for name, c := range map[string]struct {
		relative     func(seconds float64) float64
		checks       int
		shareOfLimit float64
		want         string
	}{
		"too few checks": {steady, 4, 0.001, "6%"},
		"a steady rate":  {steady, 20, 0.001, "33%, about 40s left"},
		"a near limit":   {steady, 20, 0.8, "80%, about 5s left"},
		"a halt":         {func(seconds float64) float64 { return steady(min(seconds, 14)) }, 20, 0.001, "23%"},
		"tol is met":     {steady, 70, 0.001, "99%"},
		"no checks":      {steady, 0, 0.25, "25%"},
	} {
		var f forecast
		for i := 1; i <= c.checks; i++ {
			f.observe(float64(i), c.relative(float64(i)), 1e-6)
		}
		if got := f.describe(float64(c.checks), c.shareOfLimit, true); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
	if got := new(forecast).describe(10, 0.25, false); got != "25%, about 30s left" {
		t.Errorf("without a goal: %q", got)
	}
}
