package data

import (
	"math"
	"math/rand/v2"
	"slices"
)

// forest is an invented set with Covertype's shape, and with what makes that
// one slow to fit: unbalanced classes that overlap, correlated measurements in
// unlike units, and one-hot groups with rare levels.
type forest struct {
	classes      choice
	means        [forestClasses][forestMeasures]float64
	areas, soils [forestClasses]choice
}

const (
	forestClasses  = 7
	forestMeasures = 10
	forestAreas    = 4
	forestSoils    = 40
)

var (
	forestShares = []float64{0.365, 0.487, 0.062, 0.005, 0.016, 0.030, 0.035}
	// forestHeights separate the classes most, as elevation does in a forest.
	forestHeights = [forestClasses]float64{1.1, 0, -2.7, -3.6, -0.7, -2.6, 2.3}
	// Each measure has a centre, a spread, and a correlation with the one before.
	forestUnits = [forestMeasures]struct{ center, spread, correlation float64 }{
		{2950, 190, 0}, {180, 60, 0.1}, {25, 7, -0.2}, {800, 200, 0.1}, {150, 55, 0.7},
		{4500, 1400, 0.1}, {200, 25, 0.1}, {210, 20, 0.9}, {140, 35, -0.95}, {4000, 1200, 0.2},
	}
)

// newForest ignores the seed, which then decides only the rows: sets from two
// seeds are two samples of the same population.
func newForest(uint64, int) generator {
	random := newStreams(0).at(-1)
	f := &forest{classes: newChoice(forestShares)}
	for class, height := range forestHeights {
		fillNormal(f.means[class][:], 0.15, random)
		f.means[class][0] = height
		f.areas[class] = levelsFor(forestAreas, 0.7, random)
		f.soils[class] = levelsFor(forestSoils, 0.2, random)
	}
	return f
}

// levelsFor gives one class its taste for levels, each rarer than the last.
func levelsFor(levels int, decay float64, random *rand.Rand) choice {
	weights := make([]float64, levels)
	for level := range weights {
		weights[level] = math.Exp(0.4*random.NormFloat64() - decay*float64(level))
	}
	return newChoice(weights)
}

func (*forest) names() ([]string, string) {
	return slices.Concat(numbered("measure", forestMeasures), numbered("area", forestAreas), numbered("soil", forestSoils)), "class"
}

func (f *forest) row(_ int, random *rand.Rand, values []float64) float64 {
	class := f.classes.draw(random)
	z := 0.0
	for j, unit := range forestUnits {
		z = unit.correlation*z + math.Sqrt(1-unit.correlation*unit.correlation)*(f.means[class][j]+random.NormFloat64())
		values[j] = math.Floor(unit.center + unit.spread*z)
	}
	clear(values[forestMeasures:])
	values[forestMeasures+f.areas[class].draw(random)] = 1
	values[forestMeasures+forestAreas+f.soils[class].draw(random)] = 1
	return float64(class + 1)
}

// A choice holds cumulative weights.
type choice []float64

func newChoice(weights []float64) choice {
	c := slices.Clone(weights)
	for i := 1; i < len(c); i++ {
		c[i] += c[i-1]
	}
	return c
}

func (c choice) draw(random *rand.Rand) int {
	u, i := random.Float64()*c[len(c)-1], 0
	for u > c[i] {
		i++
	}
	return i
}
