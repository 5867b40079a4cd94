package lasso

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/linalg"
)

const (
	// enteringMargin keeps a weight at zero whose gradient only rounding lifts over its threshold.
	enteringMargin = 1 + 1e-10
	// mostRounds is several times what a model takes. Each lowers it, so an early end does no harm.
	mostRounds = 40
)

// model is a block's part of F's quadratic model around x, with the penalty, and a
// point z on the way to its minimum. All vectors have the block's rows.
type model struct {
	block                   *block
	x, gradient, thresholds []float64
	// added is on the diagonal.
	added []float64
	// slope is the model's gradient at z.
	z, slope []float64
	support  *support
	work     float64
}

func gather(from []float64, places []int) []float64 {
	values := make([]float64, len(places))
	for i, place := range places {
		values[i] = from[place]
	}
	return values
}

// minimize is an active-set method. A sweep of coordinate descent lets weights in,
// and Newton's step on the support, which no conditioning slows, lets them out.
// known is a factor to use again if it fits. It reports that z is the minimum.
func (m *model) minimize(damping []float64, known *support) (solved bool) {
	m.added = make([]float64, len(m.x))
	for i := range m.added {
		curvature := m.block.row(i)[i]
		m.added[i] = linalg.Double.Raised(curvature+damping[i]) - curvature
	}
	m.z, m.slope = slices.Clone(m.x), slices.Clone(m.gradient)
	if known != nil && known.block == m.block && slices.Equal(known.added, m.added) {
		m.support = known
	}
	stopped := 1
	// Where that costs no factoring, a first step spares the sweep many a weight that would leave again.
	if m.support != nil && slices.Equal(m.support.rows, m.supportRows()) {
		stopped = m.stepOnSupport()
	}
	for round := 0; ; round++ {
		changed := round < mostRounds && m.sweep()
		if !changed && stopped == 0 {
			return round < mostRounds
		}
		if !m.factor() {
			// The Hessian is not finite, so no weight moves.
			copy(m.z, m.x)
			copy(m.slope, m.gradient)
			return false
		}
		if round >= mostRounds {
			return false
		}
		stopped = m.stepOnSupport()
	}
}

func (m *model) move(i int, to float64) {
	if change := to - m.z[i]; change != 0 {
		floats.AddScaled(m.slope, change, m.block.row(i))
		m.slope[i] += change * m.added[i]
		m.z[i], m.work = to, m.work+float64(len(m.z))
	}
}

func (m *model) sign(i int) float64 {
	if m.z[i] == 0 || m.thresholds[i] == 0 {
		return 0
	}
	return math.Copysign(1, m.z[i])
}

// sweep minimizes in each weight that is zero, and reports that one has moved.
func (m *model) sweep() (changed bool) {
	for i, threshold := range m.thresholds {
		if m.z[i] == 0 && threshold > 0 && math.Abs(m.slope[i]) > enteringMargin*threshold {
			m.move(i, -shrink(m.slope[i], threshold)/(m.block.row(i)[i]+m.added[i]))
			changed = true
		}
	}
	return changed
}

func (m *model) supportRows() (rows []int) {
	for i, weight := range m.z {
		if weight != 0 || m.thresholds[i] == 0 {
			rows = append(rows, i)
		}
	}
	return rows
}

func (m *model) factor() bool {
	if rows := m.supportRows(); m.support == nil || !slices.Equal(m.support.rows, rows) {
		m.support = newSupport(m.block, rows, m.added)
		m.work += linalg.CholeskyWork(len(rows))
	}
	return m.support != nil
}

func (m *model) signs() []float64 {
	signs := make([]float64, len(m.support.rows))
	for i, row := range m.support.rows {
		signs[i] = m.sign(row)
	}
	return signs
}

func (m *model) stepOnSupport() (stopped int) {
	rows, signs := m.support.rows, m.signs()
	point, target := gather(m.z, rows), make([]float64, len(rows))
	for i, row := range rows {
		target[i] = -(m.slope[row] + signs[i]*m.thresholds[row])
	}
	m.support.solve(target)
	floats.Add(target, point)
	stopped = m.support.walk(point, target, signs)
	for i, row := range rows {
		m.move(row, target[i])
	}
	m.work += float64((1 + stopped) * len(rows) * (len(rows) + stopped))
	return stopped
}

// fall is from x to z.
func (m *model) fall() (fall float64) {
	for i, from := range m.x {
		if to := m.z[i]; to != from {
			fall -= (m.gradient[i]+m.slope[i])/2*(to-from) + m.thresholds[i]*(math.Abs(to)-math.Abs(from))
		}
	}
	return fall
}
