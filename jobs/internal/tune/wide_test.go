package tune

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/wide"
)

// sketched is an Inverse that has a sketch.
type sketched struct{ identity }

func (sketched) Sketch() []float64 { return []float64{7} }

var wideConfig = Config{Precondition: true, Outputs: 2, Dim: 2 * largestMatrix, Nodes: 2, Asynchronous: true, Window: 1, MixingGap: 1}

// onSlope is a point at which F slopes as it does everywhere else, which asks for more momentum.
func onSlope(x, value float64) Point {
	return Point{X: slices.Repeat([]float64{x}, wideConfig.Dim), Value: value, Gradient: slices.Repeat([]float64{-1}, wideConfig.Dim)}
}

func answerWith(inverse wide.Inverse, t *Tuner) *Tuner {
	for t.Probe() != nil {
		if t.Probe().Inverse != nil {
			t = t.Adopt(inverse)
		} else {
			t = t.Observe(t.best.Gradient)
		}
	}
	return t
}

func TestAnExplosionSpoilsNeitherTheNextBuildNorItsSketch(t *testing.T) {
	inverse := sketched{}
	tuner := answerWith(inverse, Start(wideConfig, onSlope(0, 1))).Review(onSlope(1, 1001))
	if r := tuner.Probe().Inverse; !(0 < r.Other[0] && r.Other[0] < 1e-4) || !slices.Equal(r.Sketch, inverse.Sketch()) {
		t.Errorf("the build looks %g of the way, with the sketch %v", r.Other[0], r.Sketch)
	}
	if r := Restore(wideConfig, answerWith(identity{}, tuner).State()).Probe().Inverse; !slices.Equal(r.Sketch, inverse.Sketch()) {
		t.Errorf("a restored build has the sketch %v", r.Sketch)
	}
}

func TestMomentumStaysLowAfterARiseUntilFSettles(t *testing.T) {
	inverse := sketched{}
	tuner := answerWith(inverse, Start(wideConfig, onSlope(0, 1)))
	for _, p := range []Point{onSlope(1, 3), onSlope(1, 0.9), onSlope(2, 0.8)} {
		if tuner = answerWith(inverse, tuner.Review(p)); tuner.Momentum() != momentumAfterRise {
			t.Fatalf("at F = %g the momentum is %g", p.Value, tuner.Momentum())
		}
	}
	settled := onSlope(3, 0.8-1e-9)
	floats.Scale(0.6, settled.Gradient)
	if got := tuner.Review(settled).Momentum(); got <= momentumAfterRise {
		t.Errorf("once F has settled, the momentum is %g", got)
	}
	// Matrices that leave out the pull between classes need theirs.
	if got := answerWith(identity{}, Start(wideConfig, onSlope(0, 1))).Review(onSlope(1, 3)).Momentum(); got != leastStaleMomentum {
		t.Errorf("without a sketch, the momentum is %g", got)
	}
}
