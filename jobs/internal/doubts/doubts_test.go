package doubts

import (
	"strings"
	"testing"

	"gradmesh/data"
	"gradmesh/jobs/internal/basis"
	"gradmesh/jobs/internal/curvature"
	"gradmesh/jobs/internal/oracle"
	"gradmesh/jobs/internal/problem"
	"gradmesh/jobs/internal/spec"
	"gradmesh/kernels"
)

func TestOnlyTheFirstRedundantColumnsAreNamed(t *testing.T) {
	form := problem.Form{Task: new(spec.Task), Schema: &data.Schema{Names: strings.Fields("a b c d e f")}}
	warnings := BeforeFit(form, &basis.Basis{Redundant: []int{5, 1, 2, 3, 4}})
	if len(warnings) != 4 || !strings.Contains(warnings[0], `"b"`) || !strings.Contains(warnings[3], "2 more") {
		t.Errorf("the warnings are %q", warnings)
	}
}

func TestAPenaltyThatHalvesAWeightSwampsTheFit(t *testing.T) {
	// The loss is (x − 1)² + 1, so with l2/2 · x² the optimum is 2 / (2 + l2).
	loss := func(x []float64) oracle.Point {
		return oracle.Point{X: x, Value: (x[0]-1)*(x[0]-1) + 1, Gradient: []float64{2 * (x[0] - 1)}}
	}
	for l2, want := range map[float64]int{2: 1, 0.02: 0} {
		p := Penalty{Form: problem.Form{Task: &spec.Task{Loss: kernels.Squared, L2: l2}, Schema: new(data.Schema), Rows: 1}}
		x := []float64{2 / (2 + l2)}
		warnings := p.Warnings(oracle.Point{X: x, Gradient: []float64{0}}, loss(x), loss(p.Stretched(x)), curvature.Step{})
		if len(warnings) != want {
			t.Errorf("--l2 %v gives %q", l2, warnings)
		}
	}
}
