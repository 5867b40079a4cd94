package method

import (
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/linalg"
	"gradmesh/kernels/hugepage"
)

// secantMemory gives L-BFGS's directions from a preconditioner P, which gonum's
// cannot take. Its first inverse Hessian is scale·P.
type secantMemory struct {
	precondition func(dst, src []float64)
	scale        float64
	// pairs has a move s and then the gradient's change y, oldest first. length of them are in use.
	pairs  [][]float64
	length int
	// curvature has each pair's sᵀy.
	curvature []float64
}

// preconditionedPairs are few in a large model, as each costs four passes over it in every iteration.
func preconditionedPairs(dim int) int {
	const fewest, most, words = 4, 20, 5_000_000
	return max(fewest, min(most, words/dim))
}

func newSecantMemory(dim int) *secantMemory {
	count := preconditionedPairs(dim)
	m := &secantMemory{scale: 1, curvature: make([]float64, count)}
	for range count {
		m.pairs = append(m.pairs, hugepage.Floats(2*dim))
	}
	return m
}

func (m *secantMemory) direction(dst, gradient []float64) {
	dim, secants := len(dst), make(linalg.Secants, m.length)
	for i, pair := range m.pairs[:m.length] {
		secants[i] = linalg.Secant{S: pair[:dim], Y: pair[dim:], Curvature: m.curvature[i]}
	}
	secants.Solve(floats.ScaleTo(dst, -1, gradient), m.scale, m.precondition)
}

// add takes a move between two points, each x and then ∇F, of so many times the
// direction. An L1 penalty, which ∇F leaves out, has changed by so much along it.
func (m *secantMemory) add(from, to []float64, step, penalty float64) {
	if m.length == len(m.pairs) {
		oldest := m.pairs[0]
		m.pairs, m.length = append(slices.Delete(m.pairs, 0, 1), oldest), m.length-1
		copy(m.curvature, m.curvature[1:])
	}
	pair := m.pairs[m.length]
	dim := len(pair) / 2
	floats.SubTo(pair, to[:2*dim], from[:2*dim])
	curvature := floats.Dot(pair[:dim], pair[dim:])
	if !(curvature > 0) {
		return
	}
	// The scale follows the step that would have been best. The usual sᵀy/yᵀPy would apply P twice.
	const widest = 4
	best := -step * (floats.Dot(pair[:dim], from[dim:2*dim]) + penalty) / curvature
	if m.length > 0 {
		best = math.Sqrt(max(1.0/widest, min(best, widest)))
	}
	if best > 0 {
		m.scale *= best
	}
	m.curvature[m.length] = curvature
	m.length++
}

func (m *secantMemory) forget() { m.length, m.scale = 0, 1 }

func (m *secantMemory) persist(s Store) {
	s.Int("pairs", &m.length)
	s.Float("scale", &m.scale)
	s.Floats("curvatures", m.curvature)
	for i, pair := range m.pairs {
		s.Floats("pair_"+strconv.Itoa(i), pair)
	}
}
