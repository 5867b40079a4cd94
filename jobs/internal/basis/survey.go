package basis

import (
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"gradmesh/kernels"
)

// Data is a training set, of which this process holds some shards. Only sums
// and medians of its columns leave the process.
type Data struct {
	Shards []kernels.Rows
	// First is the number of the node that has the first of them.
	First, Nodes, Rows int
	// MeanWeight is that of all rows. It may be left 0 if they have none.
	MeanWeight float64
	// Sum adds the words over all processes, in place.
	Sum func(words []float64)
}

// stride takes about so many of all rows.
func (d Data) stride(rows int) int { return max(1, d.Rows/rows) }

// sampled yields one row's number in each stride. The place within the stride
// varies, as rows often repeat a pattern.
func sampled(rows, stride int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for first := 0; first < rows; first += stride {
			_, phase := math.Modf(float64(first/stride) * math.Phi)
			if !yield(first + int(phase*float64(min(stride, rows-first)))) {
				return
			}
		}
	}
}

// census describes the columns of a sample.
type census struct {
	// size is the geometric mean of the non-zero entries, which a wild one hardly moves.
	size []float64
	// numeric marks columns that hold more than 0 and 1, and dense those of them that most rows have.
	numeric, dense []bool
	// entries is the mean number of non-zeros in a row.
	entries float64
}

// takeCensus reads the rows through a basis.
func (d Data) takeCensus(b *Basis) census {
	const fewestRows, rowsPerColumn = 2048, 16
	words := make([]float64, 3*b.width+1)
	count, exponents, notOne, rows := words[:b.width], words[b.width:][:b.width], words[2*b.width:][:b.width], &words[3*b.width]
	for _, shard := range d.Shards {
		shard = b.Rows(shard)
		for i := range sampled(shard.Len(), d.stride(max(fewestRows, rowsPerColumn*b.width))) {
			index, value := shard.Row(i)
			for e, j := range index {
				if count[j]++; value[e] != 1 {
					_, exponent := math.Frexp(value[e])
					exponents[j], notOne[j] = exponents[j]+float64(exponent)-0.5, 1
				}
			}
			*rows++
		}
	}
	d.Sum(words)
	c := census{make([]float64, b.width), make([]bool, b.width), make([]bool, b.width), floats.Sum(count) / *rows}
	for j, n := range count {
		if n > 0 {
			c.size[j], c.numeric[j], c.dense[j] = math.Exp2(exponents[j]/n), notOne[j] > 0, notOne[j] > 0 && 2*n > *rows
		}
	}
	if b.intercept {
		c.size[b.width-1] = 1
	}
	return c
}

// medians is, for each of some quantities, the median of the nodes' medians over
// a sample. Fill writes those of a row into zeros, and NaN for one to pass over.
// A quantity with no value gets 0.
func (d Data) medians(quantities int, fill func(shard kernels.Rows, row int, values []float64)) []float64 {
	const mostNodes, rowsPerNode = 32, 128
	spacing := (d.Nodes + mostNodes - 1) / mostNodes
	voters := (d.Nodes + spacing - 1) / spacing
	words, values := make([]float64, quantities*voters), make([]float64, quantities)
	for k, shard := range d.Shards {
		if (d.First+k)%spacing != 0 {
			continue
		}
		samples := make([][]float64, quantities)
		for i := range sampled(shard.Len(), max(1, shard.Len()/rowsPerNode)) {
			clear(values)
			fill(shard, i, values)
			for q, value := range values {
				samples[q] = append(samples[q], value)
			}
		}
		for q, sample := range samples {
			words[q*voters+(d.First+k)/spacing] = median(sample, math.NaN())
		}
	}
	d.Sum(words)
	for q := range values {
		values[q] = median(words[q*voters:][:voters], 0)
	}
	return values
}

// median passes over NaN, and spoils the values. Of the two in the middle it
// takes the smaller in size, which is the less likely to be wild.
func median(values []float64, otherwise float64) float64 {
	if values = slices.DeleteFunc(values, math.IsNaN); len(values) == 0 {
		return otherwise
	}
	slices.Sort(values)
	low, high := values[(len(values)-1)/2], values[len(values)/2]
	if math.Abs(high) < math.Abs(low) {
		return high
	}
	return low
}

// MedianLabel is near the middle of the labels less their offsets, in the rows that have a weight.
func (d Data) MedianLabel() float64 {
	return d.medians(1, func(shard kernels.Rows, row int, values []float64) {
		values[0] = math.NaN()
		if rows := kernels.Weighted(shard); rows.Weight(row) > 0 {
			values[0] = rows.Label(row) - rows.Offset(row)
		}
	})[0]
}

// profile is where the values of the dense columns lie, whatever a few wild ones do.
type profile struct {
	columns []int
	// place has each feature's in columns, or -1.
	place []int
	// spread is the median of the distances from the centre that are not 0, or 0.
	centre, spread []float64
}

func (d Data) takeProfile(c census) profile {
	p := profile{place: slices.Repeat([]int{-1}, len(c.dense))}
	for j, dense := range c.dense {
		if dense {
			p.place[j], p.columns = len(p.columns), append(p.columns, j)
		}
	}
	if len(p.columns) == 0 {
		return p
	}
	read := func(shard kernels.Rows, row int, values []float64) {
		index, value := shard.Row(row)
		for e, j := range index {
			if place := p.place[j]; place >= 0 {
				values[place] = value[e]
			}
		}
	}
	p.centre = d.medians(len(p.columns), read)
	p.spread = d.medians(len(p.columns), func(shard kernels.Rows, row int, values []float64) {
		read(shard, row, values)
		for place, value := range values {
			if values[place] = math.Abs(value - p.centre[place]); values[place] == 0 {
				values[place] = math.NaN()
			}
		}
	})
	return p
}

// farthest is the most spreads by which one of a row's entries lies from its centre.
func (p profile) farthest(index []int32, value []float64) (spreads float64) {
	for e, j := range index {
		if place := p.place[j]; place >= 0 && p.spread[place] > 0 {
			spreads = max(spreads, math.Abs(value[e]-p.centre[place])/p.spread[place])
		}
	}
	return spreads
}
