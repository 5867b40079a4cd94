// Package scores says how well a model fits.
package scores

import (
	"math"

	"gradmesh/data"
	"gradmesh/data/predict"
	"gradmesh/data/trace"
	"gradmesh/jobs/internal/labels"
	"gradmesh/jobs/internal/problem"
)

// Training has those that follow from the loss, the labels and a classifier's
// accuracy, and so cost no pass over the rows.
func Training(form problem.Form, l labels.Summary, loss float64, accuracy *float64) *predict.Summary {
	// Taking the penalties out of F may round a loss of nothing to less.
	positive := max(0, loss) / l.MeanWeight
	s := &predict.Summary{Rows: int64(form.Rows), Accuracy: accuracy}
	if factor := form.Family.DevianceFactor; factor > 0 {
		s.Deviance = finite(factor * positive)
	}
	switch {
	case form.Task.Loss.Classifies():
		s.LogLoss = finite(positive)
	case form.Family.ResidualPower == 2:
		s.RMSE = finite(math.Sqrt(positive))
		if !form.Schema.HasOffset() { // the deviation is then not that of the labels alone
			s.R2 = finite(1 - positive/(l.Deviation*l.Deviation))
		}
	case form.Family.ResidualPower == 1:
		s.MAE = finite(positive)
	}
	return s
}

func finite(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}

// Test scores a model on held-out rows. All processes call it together.
// In a hurry, it leaves out what takes more than one pass and one sum.
func Test(model trace.Model, rows *data.Shard, sum func([]float64), hurry bool) *predict.Summary {
	if !hurry {
		return new(predict.Evaluate(model, rows, sum))
	}
	totals := predict.Score(model, rows)
	sum(totals[:])
	scores := totals.Summary()
	scores.Rows = int64(rows.TotalRows)
	return &scores
}
