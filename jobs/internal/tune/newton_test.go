package tune

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func (q quadratic) newton(a approximation, curvature []float64, enough float64) (n *Newton, products int) {
	n = (&Newton{approximation: a, at: q.origin(), enough: enough}).Observe(curvature)
	for ; n.Probe() != nil; products++ {
		n = n.Observe(q.at(n.Probe().X).Gradient)
	}
	return n, products
}

func TestNewtonFindsTheGapOfAQuadratic(t *testing.T) {
	q := newQuadratic(6, 1, 0.5, 0.2, 0.1, 0.05)
	gap, ones := q.origin().Value-1, []float64{1, 1, 1, 1, 1}
	whole, _ := q.newton(newWholeHessian(5, 1, 0, ridge(0)), q.packed(), 0)
	iterated, all := q.newton(diagonalHessian{5, 1, ridge(0)}, ones, math.Inf(1))
	for _, n := range []*Newton{whole, iterated} {
		if math.Abs(n.Gap()/gap-1) > 0.01 || floats.Distance(n.Step(), q.minimum, 2) > 0.1 {
			t.Errorf("the gap is %v with the step %v, want %v and %v", n.Gap(), n.Step(), gap, q.minimum)
		}
	}
	if n, few := q.newton(diagonalHessian{5, 1, ridge(0)}, ones, gap/100); few >= all || n.Gap() <= gap/100 || n.Gap() > gap {
		t.Errorf("asked whether the gap exceeds %v, it finds %v with %d of %d products", gap/100, n.Gap(), few, all)
	}
}
