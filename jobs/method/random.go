package method

import (
	"math/rand/v2"

	"gradmesh/jobs/internal/splitmix"
)

// purpose keeps the random choices of one node and iteration apart.
type purpose uint64

const (
	forBatch purpose = iota + 1
	forPartners
	forMessage
	forStep
	forStart
)

// everyone stands for a node or an edge in a choice that the whole graph shares.
const everyone = -1

// edgeNumber names the edge between two of so many nodes, for a choice that its ends share.
func edgeNumber(i, j, nodes int) int { return min(i, j)*nodes + max(i, j) }

// streams are counter-based random numbers. They make each choice a function
// of the seed, its purpose, whose it is and the iteration. So a neighbour can
// repeat a choice without being told it, and a checkpoint holds no generator.
type streams struct {
	seed   uint64
	source rand.PCG
	random *rand.Rand
}

func newStreams(seed uint64) *streams {
	s := &streams{seed: seed}
	s.random = rand.New(&s.source)
	return s
}

// open starts the numbers of one choice. They last until the next open.
func (s *streams) open(p purpose, whose, k int) *rand.Rand {
	key := splitmix.Hash(s.seed, uint64(p), uint64(whose))
	s.source.Seed(key, splitmix.Hash(key+uint64(k)))
	return s.random
}
