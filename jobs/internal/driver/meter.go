package driver

import (
	"gradmesh/kernels"
)

// meter is the objective as a method sees it. It counts gradients, charges
// their work to the engine, and stretches them to the pace.
type meter struct {
	objective kernels.Objective
	ledger    *ledger
	pacer     *pacer
	// rows and parts are nil if the objective has none.
	rows  kernels.RowObjective
	parts kernels.PartObjective
	// work is the multiply-adds of one gradient, and heldRows the rows that it
	// reads. A stream has more to draw from.
	work     float64
	heldRows int
	// value is the latest estimate of f_i at the node's own point.
	value float64
	// partValues add up to value.
	partValues []float64
}

func newMeter(objective kernels.Objective, ledger *ledger, pacer *pacer) *meter {
	m := &meter{objective: objective, ledger: ledger, pacer: pacer, work: 10 * float64(objective.Dim())}
	m.rows, _ = objective.(kernels.RowObjective)
	m.parts, _ = objective.(kernels.PartObjective)
	if priced, ok := objective.(interface{ Work() float64 }); ok {
		m.work = priced.Work()
	}
	m.heldRows = m.Rows()
	if stream, ok := objective.(interface{ HeldRows() int }); ok {
		m.heldRows = stream.HeldRows()
	}
	return m
}

func (m *meter) Dim() int { return m.objective.Dim() }

func (m *meter) Gradient(x, grad []float64) float64 {
	m.ledger.account.Gradients++
	m.value = m.objective.Gradient(x, grad)
	m.spend(1)
	return m.value
}

// Probe is a gradient that the driver wants for itself. It and the next three implement oracle.Meter.
func (m *meter) Probe(x, grad []float64) float64 {
	m.pacer.begin()
	value := m.objective.Gradient(x, grad)
	m.spend(1)
	return value
}

func (m *meter) Scan(work func() (gradients float64)) {
	m.pacer.begin()
	m.spend(work())
}

func (m *meter) Measure(work func() float64) {
	m.Scan(func() float64 { return m.ledger.tunerPrice * work() / m.work })
}

func (m *meter) Compute(work float64) { m.ledger.spend(m.ledger.tunerPrice * work) }

func (m *meter) Rows() int {
	if m.rows == nil {
		return 0
	}
	return m.rows.Rows()
}

func (m *meter) BatchGradient(x, grad []float64, rows []int) float64 {
	m.ledger.account.Gradients++
	m.value = m.rows.BatchGradient(x, grad, rows)
	m.spend(float64(len(rows)) / float64(m.heldRows))
	return m.value
}

func (m *meter) Parts(wanted int) int {
	if m.parts == nil {
		return 1
	}
	return m.parts.Parts(wanted)
}

func (m *meter) PartGradient(part, parts int, x, grad []float64) float64 {
	if parts == 1 {
		return m.Gradient(x, grad)
	}
	if len(m.partValues) != parts {
		m.partValues = make([]float64, parts)
	}
	m.partValues[part] = m.parts.PartGradient(part, parts, x, grad)
	m.spend(1 / float64(parts))
	if part == parts-1 {
		m.ledger.account.Gradients++
		m.value = 0
		for _, value := range m.partValues {
			m.value += value
		}
	}
	return m.partValues[part]
}

// spend accounts for so many passes over the node's rows. A paced node sleeps
// here, between reading its messages and sending its own, so that they are as
// stale as on a core that really is that slow.
func (m *meter) spend(passes float64) {
	m.ledger.spend(passes * m.work)
	m.pacer.stretch(passes)
}
