package data

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gradmesh/kernels"
)

const (
	// streamName is the FSPPD paper's regression with a fresh row for every draw.
	streamName = syntheticPrefix + "fsppd:stream"
	// streamRows on each node are so many that a draw all but never repeats.
	streamRows = 1 << 46
	// standInRows on each node must exceed the number of a row's random parts.
	standInRows = 25
)

// Stream returns a node's endless rows, or nil if the request is for a fixed
// set. The node's shard then holds a few rows that stand in for them: they have
// the population's first and second moments, and so its squared loss.
func Stream(r Request, node int) kernels.Rows {
	if r.Data != streamName {
		return nil
	}
	s := &freshRows{source: newFSPPD(r.Seed, streamRows), streams: newStreams(r.Seed), first: node * streamRows, current: -1}
	for j := range s.index {
		s.index[j] = int32(j)
	}
	return s
}

// freshRows makes each row when it is asked for.
type freshRows struct {
	source  generator
	streams streams
	first   int

	current int
	index   [fsppdFeatures]int32
	values  [fsppdFeatures]float64
	label   float64
}

func (*freshRows) Len() int      { return streamRows }
func (*freshRows) Features() int { return fsppdFeatures }

func (s *freshRows) Row(i int) ([]int32, []float64) {
	s.turnTo(i)
	return s.index[:], s.values[:]
}

func (s *freshRows) Label(i int) float64 {
	s.turnTo(i)
	return s.label
}

func (s *freshRows) turnTo(i int) {
	if i != s.current {
		s.current, s.label = i, s.source.row(s.first+i, s.streams.at(s.first+i), s.values[:])
	}
}

// standIns puts cosines in the place of a row's normal deviates. Over a node's
// rows they have mean 0 and variance 1, and are uncorrelated.
type standIns struct{ *fsppd }

func newStandIns(seed uint64, rowsPerNode int) generator {
	return standIns{newFSPPD(seed, rowsPerNode).(*fsppd)}
}

func (s standIns) row(number int, _ *rand.Rand, x []float64) float64 {
	angle := math.Pi * (float64(number%s.rowsPerNode) + 0.5) / float64(s.rowsPerNode)
	deviate := func(j int) float64 { return math.Sqrt(2*fsppdVariance) * math.Cos(float64(j+1)*angle) }
	for j := range x {
		x[j] = deviate(j)
	}
	return s.complete(number, x, deviate(len(x)))
}

// checkStream refuses what would change the stand-ins, but not the stream.
func (r Request) checkStream() error {
	switch {
	case r.Data != streamName:
	case r.Scale != "none":
		return fmt.Errorf("a stream is not scaled; leave out --scale %s", r.Scale)
	case r.Partition != "contiguous":
		return fmt.Errorf("each node has a stream of its own; leave out --partition %s", r.Partition)
	case r.Label != "" || len(slices.Concat(r.Ignore, r.Categorical)) > 0:
		return errors.New("a stream's columns are fixed; leave out --label, --ignore and --categorical")
	case r.Weight != "" || r.Offset != "":
		return errors.New("a stream's columns are fixed; leave out --weight and --offset")
	}
	return nil
}
