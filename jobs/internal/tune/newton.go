package tune

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/wide"
	"gradmesh/kernels/hugepage"
)

const (
	// residualShare ends the conjugate gradients, when the residual's square has fallen to it.
	residualShare = 1e-4
	// mostProducts bounds their cost, at a gradient each.
	mostProducts = 50
	// productChange is the relative change of F's quadratic model over which a
	// product is differenced. Outputs then move by about its root.
	productChange = 1e-10
)

// Newton finds Newton's step at a point, and with it how far F is above its
// optimum, which no choice of units can change. Like a Tuner, it never changes,
// and its caller answers its probes.
//
// The whole Hessian gives the step at once. A wide model's inverse preconditions
// conjugate gradients, whose estimate of the gap rises to the true one.
type Newton struct {
	// hessian is nil for a wide model.
	hessian *wholeHessian
	at      Point
	// enough is a gap beyond which the estimate need not be refined.
	enough float64
	// convexity is a lower bound of the curvature, or 0, and borrowed says that base was built at another point.
	convexity float64
	borrowed  bool

	base      Preconditioner
	step      []float64
	decrement float64 // squared

	residual []float64
	// size is the residual's square in the metric of base.
	size, firstSize float64
	difference      difference
	products        int

	probe *Probe
	work  float64
}

// StartNewton needs a linear model. The tuner may be nil; if it has asked for the
// point's curvature, that is not measured again. That of a wide model lends its
// preconditioner, however old.
func StartNewton(c Config, tuner *Tuner, at Point, enough float64) *Newton {
	n := &Newton{at: at, enough: enough, convexity: c.Convexity}
	switch {
	case c.IsWide() && tuner != nil && tuner.isWide():
		n.borrowed = !c.Quadratic
		return n.Adopt(tuner.base.(wide.Inverse))
	case c.IsWide():
		n.probe = &Probe{Inverse: &wide.Recipe{X: at.X}}
		return n
	case tuner != nil && tuner.exact():
		known := *tuner.hessian
		known.penalty, n.hessian = c.Penalty, &known
	default:
		n.hessian = hessianFor(c)
	}
	// A tuner's curvature of a Bounded loss is damped, and so would hide some of the gap.
	if len(at.Curvature) > 0 && !c.Bounded {
		return n.Observe(at.Curvature)
	}
	n.probe = &Probe{X: at.X, Curvature: n.hessian.gauge(0)}
	return n
}

// Probe is the next measurement for Observe, or nil if there is none.
func (n *Newton) Probe() *Probe { return n.probe }

// Work is the multiply-adds that a node spends to get from the Newton before to this one.
func (n *Newton) Work() float64 { return n.work }

// Step is to be added to the point.
func (n *Newton) Step() []float64 { return n.step }

// Gap is by how much the step lowers F's quadratic model: half the squared Newton decrement.
func (n *Newton) Gap() float64 { return n.decrement / 2 }

// Doubtful reports a small gap that rests on an old preconditioner. That could
// hide some, as when a wild row has since been fitted.
func (n *Newton) Doubtful() bool { return n.borrowed && n.Gap() <= n.enough && !n.proven() }

// proven reports that the gap is within enough, even if only the penalty curves what is left of it.
func (n *Newton) proven() bool {
	return n.convexity > 0 && n.enough < math.Inf(1) && n.Gap()+floats.Dot(n.residual, n.residual)/(2*n.convexity) <= n.enough
}

// Observe takes the answer to the Probe.
func (n *Newton) Observe(answer []float64) *Newton {
	next := *n
	if next.probe = nil; n.base == nil {
		next.begin(n.hessian.invert(answer))
		next.work = n.hessian.invertWork()
	} else {
		next.iterate(n.difference.hessianTimes(answer))
	}
	return &next
}

// Adopt takes the answer to a Probe for an Inverse.
func (n *Newton) Adopt(inverse wide.Inverse) *Newton {
	next := *n
	next.probe, next.work = nil, inverse.Work()
	next.begin(inverse)
	return &next
}

func (n *Newton) begin(base Preconditioner) {
	n.base = base
	n.residual = floats.ScaleTo(hugepage.Floats(len(n.at.X)), -1, n.at.Gradient)
	direction := applied(n.base, n.residual)
	n.size = floats.Dot(n.residual, direction)
	if n.hessian != nil || !(n.size > 0) {
		n.step, n.decrement = direction, n.size
		return
	}
	if n.proven() {
		n.step, n.decrement, n.residual = direction, n.size, nil
		return
	}
	n.step, n.firstSize = hugepage.Floats(len(direction)), n.size
	n.probeAlong(direction)
}

func (n *Newton) probeAlong(direction []float64) {
	n.difference = difference{n.at, direction, math.Sqrt(productChange * n.at.Value / n.size)}
	// A product must also stand out from the rounding of the model.
	const rounding = 1e-9
	n.difference.length = max(n.difference.length, rounding*floats.Norm(n.at.X, 2)/floats.Norm(direction, 2))
	n.probe = &Probe{X: n.difference.end()}
}

func (n *Newton) iterate(product []float64) {
	direction := n.difference.direction
	length := n.size / floats.Dot(direction, product)
	if n.work = n.base.Work(); !(length > 0) || math.IsInf(length, 0) {
		// F is flat here to within rounding, so the approximation must do.
		length, n.products = 1, mostProducts
	}
	n.decrement += length * n.size
	n.step = floats.AddScaledTo(hugepage.Floats(len(product)), n.step, length, direction)
	n.residual = floats.AddScaledTo(product, n.residual, -length, product)
	next, before := applied(n.base, n.residual), n.size
	n.size = floats.Dot(n.residual, next)
	if n.products++; n.products < mostProducts && n.size > residualShare*n.firstSize && n.Gap() <= n.enough && !n.proven() {
		floats.AddScaled(next, n.size/before, direction)
		n.probeAlong(next)
	}
}
