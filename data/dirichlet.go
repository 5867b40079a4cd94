package data

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

// labelBins is the number of quantile bins that stand in for a regression's classes.
const labelBins = 10

// concentration is the α of the partition dirichlet:α, or 0 for any other.
func (o Options) concentration() (float64, error) {
	name, text, _ := strings.Cut(o.Partition, ":")
	if name != "dirichlet" {
		return 0, nil
	}
	alpha, err := strconv.ParseFloat(text, 64)
	if err != nil || !(alpha > 0) || math.IsInf(alpha, 0) {
		return 0, fmt.Errorf("--partition is %q; dirichlet takes a finite number above 0, as in dirichlet:0.5", o.Partition)
	}
	return alpha, nil
}

// dirichletOwners has the node of each position in the order of the labels. The
// rows of each class are dealt out at random, in shares drawn from Dirichlet(α).
func (l *loader) dirichletOwners(labels [][]float64, alpha float64) []int32 {
	sorted := slices.Concat(labels...)
	slices.Sort(sorted)
	random := rand.New(rand.NewPCG(scramble(l.Seed), golden))
	owners, shares, first := make([]int32, len(sorted)), make([]float64, l.Nodes), 0
	bin := func(position int) int { return position * labelBins / len(sorted) }
	for end := 1; end <= len(sorted); end++ {
		// Equal labels stay in one bin.
		if end == len(sorted) || sorted[end] != sorted[end-1] && (len(l.schema.Classes) > 0 || bin(end) > bin(first)) {
			drawDirichlet(shares, alpha, random)
			deal(owners[first:end], shares, random)
			first = end
		}
	}
	fillEmptyNodes(owners, l.Nodes, newShuffle(len(owners), l.Seed))
	return owners
}

// drawDirichlet normalizes Gamma(α) variates. It works on their logarithms, as
// Gamma(α + 1)·U^(1/α), since for a small α they would all underflow.
func drawDirichlet(shares []float64, alpha float64, random *rand.Rand) {
	// Beyond these bounds the shares no longer change, but the arithmetic would overflow.
	alpha = min(max(alpha, 1e-100), 1e100)
	gamma := distuv.Gamma{Alpha: alpha + 1, Beta: 1, Src: random}
	for i := range shares {
		shares[i] = math.Log(gamma.Rand()) - random.ExpFloat64()/alpha
	}
	largest := floats.Max(shares)
	for i, logarithm := range shares {
		shares[i] = math.Exp(logarithm - largest)
	}
	floats.Scale(1/floats.Sum(shares), shares)
}

// deal gives each node its share of the rows, to within one. The random offset
// keeps rounding from favouring any node.
func deal(owners []int32, shares []float64, random *rand.Rand) {
	node, reached, offset := 0, shares[0], random.Float64()
	for i := range owners {
		for node < len(shares)-1 && reached*float64(len(owners)) <= float64(i)+offset {
			node++
			reached += shares[node]
		}
		owners[i] = int32(node)
	}
	random.Shuffle(len(owners), func(i, j int) { owners[i], owners[j] = owners[j], owners[i] })
}

// fillEmptyNodes gives each one a random row that its owner can spare. Drawing
// again until none is empty, as is often done, would never end for a small α.
func fillEmptyNodes(owners []int32, nodes int, order *shuffle) {
	sizes := make([]int, nodes)
	for _, owner := range owners {
		sizes[owner]++
	}
	tried := 0
	for node := range sizes {
		for ; sizes[node] == 0; tried++ {
			if owner := &owners[order.position(tried)]; sizes[*owner] > 1 {
				sizes[*owner]--
				*owner, sizes[node] = int32(node), 1
			}
		}
	}
}
