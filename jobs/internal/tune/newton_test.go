package tune

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// identity stands for a wide model's preconditioner.
type identity struct{}

func (identity) Apply(dst, src []float64) { copy(dst, src) }
func (identity) Work() float64            { return 0 }
func (identity) BuildWork() float64       { return 0 }
func (identity) Rough() bool              { return false }
func (identity) HasSteepRows() bool       { return false }
func (identity) Sketch() []float64        { return nil }

func (q quadratic) finish(first *Newton) (n *Newton, products int) {
	n = first
	for ; n.Probe() != nil; products++ {
		n = n.Observe(q.at(n.Probe().X).Gradient)
	}
	return n, products
}

func TestNewtonFindsTheGapOfAQuadratic(t *testing.T) {
	q := newQuadratic(6, 1, 0.5, 0.2, 0.1, 0.05)
	gap := q.origin().Value - 1
	whole, _ := q.finish((&Newton{hessian: newWholeHessian(5, 1, 0, ridge(0)), at: q.origin()}).Observe(q.packed()))
	iterated, all := q.finish((&Newton{at: q.origin(), enough: math.Inf(1)}).Adopt(identity{}))
	for _, n := range []*Newton{whole, iterated} {
		if math.Abs(n.Gap()/gap-1) > 0.01 || floats.Distance(n.Step(), q.minimum, 2) > 0.1 {
			t.Errorf("the gap is %v with the step %v, want %v and %v", n.Gap(), n.Step(), gap, q.minimum)
		}
	}
	if n, few := q.finish((&Newton{at: q.origin(), enough: gap / 100}).Adopt(identity{})); few >= all || n.Gap() <= gap/100 || n.Gap() > gap {
		t.Errorf("asked whether the gap exceeds %v, it finds %v with %d of %d products", gap/100, n.Gap(), few, all)
	}
}

func TestAnOldPreconditionerIsTrustedOnlyWithAProof(t *testing.T) {
	q := newQuadratic(6, 1, 0.5, 0.2, 0.1, 0.05)
	gap := q.origin().Value - 1
	for convexity, doubtful := range map[float64]bool{0: true, 0.05: false} {
		if n, _ := q.finish((&Newton{at: q.origin(), enough: 2 * gap, convexity: convexity, borrowed: true}).Adopt(identity{})); n.Doubtful() != doubtful {
			t.Errorf("with a convexity of %g, doubtful is %v", convexity, n.Doubtful())
		}
	}
}
