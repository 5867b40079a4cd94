// Package oracletest gives the solver's tests oracles whose answers are known.
package oracletest

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/oracle"
	"gradmesh/jobs/sim"
	"gradmesh/kernels"
)

// T is a test, or a case of a property.
type T interface{ Fatal(args ...any) }

// Quadratic is least squares whose F is 1 + ½(x − Minimum)ᵀH(x − Minimum).
type Quadratic struct {
	Minimum []float64
	rows    [][]float64
	index   []int32
}

// NewQuadratic gives H some eigenvalues, in a random basis.
func NewQuadratic(seed uint64, eigenvalues ...float64) Quadratic {
	random, n := rand.New(rand.NewPCG(seed, 0)), len(eigenvalues)
	normals := make([]float64, n*n+n)
	for i := range normals {
		normals[i] = random.NormFloat64()
	}
	var qr mat.QR
	var basis mat.Dense
	qr.Factorize(mat.NewDense(n, n, normals[n:]))
	qr.QTo(&basis)
	q := Quadratic{Minimum: normals[:n]}
	for i, eigenvalue := range eigenvalues {
		q.rows, q.index = append(q.rows, floats.ScaleTo(make([]float64, n), math.Sqrt(eigenvalue/2), basis.RawRowView(i))), append(q.index, int32(i))
	}
	return q
}

// Len counts a last row, of zeros, which no model fits. It and the next three implement kernels.Rows.
func (q Quadratic) Len() int { return len(q.rows) + 1 }

// Features is the order of H.
func (q Quadratic) Features() int { return len(q.rows) }

// Row is along an eigenvector.
func (q Quadratic) Row(i int) ([]int32, []float64) {
	if i == len(q.rows) {
		return nil, nil
	}
	return q.index, q.rows[i]
}

// Label is what the Minimum predicts.
func (q Quadratic) Label(i int) float64 {
	if i == len(q.rows) {
		return 1
	}
	return floats.Dot(q.rows[i], q.Minimum)
}

// Origin is the point of zeros.
func (q Quadratic) Origin(o *oracle.Oracle) oracle.Point {
	return o.Evaluate(make([]float64, len(q.Minimum)))
}

// Meter counts the gradients, and prices nothing.
type Meter struct {
	*kernels.Linear
	Gradients int
}

// Probe and the next three implement oracle.Meter.
func (m *Meter) Probe(x, gradient []float64) float64 {
	m.Gradients++
	return m.Gradient(x, gradient)
}

// Scan does the work.
func (*Meter) Scan(work func() float64) { work() }

// Measure does the work.
func (*Meter) Measure(work func() float64) { work() }

// Compute does nothing.
func (*Meter) Compute(float64) {}

// Run calls body on two simulated nodes. Both have all rows, with the weights ½ and 1½.
func Run(t T, rows kernels.Rows, loss kernels.Loss, body func(o *oracle.Oracle)) {
	// That is beyond all residuals, so that Huber's loss is the squared one.
	const delta = 1e9
	err := sim.Run(2, sim.DefaultCosts(), 1, func(node *sim.Node) {
		linear, err := kernels.NewLinear(rows, kernels.LinearConfig{Loss: loss, Classes: 2, Delta: delta, Weight: 0.5 + float64(node.Rank())})
		if err != nil {
			panic(err)
		}
		group := collective.New(node, new(float64))
		body(&oracle.Oracle{Group: group, Sum: group.Sum, Meter: &Meter{Linear: linear}, Rows: linear})
	})
	if err != nil {
		t.Fatal(err)
	}
}
