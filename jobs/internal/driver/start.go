package driver

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/curvature"
	"gradmesh/jobs/internal/oracle"
	"gradmesh/jobs/internal/problem"
	"gradmesh/jobs/method"
)

// start is a task's measures at its usual first point, and at zero weights.
type start struct {
	point, zero oracle.Point
	measured    method.Problem
	// local is the node's own gradient at point, and seconds what that took.
	local   []float64
	seconds float64
}

func measureStart(o *oracle.Oracle, m *meter, p *problem.Problem, x []float64) *start {
	g, local := o.Group, make([]float64, len(x))
	var seconds float64
	mean := g.Mean(o.Sum, 2+len(x), func(words []float64) {
		began := m.ledger.now()
		words[0] = m.Probe(x, local)
		seconds = m.ledger.now() - began
		words[1] = floats.Dot(local, local)
		copy(words[2:], local)
	})
	s := &start{local: local, seconds: seconds, point: oracle.Point{X: x, Value: mean[0], Gradient: mean[2:]}}
	s.measured = method.Problem{
		Nodes: g.Size(), Dim: len(x), Rows: int(g.Min(float64(m.Rows()))), Convexity: p.Convexity(),
		Value: mean[0], GradNorm: floats.Norm(mean[2:], 2), LocalGradNorm: math.Sqrt(mean[1]), MeanRows: p.Rows / g.Size(),
	}
	return s
}

func (s *start) measureZero(o *oracle.Oracle, p *problem.Problem) {
	s.zero = s.point
	if c := p.Coordinates(); c.Signature() != 0 {
		// Large offsets can make the means that zero weights predict overflow.
		if at := o.Evaluate(c.Of(s.point.X)); !p.Family.LogLink || floats.Norm(at.Gradient, 2) <= math.MaxFloat64 {
			s.zero = at
		}
	}
}

// measureSmoothness takes some dozens of gradients.
func (s *start) measureSmoothness(o oracle.Oracle, b *brake) {
	o.Sum = b.fitTo(o.Sum)
	dim, headroom, convexity := len(s.local), 1.0, 0.0
	all, own := s.point, oracle.Point{X: s.point.X, Value: s.point.Value, Gradient: s.local}
	ownGradient := func(x []float64) []float64 {
		gradient := make([]float64, dim)
		if !b.pulled() {
			o.Meter.Probe(x, gradient)
		}
		return gradient
	}
	meanGradient := func(x []float64) []float64 { return o.Evaluate(x).Gradient }
	if o.Rows != nil {
		headroom = o.Rows.Headroom()
		if envelope := o.Rows.Envelope(); envelope != nil {
			// That is a sum of squares without the penalty.
			all, convexity = oracle.Point{X: make([]float64, dim), Gradient: make([]float64, dim)}, s.measured.Convexity
			own, ownGradient = all, func(x []float64) []float64 {
				gradient := make([]float64, dim)
				if !b.pulled() {
					o.Meter.Scan(func() float64 {
						envelope.Gradient(x, gradient)
						return 1
					})
				}
				return gradient
			}
			meanGradient = func(x []float64) []float64 { return o.Mean(ownGradient(x)) }
		}
	}
	p := &s.measured
	p.Smoothness = convexity + headroom*curvature.Smoothness(all, meanGradient)
	mine := curvature.Smoothness(own, ownGradient)
	each := o.Sum(o.Group.Size(), func(words []float64) { words[o.Group.Rank()] = mine })
	p.LocalSmoothness = max(p.Smoothness, convexity+headroom*collective.Share(o.Group, func() float64 { return slices.Max(each) }))
}
