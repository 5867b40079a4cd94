package linalg

import "gradmesh/jobs/internal/splitmix"

// Sampler decides which of one row's terms stand for all in a Gram sum. Its draws
// are hashed, so that a sample changes little from one point to the next.
type Sampler uint64

// NewSampler is that of a node's row.
func NewSampler(node, row int) Sampler { return Sampler(splitmix.Hash(uint64(node)<<32 | uint64(row))) }

// Weight keeps a term with a chance, and is the reciprocal of that if so, or else 0.
// A term that is kept with one chance is kept with any larger one.
func (s Sampler) Weight(term int, chance float64) float64 {
	switch {
	case !(chance < 1):
		return 1
	case float64(splitmix.Hash(uint64(s)+uint64(term))>>11) < chance*0x1p53:
		return 1 / chance
	}
	return 0
}
