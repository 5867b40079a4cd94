// Package labels summarizes the labels of all nodes.
package labels

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"gradmesh/data"
	"gradmesh/jobs/internal/basis"
	"gradmesh/kernels"
)

// Summary describes a classifier's labels by counts, a regression's by
// the rest. A row counts by its weight, over the mean weight.
type Summary struct {
	// LeastWeight is the least above 0.
	MeanWeight, LeastWeight float64
	Counts                  []float64
	// These are of the labels less their offsets, unless the link is the logarithm.
	Median, Mean, Deviation float64
	// LogRate is the best constant model under the log link.
	LogRate float64
	// CurvatureUnit is how many times more the loss curves F than it would without
	// weights, and with labels near 1.
	CurvatureUnit float64
}

// eachRow visits the process's rows that have a weight.
func eachRow(set basis.Data, visit func(label, weight, offset float64)) {
	for _, shard := range set.Shards {
		rows := kernels.Weighted(shard)
		loaded, isLoaded := shard.(*data.Shard)
		plain := isLoaded && loaded.Plain()
		for i := range rows.Len() {
			if plain {
				visit(loaded.Label(i), 1, 0)
			} else if weight := rows.Weight(i); weight > 0 {
				visit(rows.Label(i), weight, rows.Offset(i))
			}
		}
	}
}

// largest is that of the processes' values.
func largest(set basis.Data, value float64) float64 {
	words := make([]float64, 2*set.Nodes)
	words[2*set.First], words[2*set.First+1] = 1, value
	set.Sum(words)
	for pair := range slices.Chunk(words, 2) {
		if pair[0] > 0 {
			value = max(value, pair[1])
		}
	}
	return value
}

// Summarize takes 0 classes for a regression. All processes call it together.
func Summarize(set basis.Data, classes int, family kernels.Family) Summary {
	sums, least := make([]float64, max(1, classes)), math.MaxFloat64
	eachRow(set, func(label, weight, _ float64) {
		if classes == 0 {
			label = 0
		}
		if sums[int(label)] += weight; weight < least {
			least = weight
		}
	})
	set.Sum(sums)
	total := floats.Sum(sums)
	l := Summary{MeanWeight: total / float64(set.Rows), LeastWeight: -largest(set, -least)}
	switch {
	case classes > 0:
		floats.Scale(1/l.MeanWeight, sums)
		l.Counts = sums
	case family.LogLink:
		l.summarizeRates(set, total, family.VariancePower)
	default:
		l.summarizeNumbers(set, total)
	}
	l.CurvatureUnit = l.MeanWeight
	if family.LogLink && l.Mean > 0 {
		l.CurvatureUnit *= math.Pow(l.Mean, 2-family.VariancePower)
	}
	return l
}

func (l *Summary) summarizeNumbers(set basis.Data, totalWeight float64) {
	// Distances from the median keep their digits, however far that is from 0.
	median, moments := set.MedianLabel(), make([]float64, 2)
	eachRow(set, func(label, weight, offset float64) {
		distance := label - offset - median
		moments[0] += weight * distance / totalWeight
		moments[1] += weight * distance * distance / totalWeight
	})
	set.Sum(moments)
	l.Median, l.Mean, l.Deviation = median, median+moments[0], math.Sqrt(max(0, moments[1]-moments[0]*moments[0]))
}

// summarizeRates solves the intercept's equation Σ w (y − μ) μ^(1−p) = 0, with p the variance's power.
func (l *Summary) summarizeRates(set basis.Data, totalWeight, power float64) {
	// Exposures are taken relative to the largest, so that none overflows.
	peak := -math.MaxFloat64
	eachRow(set, func(_, _, offset float64) { peak = max(peak, offset) })
	peak = largest(set, peak)
	sums := make([]float64, 3)
	eachRow(set, func(label, weight, offset float64) {
		sums[0] += weight / totalWeight * label
		sums[1] += weight / totalWeight * label * math.Exp((1-power)*(offset-peak))
		sums[2] += weight / totalWeight * math.Exp((2-power)*(offset-peak))
	})
	if set.Sum(sums); sums[1] > 0 {
		l.Mean, l.LogRate = sums[0], math.Log(sums[1]/sums[2])-peak
	}
}
