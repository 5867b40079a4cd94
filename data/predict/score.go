package predict

import (
	"fmt"
	"math"

	"gradmesh/data"
	"gradmesh/data/plural"
	"gradmesh/data/trace"
)

// Totals are sums over labelled rows, so those of several shards add up, entry
// by entry. They are a vector for a reduction as t[:], and again as Totals(v).
type Totals [totalsLen]float64

const (
	classifiedRows = iota
	unseenRows
	correctRows
	logLossSum
	regressedRows
	squaredErrorSum
	absoluteErrorSum
	totalsLen
)

// Score compares a model with the labels of a shard that was loaded with the
// model's schema. A shard without labels gives zeros, and so does a loss that [Check]
// refuses. A row counts as often as its weight says. [Evaluate] also has the scores
// that are not sums.
func Score(m trace.Model, s *data.Shard) (t Totals) {
	family, err := familyOf(m)
	if err != nil || !s.Labelled {
		return t
	}
	z := newOutputs(m)
	for i := range s.Len() {
		z.compute(m, s, i)
		if len(m.Schema.Classes) == 0 {
			t.addResidual(family.Mean(z[0])-s.Label(i), s.Weight(i))
		} else {
			t.addClass(z, int(s.Label(i)), s.Weight(i))
		}
	}
	return t
}

func (t *Totals) addResidual(r, weight float64) {
	t[regressedRows] += weight
	t[squaredErrorSum] += weight * r * r
	t[absoluteErrorSum] += weight * math.Abs(r)
}

// addClass normalizes z, and returns its normalizer, unless the class is unseen.
func (t *Totals) addClass(z outputs, class int, weight float64) (normalizer float64) {
	t[classifiedRows] += weight
	if class < 0 {
		t[unseenRows] += weight
		return 0
	}
	if z.best() == class {
		t[correctRows] += weight
	}
	normalizer = z.normalize()
	t[logLossSum] -= weight * z[class]
	return normalizer
}

// Summary holds a classifier's scores or a regression's. The others are nil, as
// is a score that is not finite, which JSON could not hold.
type Summary struct {
	Rows     int64    `json:"rows"`
	Accuracy *float64 `json:"accuracy,omitempty"`
	LogLoss  *float64 `json:"log_loss,omitempty"`
	// Unseen counts rows of a class that the training set lacked. They are
	// wrong in Accuracy, and left out of the other scores.
	Unseen int64    `json:"unseen_class_rows,omitempty"`
	RMSE   *float64 `json:"rmse,omitempty"`
	MAE    *float64 `json:"mae,omitempty"`
	// AUC is the area under the ROC curve. For more than two classes it is the
	// mean, over those that have rows, of each one's against the rest.
	AUC *float64 `json:"auc,omitempty"`
	// R2 is the share of the labels' variance that a regression explains.
	R2 *float64 `json:"r2,omitempty"`
	// Deviance is the mean for a row, if the model's loss is a likelihood's.
	Deviance  *float64   `json:"deviance,omitempty"`
	Confusion *Confusion `json:"confusion,omitempty"`
}

// Summary turns sums into scores.
func (t Totals) Summary() Summary {
	return Summary{
		Rows:     int64(t[classifiedRows] + t[regressedRows]),
		Accuracy: finite(t[correctRows] / t[classifiedRows]),
		LogLoss:  finite(t[logLossSum] / (t[classifiedRows] - t[unseenRows])),
		Unseen:   int64(t[unseenRows]),
		RMSE:     finite(math.Sqrt(t[squaredErrorSum] / t[regressedRows])),
		MAE:      finite(t[absoluteErrorSum] / t[regressedRows]),
	}
}

func finite(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}

// String gives the scores in one line, without the confusion matrix.
func (s Summary) String() string {
	line := plural.Count(int(s.Rows), "row")
	names := []string{"accuracy", "log loss", "RMSE", "MAE", "AUC", "R²", "deviance"}
	for i, score := range []*float64{s.Accuracy, s.LogLoss, s.RMSE, s.MAE, s.AUC, s.R2, s.Deviance} {
		if score != nil {
			line += fmt.Sprintf(", %s %.6g", names[i], *score)
		}
	}
	if s.Unseen > 0 {
		line += fmt.Sprintf(" (%d of a class that the training set lacked)", s.Unseen)
	}
	return line
}
