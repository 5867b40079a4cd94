package curvature

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/oracle"
	"gradmesh/kernels/hugepage"
)

const (
	// residualFall ends the conjugate gradients, when the residual's square has fallen to it.
	residualFall = 1e-4
	// mostProducts bounds their cost, at a gradient each.
	mostProducts = 50
	// productChange is the relative change of F's quadratic model over which a
	// product is differenced. Outputs then move by about its root.
	productChange = 1e-10
	// productRounding is the least relative move that stands out from the rounding of the model.
	productRounding = 1e-9
)

// conjugate finds Newton's step by preconditioned conjugate gradients, where the
// inverse is only approximate. Its estimate of the fall rises to the true one.
type conjugate struct {
	inverse Inverse
	// convexity is a lower bound of the curvature, or 0, and enough a fall beyond which the estimate need not be refined.
	convexity, enough float64

	move, residual, direction []float64
	// decrement is Newton's, squared, and size the residual's square in the metric of the inverse.
	decrement, size float64
	// flat says that F does not curve along the last direction, to within rounding.
	flat bool
}

// solve also reports that the penalty proves the true fall to be within enough. The
// point has F's gradient within a face, if the inverse is one.
func (c conjugate) solve(o *oracle.Oracle, at oracle.Point, slope []float64) (s Step, proven bool) {
	c = collective.Share(o.Group, func() conjugate { return c.begin(slope) })
	o.Meter.Compute(c.inverse.Work())
	if !(c.size > 0) || c.proven() {
		return Step{Move: c.direction, Fall: c.size / 2, Reach: math.Inf(1)}, c.proven()
	}
	for first, products := c.size, 0; ; {
		length := max(math.Sqrt(productChange*math.Abs(at.Value)/c.size), productRounding*floats.Norm(at.X, 2)/floats.Norm(c.direction, 2))
		product := o.HessianTimes(at, c.direction, length)
		c = collective.Share(o.Group, func() conjugate { return c.after(product) })
		o.Meter.Compute(c.inverse.Work())
		products++
		if proven = c.proven(); proven || c.flat || products == mostProducts || !(c.size > residualFall*first && c.decrement/2 <= c.enough) {
			return Step{Move: c.move, Fall: c.decrement / 2, Reach: math.Inf(1)}, proven
		}
	}
}

// proven reports that the fall is within enough, even if only the penalty curves what is left of it.
func (c conjugate) proven() bool {
	return c.convexity > 0 && c.enough < math.Inf(1) && c.decrement/2+floats.Dot(c.residual, c.residual)/(2*c.convexity) <= c.enough
}

func (c conjugate) begin(slope []float64) conjugate {
	c.move, c.residual = hugepage.Floats(len(slope)), floats.ScaleTo(hugepage.Floats(len(slope)), -1, slope)
	c.direction = applied(c.inverse, c.residual)
	c.size = floats.Dot(c.residual, c.direction)
	return c
}

// after makes new vectors, as the nodes of a simulation share the old ones.
func (c conjugate) after(product []float64) conjugate {
	length := c.size / floats.Dot(c.direction, product)
	if c.flat = !(length > 0) || math.IsInf(length, 0); c.flat {
		length = 1
	}
	c.decrement += length * c.size
	c.move = floats.AddScaledTo(hugepage.Floats(len(product)), c.move, length, c.direction)
	c.residual = floats.AddScaledTo(hugepage.Floats(len(product)), c.residual, -length, product)
	next, before := applied(c.inverse, c.residual), c.size
	c.size = floats.Dot(c.residual, next)
	floats.AddScaled(next, c.size/before, c.direction)
	c.direction = next
	return c
}
