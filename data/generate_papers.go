package data

import (
	"math"
	"math/rand/v2"
)

// pusd is the regression in the PUSD paper's experiments: y = xᵀ(30, 20, 10) +
// noise, with x and the noise uniform from zero up.
type pusd struct{ width, noise float64 }

func pusdRecipe(width, noise float64) func(uint64, int) generator {
	return func(uint64, int) generator { return pusd{width, noise} }
}

func (pusd) names() ([]string, string) { return numbered("x", 3), "y" }

func (p pusd) row(_ int, random *rand.Rand, x []float64) float64 {
	for j := range x {
		x[j] = p.width * random.Float64()
	}
	return 30*x[0] + 20*x[1] + 10*x[2] + p.noise*random.Float64()
}

// fsppd is the regression in the FSPPD paper's Section V: node i has rows from
// N(mᵢ, 0.1 I), and the noise is N(0, 0.1). The paper leaves the rest open:
// here mᵢ is from N(0, 0.09 I) and the true weights are from N(0, I).
type fsppd struct {
	streams     streams
	rowsPerNode int
	truth       [fsppdFeatures]float64
	// mean belongs to node, which changes rarely as rows are read in order.
	node int
	mean [fsppdFeatures]float64
}

const (
	fsppdFeatures = 20
	// fsppdVariance is that of each feature and of the noise.
	fsppdVariance = 0.1
)

func newFSPPD(seed uint64, rowsPerNode int) generator {
	f := &fsppd{streams: newStreams(seed), rowsPerNode: rowsPerNode, node: -1}
	fillNormal(f.truth[:], 1, newStreams(0).at(-1)) // the same for every seed, so that a held-out set fits
	return f
}

func (*fsppd) names() ([]string, string) { return numbered("x", fsppdFeatures), "y" }

func (f *fsppd) row(number int, random *rand.Rand, x []float64) float64 {
	deviation := math.Sqrt(fsppdVariance)
	fillNormal(x, deviation, random)
	return f.complete(number, x, deviation*random.NormFloat64())
}

// complete adds the node's mean to the deviations in x, and returns the label.
func (f *fsppd) complete(number int, x []float64, noise float64) float64 {
	if node := number / f.rowsPerNode; node != f.node {
		f.node = node
		fillNormal(f.mean[:], 0.3, f.streams.at(-2-node))
	}
	y := noise
	for j := range x {
		x[j] += f.mean[j]
		y += x[j] * f.truth[j]
	}
	return y
}

func fillNormal(values []float64, deviation float64, random *rand.Rand) {
	for i := range values {
		values[i] = deviation * random.NormFloat64()
	}
}
