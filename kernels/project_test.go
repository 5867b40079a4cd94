package kernels

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestParseBox(t *testing.T) {
	for text, want := range map[string]Box{
		"0:100": {0, 100}, " -1.5 : 2e1 ": {-1.5, 20}, "0:": {0, math.Inf(1)}, "-inf:3": {math.Inf(-1), 3},
	} {
		if got, err := ParseBox(text); err != nil || got != want {
			t.Errorf("%q gives %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "1", "1:2:3", "a:1", "nan:1", "2:1", "inf:", "0,1"} {
		if box, err := ParseBox(text); err == nil {
			t.Errorf("%q is read as %v", text, box)
		}
	}
}

// p is the projection of x if it is in the set and (x − p)·(z − p) ≤ 0 for every z there.
func TestProjectionIsTheNearestPoint(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		points := rapid.SliceOfN(rapid.Float64Range(-9, 9), 3, 3)
		x, z := points.Draw(t, "x"), points.Draw(t, "z")
		for set, holds := range map[Set]func([]float64) bool{
			Box{-1, 2}: func(p []float64) bool { return slices.Min(p) >= -1 && slices.Max(p) <= 2 },
			Ball{3}:    func(p []float64) bool { return p[0]*p[0]+p[1]*p[1]+p[2]*p[2] <= 9+1e-12 },
		} {
			p, inside := slices.Clone(x), slices.Clone(z)
			set.Project(p)
			set.Project(inside)
			angle := 0.0
			for i := range p {
				angle += (x[i] - p[i]) * (inside[i] - p[i])
			}
			if !holds(p) || !(angle <= 1e-12) || holds(x) && !(math.Abs(p[0]-x[0]) <= 1e-12) {
				t.Fatalf("%v takes %v to %v", set, x, p)
			}
		}
	})
}
