package curvature

import (
	"math"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/linalg"
	"gradmesh/jobs/internal/oracle"
	"gradmesh/kernels/hugepage"
)

const (
	// mostSecants is small, as each adds four passes over the model to every
	// step, and the old ones belong to another Hessian.
	mostSecants = 6
	// secantWords holds them to 64 MB, once there are two.
	secantWords = 8 << 20
)

// trail has the latest directions in which the model has moved, oldest first, made
// conjugate to each other. They are the flat directions that a multiple of the
// identity misses. Taking Newton's step along them turns the checks into a flexible
// conjugate gradient method. Each is p and Hp, scaled so that pᵀHp = 1.
type trail [mostSecants]linalg.Secant

func (t *trail) secants() (s linalg.Secants) {
	for _, pair := range t {
		if len(pair.S) > 0 && len(pair.S) == len(pair.Y) {
			s = append(s, linalg.Secant{S: pair.S, Y: pair.Y, Curvature: 1})
		}
	}
	return s
}

// extended takes a gradient. Where F does not curve upwards, the trail begins anew.
func (t *trail) extended(o *oracle.Oracle, from []float64, to oracle.Point) trail {
	pairs := t.secants()
	move := collective.Share(o.Group, func() []float64 {
		move := floats.SubTo(hugepage.Floats(len(from)), to.X, from)
		for _, pair := range pairs {
			floats.AddScaled(move, -floats.Dot(pair.Y, move), pair.S)
		}
		floats.Scale(1/floats.Norm(move, 2), move)
		return move
	})
	product := hessianTimes(o, to, move)
	return collective.Share(o.Group, func() (next trail) {
		if curvature := floats.Dot(move, product); curvature > 0 {
			scaled := func(v []float64) []float64 { return floats.ScaleTo(hugepage.Floats(len(v)), 1/math.Sqrt(curvature), v) }
			kept := copy(next[:], pairs[max(0, len(pairs)-min(mostSecants-1, max(1, secantWords/(2*len(move))-1))):])
			next[kept] = linalg.Secant{S: scaled(move), Y: scaled(product)}
		}
		return next
	})
}

func (t *trail) addTo(state State) {
	for i := range t {
		state.Vectors["trail_p_"+strconv.Itoa(i)], state.Vectors["trail_hp_"+strconv.Itoa(i)] = &t[i].S, &t[i].Y
	}
}

// corrected is the BFGS update of a multiple of the identity.
type corrected struct {
	linalg.Secants
	scale float64
}

func (c corrected) Apply(dst, src []float64) {
	copy(dst, src)
	c.Solve(dst, c.scale, nil)
}
