package problem

import (
	"math"

	"gradmesh/data/predict"
	"gradmesh/data/trace"
	"gradmesh/jobs/internal/tune"
)

// TrainingScores are those that follow from F, the labels and a classifier's
// accuracy, and so cost no pass over the rows.
func (p *Problem) TrainingScores(model tune.Point, accuracy *float64) *predict.Summary {
	if p.Schema == nil {
		return nil
	}
	loss := p.LossAt(model).Value - p.L1().Value(model.X)
	// Taking the penalties out of F may round a loss of nothing to less.
	positive := max(0, loss) / p.labels.meanWeight
	s := &predict.Summary{Rows: int64(p.Rows), Accuracy: accuracy}
	if factor := p.Family.DevianceFactor; factor > 0 {
		s.Deviance = finite(factor * positive)
	}
	switch {
	case p.Task.Loss.Classifies():
		s.LogLoss = finite(positive)
	case p.Family.ResidualPower == 2:
		s.RMSE = finite(math.Sqrt(positive))
		if !p.Schema.HasOffset() { // the deviation is then not that of the labels alone
			s.R2 = finite(1 - positive/(p.labels.deviation*p.labels.deviation))
		}
	case p.Family.ResidualPower == 1:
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

// TestScores scores a model on the held-out rows. All processes call it together.
// In a hurry, it leaves out what takes more than one pass and one sum.
func (p *Problem) TestScores(model trace.Model, hurry bool) *predict.Summary {
	if !hurry {
		return new(predict.Evaluate(model, p.Test, p.sum))
	}
	totals := predict.Score(model, p.Test)
	p.sum(totals[:])
	scores := totals.Summary()
	scores.Rows = int64(p.Test.TotalRows)
	return &scores
}
