package predict

import (
	"math"

	"gradmesh/data"
	"gradmesh/data/trace"
	"gradmesh/kernels"
)

// Evaluate gives all scores of a model, on the rows of a shard that was loaded
// with its schema. Rows count by their weights, and without labels are only counted,
// as they are under a loss that [Check] refuses.
//
// If ranks hold parts of the rows, all call it together and get the same scores.
// Sum then adds words over the ranks, in place; it is nil for one process. The
// words are totals over rows, and no row is sent.
func Evaluate(m trace.Model, s *data.Shard, sum func(words []float64)) (scores Summary) {
	if sum == nil {
		sum = func([]float64) {}
	}
	switch family, err := familyOf(m); {
	case err != nil || !s.Labelled:
	case len(m.Schema.Classes) > 0:
		scores = evaluateClassifier(m, s, sum)
	default:
		scores = evaluateRegression(m, &family, s, sum)
	}
	scores.Rows = int64(s.TotalRows)
	return scores
}

func evaluateClassifier(m trace.Model, s *data.Shard, sum func([]float64)) Summary {
	// The first word counts the rows of unseen classes.
	words := make([]float64, 1+len(m.Schema.Classes))
	sizes := words[1:]
	for i := range s.Len() {
		if label := int(s.Label(i)); label < 0 {
			words[0]++
		} else {
			sizes[label] += s.Weight(i)
		}
	}
	sum(words)

	var t Totals
	confusion, counts, places := newConfusion(m.Schema.Classes, sizes, mostKept)
	z, normalizers := newOutputs(m), make([]float64, s.Len())
	for i := range s.Len() {
		z.compute(m, s, i)
		label, weight := int(s.Label(i)), s.Weight(i)
		if label >= 0 {
			confusion.Counts[places[label]][places[z.best()]] += weight
		}
		normalizers[i] = t.addClass(z, label, weight)
	}
	sum(t[:])
	sum(counts)

	scores := t.Summary()
	// Logits that are not finite have no order.
	if scores.Unseen = int64(words[0]); scores.LogLoss != nil {
		scores.Confusion, scores.Deviance = confusion, finite(2**scores.LogLoss)
		scores.AUC = finite(meanAUC(m, s, sizes, normalizers, sum))
	}
	return scores
}

func evaluateRegression(m trace.Model, family *kernels.Family, s *data.Shard, sum func([]float64)) Summary {
	var t Totals
	z, deviance := newOutputs(m), []float64{0}
	for i := range s.Len() {
		if s.Weight(i) == 0 {
			continue // Its prediction may be infinite, which 0 would not cancel.
		}
		z.compute(m, s, i)
		t.addResidual(family.Mean(z[0])-s.Label(i), s.Weight(i))
		deviance[0] += s.Weight(i) * family.Deviance(z[0], s.Label(i))
	}
	sum(t[:])
	sum(deviance)
	scores := t.Summary()
	scores.R2 = finite(1 - t[squaredErrorSum]/labelSpread(s, t[regressedRows], sum))
	scores.Deviance = finite(deviance[0] / t[regressedRows])
	return scores
}

// labelSpread is the sum of the labels' squared distances from their mean, by the
// corrected two-pass algorithm, which keeps its digits whatever their offset.
func labelSpread(s *data.Shard, totalWeight float64, sum func([]float64)) float64 {
	mean := []float64{0}
	for i := range s.Len() {
		mean[0] += s.Weight(i) / totalWeight * s.Label(i)
	}
	sum(mean)
	moments := []float64{0, 0}
	for i := range s.Len() {
		distance := s.Label(i) - mean[0]
		moments[0] += s.Weight(i) * distance
		moments[1] += s.Weight(i) * distance * distance
	}
	sum(moments)
	// Equal labels leave only the rounding of their mean.
	const rounding = 1e-9
	if spread := moments[1] - moments[0]*moments[0]/totalWeight; spread > rounding*moments[1] {
		return spread
	}
	return math.NaN()
}
