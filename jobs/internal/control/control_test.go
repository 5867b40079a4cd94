package control

import (
	"math"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/curvature"
	"gradmesh/jobs/internal/oracle"
	"gradmesh/jobs/internal/oracle/oracletest"
	"gradmesh/jobs/internal/wide"
	"gradmesh/kernels"
)

// setting is a method, and its model: the whole Hessian of a loss, or without one the identity.
type setting struct {
	Config
	loss kernels.Loss
}

var (
	plain   = setting{}
	secants = setting{Config: Config{Preconditions: true}}
	newton  = setting{Config{Preconditions: true}, kernels.Huber}
)

func (s setting) new(q oracletest.Quadratic, o *oracle.Oracle) *Control {
	s.Nodes, s.Window, s.MixingGap = 1, 1, 1
	shape := wide.Config{Features: q.Features(), Outputs: 1, Penalty: func(int, int) float64 { return 0 }}
	c := curvature.Config{Shape: shape, Loss: s.loss, Preconditions: s.Preconditions}
	if s.loss == "" {
		return New(s.Config, o, curvature.Identity(c, o))
	}
	return New(s.Config, o, curvature.New(c, o))
}

func (s setting) run(t *testing.T, q oracletest.Quadratic, body func(*Control)) {
	oracletest.Run(t, q, kernels.Huber, func(o *oracle.Oracle) {
		c := s.new(q, o)
		c.Start(q.Origin(o))
		body(c)
	})
}

// descend does the steps up to the next review, and then that.
func descend(c *Control) (restart bool) {
	p := c.Best()
	for range c.Interval() {
		direction := append([]float64(nil), p.Gradient...)
		if inverse := c.Proposal().Inverse; inverse != nil {
			inverse.Apply(direction, direction)
		}
		p = c.oracle.Evaluate(c.oracle.Along(p.X, -c.Choices().Step, direction))
	}
	return c.Review(p)
}

// iterationsTo counts those that bring the model so near the minimum.
func (s setting) iterationsTo(t *testing.T, q oracletest.Quadratic, distance float64) (iterations int) {
	s.run(t, q, func(c *Control) {
		done := 0
		for ; !(floats.Distance(c.Best().X, q.Minimum, 2) <= distance) && done < 5000; descend(c) {
			done += c.Interval()
		}
		iterations = done
	})
	return iterations
}

func TestPlainStepsGrowToTheirLimitAndStayStable(t *testing.T) {
	const largest = 50
	plain.run(t, oracletest.NewQuadratic(1, largest, 10, 1, 0.01), func(c *Control) {
		for range 10 {
			if descend(c) {
				t.Error("a step was too long")
			}
		}
		if got := c.Choices(); c.Proposal().Inverse != nil || got.Momentum != 0 || !(math.Abs(got.Step*largest-longestPlain) < 1e-3) {
			t.Errorf("the choices are %+v, want a step of %g/λ", got, longestPlain)
		}
	})
}

func TestTheWholeHessianMakesTheSpectrumIrrelevant(t *testing.T) {
	for _, loss := range []kernels.Loss{kernels.Squared, kernels.Huber} {
		for _, smallest := range []float64{1, 1e-4, 1e-8} {
			q := oracletest.NewQuadratic(2, 1, 1, math.Sqrt(smallest), smallest)
			// Each step leaves a fifth of the distance, and the first few a little more.
			if got := (setting{newton.Config, loss}).iterationsTo(t, q, 1e-6); got > 16 {
				t.Errorf("%d iterations at a condition number of %g", got, 1/smallest)
			}
		}
	}
}

func TestSecantPairsFindTheFlatDirections(t *testing.T) {
	q := oracletest.NewQuadratic(3, 1, 0.9, 0.8, 0.7, 1e-3, 2e-3)
	if without, with := plain.iterationsTo(t, q, 1e-4), secants.iterationsTo(t, q, 1e-4); with > 100 || without < 3000 {
		t.Errorf("%d iterations with secant pairs, and %d without", with, without)
	}
}

func TestARiseHalvesAStepThatWasNotGiven(t *testing.T) {
	q := oracletest.NewQuadratic(4, 3, 2, 1)
	for _, far := range []float64{100, math.NaN()} {
		rise := func(c *Control) bool { return c.Review(c.oracle.Evaluate([]float64{far, 0, 0})) }
		plain.run(t, q, func(c *Control) {
			if before := *c; !rise(c) || c.step() != before.step()/2 || !reflect.DeepEqual(c.Best(), before.Best()) {
				t.Errorf("the step goes from %g to %g, at %v", before.step(), c.step(), c.Best().X)
			}
		})
		newton.run(t, q, func(c *Control) {
			if before := *c; !rise(c) || c.step() != before.step()/2 || !floats.EqualApprox(c.Best().X, q.Minimum, 1e-9) {
				t.Errorf("the step goes from %g to %g, at %v and not at Newton's point", before.step(), c.step(), c.Best().X)
			}
		})
		setting{Config{Preconditions: true, Step: 0.3}, kernels.Huber}.run(t, q, func(c *Control) {
			if rise(c) || c.step() != 0.3 {
				t.Errorf("a given step became %g", c.step())
			}
		})
	}
}

func TestAModelThatMisleadsIsDampedAndTheStepKept(t *testing.T) {
	q := oracletest.NewQuadratic(4, 3, 2, 1)
	newton.run(t, q, func(c *Control) {
		before := *c
		c.proposal.Move = c.oracle.Along(c.proposal.Move, 4, c.proposal.Move)
		restart := c.Review(c.oracle.Evaluate(c.proposal.Move))
		if got := c.Choices(); !restart || got.Step != before.Choices().Step || !(got.Damping > before.Choices().Damping) || !(c.Best().Value < 1+1e-9) {
			t.Errorf("the choices go from %+v to %+v, at F = %g", before.Choices(), got, c.Best().Value)
		}
	})
}

func TestAMethodThatGetsNowhereIsPutAtTheModelsStep(t *testing.T) {
	q := oracletest.NewQuadratic(4, 3, 2, 1)
	newton.run(t, q, func(c *Control) {
		if step := c.step(); !c.Review(c.Best()) || c.step() != step || !floats.EqualApprox(c.Best().X, q.Minimum, 1e-9) {
			t.Errorf("it is at %v with the step %g", c.Best().X, c.step())
		}
	})
}

func TestMomentumFollowsTheSlopeThatIsLeftAndFallsAfterARise(t *testing.T) {
	p := newPolicy(newton.Config)
	for range 100 {
		p.accelerate(0.9)
	}
	if p.Momentum != mostMomentum || p.interval(2, 1) != longestForgetting {
		t.Errorf("on a long slope the momentum is %g, and the interval %d", p.Momentum, p.interval(2, 1))
	}
	if p.accelerate(0.2); p.Momentum != mostMomentum {
		t.Errorf("at the best slope the momentum becomes %g", p.Momentum)
	}
	if p.shortenStep(); !(p.Momentum < mostMomentum) {
		t.Errorf("after a rise the momentum is %g", p.Momentum)
	}
	for range 100 {
		p.accelerate(0)
	}
	if p.Momentum != 0 {
		t.Errorf("with no slope left the momentum is %g", p.Momentum)
	}
}

func TestASavedControlGoesOnAlike(t *testing.T) {
	q := oracletest.NewQuadratic(5, 1, 0.5, 0.1, 0.01, 1e-3)
	for _, s := range []setting{plain, secants, newton} {
		s.run(t, q, func(c *Control) {
			o, first := c.oracle, c.policy
			descend(c)
			c.Review(o.Evaluate([]float64{1e3, 0, 0, 0, 0}))
			descend(c)
			saved, policy := c.Save(), c.policy

			resumed := s.new(q, o)
			restart := resumed.Resume(saved, q.Origin(o))
			descend(resumed)
			descend(c)
			if restart || !reflect.DeepEqual(resumed.Save(), c.Save()) {
				t.Errorf("%+v: resumed, it comes to\n%v, not\n%v", s, resumed.Save(), c.Save())
			}

			asynchronous := s.new(q, o)
			asynchronous.config.Asynchronous = true
			if asynchronous.Resume(saved, q.Origin(o)); asynchronous.policy != policy || policy.ceiling >= first.ceiling {
				t.Errorf("%+v: without the model's vectors, it has forgotten the rise", s)
			}

			delete(saved, "best_x")
			if broken := s.new(q, o); broken.Resume(saved, q.Origin(o)) != s.Preconditions || broken.policy != first {
				t.Errorf("%+v: half a state was taken", s)
			}
		})
	}
}
