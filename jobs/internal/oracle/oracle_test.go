package oracle_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/lasso"
	"gradmesh/jobs/internal/oracle"
	"gradmesh/jobs/internal/oracle/oracletest"
	"gradmesh/kernels"
)

// round has the Hessian 3I.
var round = oracletest.NewQuadratic(1, 3, 3, 3)

func TestAnswersAreThoseOfTheNodesMean(t *testing.T) {
	oracletest.Run(t, round, kernels.Squared, func(o *oracle.Oracle) {
		p, distance := round.Origin(o), floats.Norm(round.Minimum, 2)
		if !(math.Abs(p.Value-1-1.5*distance*distance) < 1e-12) || !floats.EqualApprox(p.Gradient, o.Along(p.X, -3, round.Minimum), 1e-12) {
			t.Errorf("at zero F is %g, with the gradient %v", p.Value, p.Gradient)
		}
		if got := o.HessianTimes(p, []float64{1, 0, -2}, 1e-3); !floats.EqualApprox(got, []float64{3, 0, -6}, 1e-9) {
			t.Errorf("the product is %v", got)
		}
		if got := o.Diagonal(p.X); !floats.EqualApprox(got, []float64{3, 3, 3}, 1e-12) {
			t.Errorf("the diagonal is %v", got)
		}
	})
}

func TestASearchCutsALongStepAndRefusesOneUphill(t *testing.T) {
	oracletest.Run(t, round, kernels.Squared, func(o *oracle.Oracle) {
		from := round.Origin(o)
		if to, length := o.Search(from, o.Along(from.X, 4, round.Minimum)); !(math.Abs(length-0.25) < 1e-9) || !(math.Abs(to.Value-1) < 1e-12) {
			t.Errorf("at the length %g, F is %g", length, to.Value)
		}
		if to, length := o.Search(from, from.Gradient); length != 0 || to.Value != from.Value {
			t.Errorf("uphill, at the length %g, F is %g", length, to.Value)
		}
		// This penalty outweighs the whole slope.
		o.L1 = &lasso.Penalty{Thresholds: []float64{100, 100, 100}, Outputs: 1}
		if _, length := o.Search(from, round.Minimum); length != 0 {
			t.Errorf("against the penalty, the length is %g", length)
		}
	})
}

func TestExtentsAreALittleAboveTheLargestEntries(t *testing.T) {
	oracletest.Run(t, round, kernels.Squared, func(o *oracle.Oracle) {
		for j, extent := range o.Extents() {
			largest := 0.0
			for i := range round.Features() {
				_, row := round.Row(i)
				largest = max(largest, math.Abs(row[j]))
			}
			if !(largest <= extent && extent < 1.1*largest) {
				t.Errorf("feature %d has the extent %g, and entries up to %g", j, extent, largest)
			}
		}
	})
}
