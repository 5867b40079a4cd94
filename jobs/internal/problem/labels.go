package problem

import (
	"math"

	"gradmesh/jobs/internal/basis"
)

// labels describes those of all nodes: a classifier's by counts, a regression's by the rest.
type labels struct {
	counts                  []float64
	median, mean, deviation float64
}

func summarizeLabels(set basis.Data, classes int) labels {
	if classes > 0 {
		counts := make([]float64, classes)
		for _, shard := range set.Shards {
			for i := range shard.Len() {
				counts[int(shard.Label(i))]++
			}
		}
		set.Sum(counts)
		return labels{counts: counts}
	}
	// Distances from the median keep their digits, whatever the offset.
	median, moments := set.MedianLabel(), make([]float64, 2)
	for _, shard := range set.Shards {
		for i := range shard.Len() {
			distance := shard.Label(i) - median
			moments[0] += distance / float64(set.Rows)
			moments[1] += distance * distance / float64(set.Rows)
		}
	}
	set.Sum(moments)
	return labels{median: median, mean: median + moments[0], deviation: math.Sqrt(max(0, moments[1]-moments[0]*moments[0]))}
}
