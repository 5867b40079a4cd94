package tune

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/linalg"
	"gradmesh/kernels/hugepage"
)

// secantPairs are the latest directions in which the model has moved, oldest
// first, made conjugate to each other. They are the flat directions that a cheap
// preconditioner misses. Taking Newton's step along them turns the checks into a
// flexible conjugate gradient method, which, unlike momentum, bears delay.
// Each is p and Hp, scaled so that pᵀHp = 1.
type secantPairs linalg.Secants

const (
	// mostSecantPairs is small, as each adds four passes over the model to every
	// step, and the old ones belong to another Hessian.
	mostSecantPairs = 6
	// secantWords holds them to 64 MB, once there are two.
	secantWords = 8 << 20
)

// conjugate is the move from one point to another, less its part along the pairs.
func (s secantPairs) conjugate(from, to []float64) []float64 {
	move := floats.SubTo(hugepage.Floats(len(to)), to, from)
	for _, d := range s {
		floats.AddScaled(move, -floats.Dot(d.Y, move), d.S)
	}
	floats.Scale(1/floats.Norm(move, 2), move)
	return move
}

func (s secantPairs) extended(p, hp []float64) secantPairs {
	curvature := floats.Dot(p, hp)
	if !(curvature > 0) {
		return nil
	}
	scaled := func(v []float64) []float64 { return floats.ScaleTo(hugepage.Floats(len(v)), 1/math.Sqrt(curvature), v) }
	kept := min(len(s), mostSecantPairs-1, max(1, secantWords/(2*len(p))-1))
	return append(slices.Clone(s[len(s)-kept:]), linalg.Secant{S: scaled(p), Y: scaled(hp), Curvature: 1})
}

// corrected is the BFGS update of scale·base by the secant pairs. It solves
// exactly along them, and leaves the rest of the spectrum within its old bounds.
type corrected struct {
	// base is nil for the identity.
	base  Preconditioner
	scale float64
	pairs secantPairs
}

func (c corrected) Apply(dst, src []float64) {
	var base func(dst, src []float64)
	if c.base != nil {
		base = c.base.Apply
	}
	copy(dst, src)
	linalg.Secants(c.pairs).Solve(dst, c.scale, base)
}

func (c corrected) Work() float64 {
	work := linalg.Secants(c.pairs).Work()
	if c.base != nil {
		work += c.base.Work()
	}
	return work
}
