package method

import (
	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/lasso"
	"gradmesh/jobs/internal/linesearch"
	"gradmesh/kernels/hugepage"
)

// faceLBFGS is lbfgs under an L1 penalty. It takes L-BFGS's direction within the
// face that the driver has chosen, confines the step to it, and backtracks on the
// whole objective. Without secant pairs that is the proximal Newton method.
type faceLBFGS struct {
	Node
	tree    tree
	secants *secantMemory
	face    *lasso.Face
	// stepped says that the method has moved on this face.
	stepped bool
	// point and trial each have x, and then the gradient and the value of F's smooth part.
	point, trial []float64
	// move leads from the point to the end of a whole step.
	end, move []float64
}

func newFaceLBFGS(n Node) *faceLBFGS {
	dim := n.F.Dim()
	m := &faceLBFGS{
		Node: n, tree: newTree(n), secants: newSecantMemory(dim),
		point: hugepage.Floats(2*dim + 1), trial: hugepage.Floats(2*dim + 1), end: hugepage.Floats(dim), move: hugepage.Floats(dim),
	}
	copy(m.point, n.Start)
	return m
}

func (m *faceLBFGS) parts(point []float64) (x, gradient []float64, value float64) {
	dim := len(m.move)
	return point[:dim], point[dim : 2*dim], point[2*dim]
}

// Begin puts the method at a point that the driver has evaluated.
func (m *faceLBFGS) Begin(x, gradient []float64, value float64) {
	copy(m.point, x)
	copy(m.point[len(x):], gradient)
	m.point[2*len(x)] = value
}

// Evaluated spares the driver's check a gradient.
func (m *faceLBFGS) Evaluated() (x, gradient []float64, value float64) { return m.parts(m.point) }

// Restrict keeps the secant pairs only while the face's Hessian stays the same.
func (m *faceLBFGS) Restrict(r lasso.Restriction) {
	face := r.(*lasso.Face)
	if !face.SharesFactor(m.face) {
		m.secants.forget()
	}
	m.face, m.stepped = face, false
}

func (m *faceLBFGS) Tune(_ float64, precondition func(dst, src []float64)) {
	m.secants.precondition = precondition
}

func (m *faceLBFGS) Step(int) {
	step := m.search()
	if step == 0 && (m.stepped || m.secants.length > 0) {
		m.secants.forget()
		m.stepped = false
		step = m.search()
	}
	if step == 0 {
		return
	}
	m.secants.add(m.point, m.trial, step, m.face.Penalty().Change(m.Output(), m.trial))
	m.point, m.trial, m.stepped = m.trial, m.point, true
}

// slopeAlongMove is that of the smooth part at a point, and the penalty's mean one from x on.
func (m *faceLBFGS) slopeAlongMove(x, point []float64) float64 {
	_, gradient, _ := m.parts(point)
	return floats.Dot(gradient, m.move) + m.face.Penalty().Change(x, m.end)
}

// search leaves a lower point in m.trial, and returns its share of m.move, or 0 if it finds none.
func (m *faceLBFGS) search() (step float64) {
	x, gradient, value := m.parts(m.point)
	m.face.Slope(m.end, gradient, 1)
	// Before that a weight at zero may be about to leave it, whatever its own slope.
	if m.stepped {
		m.face.Release(m.end, x)
	}
	m.secants.direction(m.move, m.end)
	end := floats.AddTo(m.end, x, m.move)
	m.face.Confine(x, end, 1)
	floats.SubTo(m.move, end, x)
	return linesearch.Backtrack(m.slopeAlongMove(x, m.point), m.valueRounding(value), func(step float64) (rise, slope float64) {
		to, gradientThere, _ := m.parts(m.trial)
		if step == 1 {
			copy(to, end) // Its zeros are exact.
		} else {
			floats.AddScaledTo(to, x, step, m.move)
		}
		m.trial[len(m.trial)-1] = m.F.Gradient(to, gradientThere)
		m.tree.average(m.trial[len(x):])
		return m.trial[len(m.trial)-1] - value + m.face.Penalty().Change(x, to), m.slopeAlongMove(x, m.trial)
	})
}

func (m *faceLBFGS) Output() []float64 { return m.point[:len(m.move)] }

// Persist keeps nothing, as a job with an L1 penalty resumes from its model.
func (m *faceLBFGS) Persist(Store) {}
