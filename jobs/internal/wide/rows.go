package wide

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/linalg"
	"gradmesh/kernels"
)

// rows reads a node's rows, one at a time.
type rows struct {
	model *kernels.Linear
	index []int32
	value []float64
}

// at is valid until the next call.
func (r *rows) at(handle int) ([]int32, []float64) {
	r.index, r.value = r.model.AppendRow(r.index[:0], r.value[:0], handle)
	return r.index, r.value
}

// curvature is that of a node's rows at a point.
type curvature struct {
	Recipe
	model *kernels.Linear
	// scale turns the sum over nodes into their mean.
	scale float64
	// secants is for steep rows. In a dense matrix it would only slow the directions of misfits.
	secants bool
	// dampingProbability is what a damping of 1 adds to a row's classes.
	dampingProbability float64
}

// rowCurvature is the Hessian of one row's loss in its outputs. That of a softmax
// is weight · Σ pₖpₗ (eₖ − eₗ)(eₖ − eₗ)ᵀ over the pairs of classes.
type rowCurvature struct {
	// number counts the rows in the order of the visits.
	number, handle int
	weight         float64
	probability    []float64
	// diagonal has an entry for each output.
	diagonal []float64
}

// set makes r a copy that outlasts the visit.
func (r *rowCurvature) set(to *rowCurvature) {
	probability, diagonal := append(r.probability[:0], to.probability...), append(r.diagonal[:0], to.diagonal...)
	*r = *to
	r.probability, r.diagonal = probability, diagonal
}

func (c curvature) eachRow(visit func(*rowCurvature)) {
	r := rowCurvature{diagonal: make([]float64, c.model.Outputs())}
	points := [][]float64{c.X}
	if len(c.Other) > 0 {
		points = append(points, c.Other)
	}
	c.model.EachDampedRow(points, c.Damping, func(handle int, weight float64, p []float64) {
		r.handle, r.weight, r.probability = handle, c.scale*weight, p
		if c.secants && len(p) > 0 {
			reachBoundary(p, int(c.model.Label(handle)))
		}
		for k := range p {
			p[k] += c.dampingProbability * c.Damping / float64(len(p))
		}
		switch {
		case len(p) == 0:
			r.diagonal[0] = r.weight
		case len(r.diagonal) == 1:
			r.diagonal[0] = r.weight * p[0] * p[1]
		default:
			// The other classes are added up, since 1 − p cancels when p is near 1.
			before, after := 0.0, 0.0
			for k := range p {
				r.diagonal[k], before = before, before+p[k]
			}
			for k := len(p) - 1; k >= 0; k-- {
				r.diagonal[k], after = r.weight*p[k]*(r.diagonal[k]+after), after+p[k]
			}
		}
		visit(&r)
		r.number++
	})
}

// reachBoundary raises the label's probability in a row that is far on the wrong
// side. Such a row pulls with all its length but does not curve F, so steps would
// throw it across its boundary and back, most of all if a copy of it has another
// label. This gives it about the curvature of the secant up to the boundary.
func reachBoundary(p []float64, label int) {
	const nearBoundary, leastChance = 4, 1e-300
	if top := floats.Max(p); p[label] < top {
		margin := math.Log(top / max(p[label], leastChance))
		p[label] = max(p[label], top/(nearBoundary+margin))
	}
}

// pick is a row in a sample, with its curvature over its chance of being there.
type pick struct {
	handle int
	weight float64
}

// sample is the rows that stand for all in one Gram matrix.
type sample []pick

// offer takes a term of a row by chance.
func (s *sample) offer(draws linalg.Sampler, term, handle int, weight, chance float64) {
	if times := draws.Weight(term, chance); times > 0 {
		*s = append(*s, pick{handle, times * weight})
	}
}
