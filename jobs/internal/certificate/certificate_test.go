package certificate

import (
	"testing"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/curvature"
	"gradmesh/jobs/internal/oracle"
	"gradmesh/jobs/internal/oracle/oracletest"
	"gradmesh/jobs/internal/record"
	"gradmesh/jobs/internal/wide"
	"gradmesh/kernels"
)

func certificateOf(q oracletest.Quadratic, o *oracle.Oracle) *Certificate {
	goal := &Goal{Tol: 1e-6, Loss: kernels.Squared, Exacting: true, WeightGradient: func(g []float64) []float64 { return g }}
	goal.Begin(q.Origin(o), q.Origin(o), nil)
	shape := wide.Config{Features: q.Features(), Outputs: 1, Penalty: func(int, int) float64 { return 0 }}
	return &Certificate{Goal: goal, Columns: columnsOfSizes(1, 1), Oracle: o, Model: curvature.New(curvature.Config{Shape: shape, Loss: kernels.Squared}, o)}
}

func TestASmallGradientAlongAFlatDirectionIsNotTheOptimum(t *testing.T) {
	q := oracletest.NewQuadratic(1, 1e8, 1)
	oracletest.Run(t, q, kernels.Squared, func(o *oracle.Oracle) {
		c := certificateOf(q, o)
		_, flat := q.Row(1) // Its square is ½, so F is ¼ above its optimum at its end.
		p := o.Evaluate(o.Along(q.Minimum, 1, flat))
		if status := c.Judge(p); !c.Goal.MeetsTol(p) || status != "" || !(0.249 < c.Verdict.Gap && c.Verdict.Gap < 0.251) {
			t.Errorf("the status is %q, with a gap of %g", status, c.Verdict.Gap)
		}
		p = o.Evaluate(o.Along(q.Minimum, 1e-6, flat))
		if status := c.Judge(p); status != record.Converged {
			t.Errorf("near the optimum the status is %q", status)
		}
		if distance := floats.Distance(c.Polish(p, 1).X, q.Minimum, 2); !(distance < 1e-8) {
			t.Errorf("a step leaves the model %g from the optimum", distance)
		}
		if distance := floats.Distance(c.Polish(p, 10).X, q.Minimum, 2); !(distance < 1e-12) {
			t.Errorf("more steps leave the model %g from the optimum", distance)
		}
	})
}

func TestAFallCountsAsProgressOnlyBesideTheGap(t *testing.T) {
	for gap, crawls := range map[float64]bool{1e-5: false, 1: true} {
		var p Progress
		stalled := false
		for check := range 100 {
			p.Observe(Mark{Value: 2 - 1e-6*float64(check), Norm: 1, Gap: gap, Iteration: check}, true)
			stalled = stalled || p.Stalled(check)
		}
		if stalled != crawls {
			t.Errorf("with a gap of %g, stalled is %v", gap, stalled)
		}
	}
}
