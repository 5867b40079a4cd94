package scores

import (
	"testing"

	"gradmesh/data"
	"gradmesh/jobs/internal/labels"
	"gradmesh/jobs/internal/problem"
	"gradmesh/jobs/internal/spec"
	"gradmesh/kernels"
)

func TestTrainingScoresFollowFromTheLoss(t *testing.T) {
	family, err := kernels.Squared.Family()
	if err != nil {
		t.Fatal(err)
	}
	form := problem.Form{Task: &spec.Task{Loss: kernels.Squared}, Schema: new(data.Schema), Family: family, Rows: 5}
	// With rows that weigh 2, residuals of 3 cost 18. Rounding may leave a loss below 0.
	for loss, want := range map[float64][2]float64{18: {3, 0.75}, -1e-20: {0, 1}} {
		s := Training(form, labels.Summary{MeanWeight: 2, Deviation: 6}, loss, nil)
		if got := [2]float64{*s.RMSE, *s.R2}; got != want || s.Rows != 5 || s.LogLoss != nil {
			t.Errorf("a loss of %v gives an RMSE and an R² of %v, want %v", loss, got, want)
		}
	}
}
