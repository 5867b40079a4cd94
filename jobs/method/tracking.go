package method

import (
	"cmp"
	"math"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/lasso"
	"gradmesh/kernels"
	"gradmesh/kernels/hugepage"
	"gradmesh/mpi/topology"
)

// Tracker is a Method whose nodes track the gradient of F, so that the driver
// can tune it while it runs. A Tunable method must be one.
type Tracker interface {
	Method
	// Tune sets the step and the preconditioner, nil for none, from now on.
	// Neither moves the fixed point, so nodes need not change them together.
	Tune(step float64, precondition func(dst, src []float64))
	// Restart begins again at x, where F has the given gradient. No message
	// is in flight.
	Restart(x, gradient []float64)
	// TrackedNorm is the norm of the node's share of the gradient.
	TrackedNorm() float64
}

// tracking is the state and the arithmetic that APPG and push-pull share.
//
// An iteration has Options.Window turns. The paper's has one. With more, each
// refreshes one part of the node's gradient and takes that part of the step, so
// that the nodes mix several times for one pass over their rows.
type tracking struct {
	Node
	step         float64
	precondition func(dst, src []float64)
	// stepFactor makes the node's own γ_i of the step that all share.
	stepFactor float64

	// restriction is nil without an L1 penalty, and end is room for a restricted step.
	restriction lasso.Restriction
	end         []float64

	// Under an L1 penalty y has one more word, its mass.
	x, y []float64
	// g has the latest gradient of each part of f_i.
	g       [][]float64
	scratch []float64
	// buffer holds the sum of the x̃, and after it that of the ỹ, of so many
	// messages: the paper's 𝒳 and 𝒴. Without any, the first half means nothing.
	buffer   []float64
	messages float64
	started  int
}

// massWords is the room for y's mass. At the optimum under an L1 penalty ∇F is not
// zero, and a node's y is some share of it that depends on the graph and on the
// speeds. The mass starts at 1 and travels with y, as in push-sum, so it is that share.
const massWords = 1

func newTracking(n Node, extraWords int) tracking {
	dim := n.F.Dim()
	t := tracking{
		Node: n, step: n.Options.Step, stepFactor: n.stepFactor(),
		x: hugepage.Floats(dim), y: hugepage.Floats(dim + extraWords), scratch: hugepage.Floats(dim), buffer: hugepage.Floats(2*dim + extraWords),
	}
	n.ownStart(t.x)
	parts := 1
	if f, ok := n.F.(kernels.PartObjective); ok {
		parts = f.Parts(n.Options.Window)
	}
	for range parts {
		t.g = append(t.g, hugepage.Floats(dim))
	}
	return t
}

// start sets y = g = ∇f_i(x).
func (t *tracking) start() {
	clear(t.y)
	for part, g := range t.g {
		t.gradient(part, g)
		floats.Add(t.y[:len(g)], g)
	}
	floats.AddConst(1, t.y[len(t.x):])
	t.started = 1
}

func (t *tracking) gradient(part int, grad []float64) {
	if len(t.g) == 1 {
		t.F.Gradient(t.x, grad)
		return
	}
	t.F.(kernels.PartObjective).PartGradient(part, len(t.g), t.x, grad)
}

// hear adds a neighbour's message to the buffer.
func (t *tracking) hear(words []float64) {
	if dim := len(t.x); t.messages == 0 {
		copy(t.buffer, words[:dim])
		floats.Add(t.buffer[dim:], words[dim:])
	} else {
		floats.Add(t.buffer, words)
	}
	t.messages++
}

// refresh takes the gradient of the part that this turn refreshes, and returns
// it with the one that it replaces. Both are nil if the turn has no part.
func (t *tracking) refresh(turn int) (fresh, old []float64) {
	parts, turns := len(t.g), t.Options.Window
	part := turn * parts / turns
	if (turn+1)*parts/turns == part {
		return nil, nil
	}
	t.gradient(part, t.scratch)
	t.g[part], t.scratch = t.scratch, t.g[part]
	return t.g[part], t.scratch
}

// track sets y ← ∇f_i(x) − g + sum(𝒴).
func (t *tracking) track(fresh, old []float64) {
	y, shares := t.y[:len(t.x)], t.buffer[len(t.x):]
	if copy(t.y[len(y):], shares[len(y):]); fresh == nil {
		copy(y, shares)
		return
	}
	fresh, old, shares = fresh[:len(y)], old[:len(y)], shares[:len(y)]
	for k := range y {
		y[k] = fresh[k] - old[k] + shares[k]
	}
}

// ownStep is the node's for one turn.
func (t *tracking) ownStep(step float64) float64 {
	return step * t.stepFactor / float64(t.Options.Window)
}

// direction is Py. It is valid until the next gradient. Under an L1 penalty it is
// nil, and x̃ is ready in t.end.
func (t *tracking) direction(step float64) []float64 {
	switch {
	case t.restriction != nil:
		t.stepRestricted(t.ownStep(step))
		return nil
	case t.precondition == nil:
		return t.y
	}
	t.precondition(t.scratch, t.y)
	return t.scratch
}

func (t *tracking) stepRestricted(step float64) {
	mass := t.y[len(t.x)]
	t.restriction.Slope(t.scratch, t.y[:len(t.x)], mass)
	if t.precondition != nil {
		t.precondition(t.scratch, t.scratch)
	}
	floats.AddScaledTo(t.end, t.x, -step, t.scratch)
	t.restriction.Confine(t.x, t.end, step*mass)
}

// compose writes a stretch of the node's message: x̃ = x − γ·direction, and then ỹ = y/d.
func (t *tracking) compose(message, direction []float64, step float64, from, to int) (x, y []float64) {
	if x = message[from:min(to, len(t.x))]; direction == nil {
		copy(x, t.end[from:])
	} else {
		floats.AddScaledTo(x, t.x[from:to], -t.ownStep(step), direction[from:to])
	}
	return x, floats.ScaleTo(message[len(t.x):][from:to], 1/float64(1+len(t.Graph.Out(t.ID))), t.y[from:to])
}

// Restrict is like Tune: the nodes need not call it together.
func (t *tracking) Restrict(r lasso.Restriction) {
	if t.restriction = r; t.end == nil {
		t.end = hugepage.Floats(len(t.x))
	}
}

func (t *tracking) Tune(step float64, precondition func(dst, src []float64)) {
	t.step, t.precondition = step, precondition
}

func (t *tracking) Restart(x, gradient []float64) {
	copy(t.x, x)
	t.start()
	// The y still add up to the g, and no node's first step follows its own rows.
	copy(t.y, gradient)
}

func (t *tracking) TrackedNorm() float64 { return floats.Norm(t.y, 2) }

func (t *tracking) Output() []float64 { return t.x }

func (t *tracking) Persist(s Store) {
	s.Int("started", &t.started)
	s.Floats("x", t.x)
	for part, g := range t.g {
		s.Floats("g_"+strconv.Itoa(part), g)
	}
}

// defaultTracking leaves the step to the driver, which tunes it as the job runs.
func (o *Options) defaultTracking(p Problem, g *topology.Graph, fewestTurns int) {
	if o.Precondition = cmp.Or(o.Precondition, "auto"); o.Precondition != "auto" {
		o.Window = cmp.Or(o.Window, 1)
		return
	}
	// Enough turns to spread a change over the graph within an iteration, as far
	// as their gradients fit in a core's cache.
	const spread, mostTurns, mostWords = 1.6, 8, 1 << 18
	turns := fewestTurns
	if p.Nodes > 1 {
		turns = max(turns, int(math.Round(min(spread/g.MixingGap(), mostTurns))))
	}
	// Nodes that mix slowly get a second one anyway, or their own rows would carry them apart.
	const slowMixing = 4
	least := 1
	if turns >= slowMixing {
		least = 2
	}
	o.Window = cmp.Or(o.Window, max(least, min(turns, mostWords/p.Dim)))
}
