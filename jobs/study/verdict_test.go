package study

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestTheIntervalIsTheSignTests(t *testing.T) {
	// From a table of the sign test's critical values, two-sided at 10%.
	for seeds, want := range map[int]int{1: 0, 3: 0, 5: 0, 7: 0, 8: 1, 10: 1, 11: 2, 20: 5, 21: 6} {
		if got := outliersAllowed(seeds); got != want {
			t.Errorf("%d seeds allow %d outliers, want %d", seeds, got, want)
		}
	}
}

func TestVerdictsOnACostBesideARivals(t *testing.T) {
	never, rival := math.NaN(), []float64{10, 10, 10, 10, 10}
	for name, c := range map[string]struct {
		ours, theirs []float64
		want         verdict
	}{
		"always lower":        {[]float64{5, 6, 7, 8, 9}, rival, holds},
		"always higher":       {[]float64{11, 12, 13, 14, 15}, rival, doesNotHold},
		"seeds disagree":      {[]float64{5, 6, 7, 8, 12}, rival, tie},
		"hardly lower":        {[]float64{9.9, 9.9, 9.8, 9.9, 9.9}, rival, tie},
		"the rival misses":    {rival, slices.Repeat([]float64{never}, 5), holds},
		"ours misses":         {slices.Repeat([]float64{never}, 5), rival, doesNotHold},
		"both miss":           {[]float64{never, never, never}, []float64{never, never, never}, doesNotHold},
		"both miss on a seed": {[]float64{5, 5, never}, []float64{10, 10, never}, tie},
	} {
		if got := ratioOf(c.ours, c.theirs).wins(); got != c.want {
			t.Errorf("%s: %q, want %q", name, got, c.want)
		}
	}
	if got := []verdict{allOf(holds, holds), allOf(holds, tie), allOf(tie, doesNotHold)}; !slices.Equal(got, []verdict{holds, tie, doesNotHold}) {
		t.Errorf("claims with several parts give %q", got)
	}
}

func TestAGridWidensUntilTheBestIsInsideIt(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := []float64{math.Exp2(rapid.Float64Range(-12, 12).Draw(t, "step")), math.Exp2(rapid.Float64Range(-12, 3).Draw(t, "pull"))}
		search := &tuning{axes: []axis{{centre: 1, factor: 2, reach: 1}, {centre: 0.1, factor: 2, reach: 1, most: 1}}, refinements: 2}
		for places := search.untried(); len(places) > 0; places = search.untried() {
			if len(search.tried) > 1000 {
				t.Fatal("the search does not end")
			}
			for _, place := range places {
				values := search.values(place)
				cost := math.Hypot(math.Log(values[0]/want[0]), math.Log(values[1]/want[1]))
				if values[0] > 4*want[0] {
					cost = math.Inf(1)
				}
				search.enter(cell{place, cost})
			}
		}
		if spacing := math.Exp2(0.25); !near(search.best[0], want[0], spacing) || !near(search.best[1], min(want[1], 1), spacing) {
			t.Fatalf("found %v for %v", search.best, want)
		}
	})
}
