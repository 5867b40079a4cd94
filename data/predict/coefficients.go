package predict

import (
	"encoding/csv"
	"io"
	"slices"

	"gradmesh/data/cell"
	"gradmesh/data/trace"
)

// WriteCoefficients writes the model for unscaled features as CSV: a row for
// each feature and a column for each output. A last row, (intercept), holds the
// constant, if the model has an intercept or its features are centred.
func WriteCoefficients(w io.Writer, m trace.Model) error {
	schema := m.Schema
	header := []string{"feature", "coefficient"}
	if classes := schema.Classes; len(classes) > 0 {
		header = header[:1]
		for _, class := range classes[len(classes)-m.Outputs:] {
			header = append(header, cell.Text(class))
		}
	}
	constant := make([]float64, m.Outputs)
	if m.Intercept {
		copy(constant, m.Weights[len(m.Weights)-m.Outputs:])
	}
	records := [][]string{header}
	for j := range schema.Features() {
		coefficients := slices.Clone(m.Weights[j*m.Outputs:][:m.Outputs])
		for k := range coefficients {
			coefficients[k] /= schema.Scale[j]
			constant[k] -= coefficients[k] * schema.Center[j]
		}
		records = append(records, record(schema.Name(j), coefficients))
	}
	if m.Intercept || slices.ContainsFunc(constant, func(c float64) bool { return c != 0 }) {
		records = append(records, record("(intercept)", constant))
	}
	return csv.NewWriter(w).WriteAll(records)
}

func record(name string, values []float64) []string {
	cells := []string{cell.Text(name)}
	for _, value := range values {
		cells = append(cells, number(value))
	}
	return cells
}
