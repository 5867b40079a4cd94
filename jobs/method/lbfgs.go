package method

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"gradmesh/kernels/hugepage"
	"gradmesh/mpi/topology"
)

var lbfgsDefinition = Definition{
	Name:            "lbfgs",
	Summary:         "L-BFGS on gradients summed over all nodes: the centralized yardstick",
	Promise:         "the exact optimum, at the pace of the slowest node",
	NeedsUndirected: true, NeedsSmooth: true, Exact: true,
	Stepless: true, Rescalable: true,
	Topology:   "two-way:log",
	Iterations: 100_000,
	Keys:       []string{"precondition"},
	Defaults:   lbfgsDefaults,
	New:        newLBFGS,
	newSparse:  func(n Node) Method { return newFaceLBFGS(n) },
	copies:     lbfgsCopies,
}

// lbfgsDefaults preconditions a linear model. The curvature of a program's own objective is not known.
func lbfgsDefaults(o *Options, p Problem, _ *topology.Graph) {
	if p.MeanRows > 0 {
		o.Precondition = cmp.Or(o.Precondition, "auto")
	}
	o.Precondition = cmp.Or(o.Precondition, "none")
}

// lbfgs drives gonum's line search and, without a preconditioner, its directions.
// Every node computes the same iterates from the same sums.
type lbfgs struct {
	Node
	tree tree
	// secants is nil without a preconditioner. With one, iterates has only the latest point.
	secants    *secantMemory
	directions optimize.LBFGS
	// iterates has the latest points, oldest first, each as x, ∇F and F; length of
	// them are in use. gonum keeps its memory to itself, so a checkpoint holds
	// these and replays them.
	iterates [][]float64
	length   int
	// primed says that directions has seen the iterates.
	primed           bool
	direction, trial []float64
	// guide is the direction for the next iteration, if the driver has given one.
	guide []float64
}

// A line search gives up after so many trials. A guided one may have to find, by
// bisection, the narrow stretch in which a wild row's loss turns from flat to steep.
const usualTrials, guidedTrials = 40, 200

// plainPairs is the length of gonum's memory. Each pair takes four vectors; together they get 320 MB.
func plainPairs(dim int) int { return max(3, min(20, 10_000_000/dim)) }

func lbfgsCopies(dim int, o Options) int {
	const besidesPairs = 5
	if o.Precondition == "none" {
		return besidesPairs + 4*plainPairs(dim)
	}
	return besidesPairs + 2*preconditionedPairs(dim)
}

func newLBFGS(n Node) Method {
	dim := n.F.Dim()
	memory := plainPairs(dim)
	m := &lbfgs{Node: n, tree: newTree(n), directions: optimize.LBFGS{Store: memory}, direction: hugepage.Floats(dim), trial: hugepage.Floats(2*dim + 1)}
	if n.Options.Precondition == "auto" {
		m.secants, memory = newSecantMemory(dim), 0
	}
	for range memory + 1 {
		m.iterates = append(m.iterates, hugepage.Floats(2*dim+1))
	}
	copy(m.iterates[0], n.Start)
	return m
}

func (m *lbfgs) location(point []float64) *optimize.Location {
	dim := len(m.direction)
	return &optimize.Location{X: point[:dim], Gradient: point[dim : 2*dim], F: point[2*dim]}
}

func (m *lbfgs) evaluate(point []float64) *optimize.Location {
	at := m.location(point)
	point[len(point)-1] = m.F.Gradient(at.X, at.Gradient)
	m.tree.average(point[len(at.X):])
	return m.location(point)
}

func (m *lbfgs) Step(int) {
	if m.length == 0 {
		m.evaluate(m.iterates[0])
		m.length = 1
	}
	step, trials := m.nextDirection(), usualTrials
	if m.guide != nil {
		copy(m.direction, m.guide)
		m.guide, step, trials = nil, 1, guidedTrials
	}
	if step = m.searchLine(step, trials); step > 0 {
		if m.secants != nil {
			m.secants.add(m.iterates[0], m.trial, step, 0)
		}
		m.remember()
		return
	}
	// Rounding has spoilt the memory, or the point cannot be improved.
	if m.secants != nil {
		m.secants.forget()
	}
	m.iterates[0], m.iterates[m.length-1] = m.iterates[m.length-1], m.iterates[0]
	m.length, m.primed = 1, false
}

// Begin puts a preconditioned method at a point that the driver has evaluated.
func (m *lbfgs) Begin(x, gradient []float64, value float64) {
	point := m.iterates[0]
	copy(point, x)
	copy(point[len(x):], gradient)
	point[2*len(x)], m.length = value, 1
}

// Evaluated spares the driver's check a gradient.
func (m *lbfgs) Evaluated() (x, gradient []float64, value float64) {
	at := m.location(m.iterates[0])
	return at.X, at.Gradient, at.F
}

func (m *lbfgs) Guide(step []float64) { m.guide = step }

// Tune takes the preconditioner, which must be the same on every node.
func (m *lbfgs) Tune(_ float64, precondition func(dst, src []float64)) {
	m.secants.precondition = precondition
}

// nextDirection sets m.direction, and returns the step to try first.
func (m *lbfgs) nextDirection() (step float64) {
	if m.secants != nil {
		m.secants.direction(m.direction, m.location(m.iterates[0]).Gradient)
		return 1
	}
	unseen := m.iterates[m.length-1 : m.length]
	if !m.primed {
		step, unseen = m.directions.InitDirection(m.location(m.iterates[0]), m.direction), m.iterates[1:m.length]
		m.primed = true
	}
	for _, point := range unseen {
		step = m.directions.NextDirection(m.location(point), m.direction)
	}
	return step
}

// searchLine leaves in m.trial a point that meets the Wolfe conditions, and
// returns its step, or 0 if it finds none.
func (m *lbfgs) searchLine(step float64, trials int) float64 {
	const curvatureFactor = 0.9
	from := m.location(m.iterates[m.length-1])
	slope := floats.Dot(from.Gradient, m.direction)
	if !(slope < 0) || math.IsInf(step, 0) {
		return 0
	}
	rounding := m.valueRounding(from.F)
	search := optimize.MoreThuente{DecreaseFactor: 1e-4, CurvatureFactor: curvatureFactor}
	search.Init(from.F, slope, step)
	for range trials {
		floats.AddScaledTo(m.trial[:len(from.X)], from.X, step, m.direction)
		at := m.evaluate(m.trial)
		slopeThere := floats.Dot(at.Gradient, m.direction)
		if !(at.F+math.Abs(slopeThere) <= math.MaxFloat64) { // an overflow leaves nothing to interpolate
			step /= 100
			search.Init(from.F, slope, step)
			continue
		}
		// Near the optimum F changes by less than its rounding; its slope still tells.
		if math.Abs(at.F-from.F) <= rounding && math.Abs(slopeThere) <= -curvatureFactor*slope {
			return step
		}
		next, nextStep, err := search.Iterate(at.F, slopeThere)
		if err != nil {
			return 0
		}
		if next == optimize.MajorIteration {
			return step
		}
		step = nextStep
	}
	return 0
}

// valueRounding is the change of F that means nothing. A small residual has the
// rounding of the large label that it is left of.
func (n Node) valueRounding(value float64) float64 {
	return max(1e-14*math.Abs(value), 1e-15*math.Sqrt(math.Abs(value*n.Problem.Value)))
}

// remember appends m.trial to the iterates, and reuses the oldest point's memory.
func (m *lbfgs) remember() {
	if m.length == len(m.iterates) {
		oldest := m.iterates[0]
		m.iterates = append(slices.Delete(m.iterates, 0, 1), oldest)
		m.length--
	}
	m.iterates[m.length], m.trial = m.trial, m.iterates[m.length]
	m.length++
}

func (m *lbfgs) Output() []float64 { return m.iterates[max(0, m.length-1)][:len(m.direction)] }

func (m *lbfgs) Persist(s Store) {
	s.Int("length", &m.length)
	if m.secants != nil {
		m.secants.persist(s)
	}
	for i, point := range m.iterates {
		s.Floats("point_"+strconv.Itoa(i), point)
	}
}
