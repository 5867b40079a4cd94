// Package predict applies a fitted model to rows: predictions, scores, and the
// coefficients in the data's own units.
package predict

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"gradmesh/data"
	"gradmesh/data/cell"
	"gradmesh/data/trace"
	"gradmesh/kernels"
)

// Check refuses a model that cannot be applied to a data file.
func Check(m trace.Model) error {
	if m.Schema == nil {
		return errors.New("it holds the minimizer of a program's own objective, not a model of data")
	}
	if _, err := familyOf(m); err != nil {
		return err
	}
	if classes := len(m.Schema.Classes); m.Outputs == 1 && classes != 0 && classes != 2 {
		return errors.New("its model has one output, which fits neither a regression nor two classes")
	}
	if slices.ContainsFunc(m.Weights, func(w float64) bool { return finite(w) == nil }) {
		return errors.New("its weights are not finite, as the job diverged")
	}
	return nil
}

// familyOf takes a model that names no loss for one whose output is its prediction.
func familyOf(m trace.Model) (kernels.Family, error) {
	family, err := kernels.Loss(m.Loss).Family()
	if err != nil && m.Loss != "" {
		return family, fmt.Errorf("its loss %q is unknown; use a newer gradmesh", m.Loss)
	}
	return family, nil
}

// Write writes a header and each row's prediction as CSV: the class's name or
// the label's mean. A row's offset is
// included. With probabilities, a classifier adds a column for each class.
// The shard must have been loaded with the model's schema.
func Write(w io.Writer, m trace.Model, s *data.Shard, probabilities bool) error {
	family, err := familyOf(m)
	if err != nil {
		return err
	}
	out := csv.NewWriter(w)
	record := []string{"prediction"}
	var classes []string
	for _, class := range m.Schema.Classes {
		classes = append(classes, cell.Text(class))
		if probabilities {
			record = append(record, "p("+class+")")
		}
	}
	if err := out.Write(record); err != nil {
		return err
	}
	z := newOutputs(m)
	for i := range s.Len() {
		z.compute(m, s, i)
		if len(classes) == 0 {
			record[0] = number(family.Mean(z[0]))
		} else {
			record[0] = classes[z.best()]
		}
		if len(record) > 1 {
			z.normalize()
			for k, logProbability := range z {
				record[k+1] = number(math.Exp(logProbability))
			}
		}
		if err := out.Write(record); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

// outputs has a logit for each class, or a regression's one value. A logistic
// model's output is the logit of the second class, with the first held at zero.
type outputs []float64

func newOutputs(m trace.Model) outputs { return make(outputs, max(m.Outputs, len(m.Schema.Classes))) }

func (z outputs) compute(m trace.Model, s *data.Shard, row int) {
	z[0] = 0
	z[len(z)-m.Outputs:].computeSome(m, s, row, 0, m.Outputs)
}

// computeSome finds the model's outputs from first up to end, and leaves the others.
func (z outputs) computeSome(m trace.Model, s *data.Shard, row, first, end int) {
	fitted := z[first:end]
	if clear(fitted); m.Intercept {
		copy(fitted, m.Weights[len(m.Weights)-m.Outputs+first:])
	}
	index, value := s.Row(row)
	for e, j := range index {
		for k, weight := range m.Weights[int(j)*m.Outputs:][first:end] {
			fitted[k] += value[e] * weight
		}
	}
	if offset := s.Offset(row); offset != 0 {
		floats.AddConst(offset, fitted)
	}
}

// best is the first of the likeliest classes.
func (z outputs) best() int {
	best := 0
	for k := range z {
		if z[k] > z[best] {
			best = k
		}
	}
	return best
}

// normalize turns logits into log-probabilities, without overflow, and returns
// what it has taken from each.
func (z outputs) normalize() (normalizer float64) {
	top, sum := z[z.best()], 0.0
	for k := range z {
		z[k] -= top
		sum += math.Exp(z[k])
	}
	logSum := math.Log(sum)
	for k := range z {
		z[k] -= logSum
	}
	return top + logSum
}

// number writes every digit, with an exponent only for extreme values.
func number(x float64) string {
	if size := math.Abs(x); size >= 1e-4 && size < 1e15 {
		return strconv.FormatFloat(x, 'f', -1, 64)
	}
	return strconv.FormatFloat(x, 'g', -1, 64)
}
