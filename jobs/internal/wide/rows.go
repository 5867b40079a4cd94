package wide

import (
	"gradmesh/jobs/internal/splitmix"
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
	model   *kernels.Linear
	points  [][]float64
	damping float64
	// scale turns the sum over nodes into their mean.
	scale float64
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

func (c curvature) eachRow(visit func(*rowCurvature)) {
	r := rowCurvature{diagonal: make([]float64, c.model.Outputs())}
	c.model.EachRow(c.points, func(handle int, weight float64, p []float64) {
		r.handle, r.weight, r.probability = handle, c.scale*weight, p
		for k := range p {
			p[k] += c.damping / float64(len(p))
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

// pick is a row in a sample, with its curvature over its chance of being there.
type pick struct {
	handle int
	weight float64
}

// sample is the rows that stand for all in one Gram matrix.
type sample []pick

// offer takes a row by chance. The draw depends only on the key, so that a
// sample changes little from one point to the next.
func (s *sample) offer(handle int, weight, chance float64, key uint64) {
	if !(chance < 1) {
		*s = append(*s, pick{handle, weight})
	} else if float64(splitmix.Hash(key)>>11) < chance*0x1p53 {
		*s = append(*s, pick{handle, weight / chance})
	}
}

// drawKey differs for each node and row. A sample's number is added to it.
func drawKey(node, row int) uint64 {
	return splitmix.Hash(uint64(node)<<32 | uint64(row))
}
