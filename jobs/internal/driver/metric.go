package driver

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/lasso"
	"gradmesh/jobs/internal/tune"
)

// metric is the Hessian of the proximal Newton steps. It can outlast a change of
// the L1 penalty, along a path. All its slices are read-only.
type metric struct {
	// hessian was measured at the point at, with its rows so damped.
	damping float64
	hessian *lasso.Hessian
	at      []float64
	// l1 is the penalty that chose a wide model's working set.
	l1 *lasso.Penalty
	// scale is the most curvature that each weight has had.
	scale []float64
	// extent bounds each feature's entries, in a classifier.
	extent  []float64
	outputs int
	// sampling multiplies the usual rows of a whole Hessian.
	sampling float64
	// bytes is what the blocks of a wide model may take.
	bytes float64
	// lastFace has factors that may fit again.
	lastFace *lasso.Face
}

// staleReach is how far a margin may move before the Hessian is measured again.
// No row's curvature can have changed by more than e to that power.
const staleReach = 1

func (t *task) newMetric() *metric {
	m := &metric{sampling: 1, outputs: t.problem.Outputs(), bytes: t.group.Min(t.preconditionerBytes), scale: make([]float64, t.meter.Dim())}
	if t.spec.Loss.Classifies() {
		m.extent = t.featureExtents()
	}
	return m
}

// featureExtents takes the nodes' largest entries through a sum of high powers, which is a little above their maximum.
func (t *task) featureExtents() []float64 {
	const power = 8
	model := t.part.Linear
	total := t.group.Sum(model.Dim()/model.Outputs(), func(largest []float64) {
		var index []int32
		var value []float64
		model.EachRow(nil, func(handle int, _ float64, _ []float64) {
			index, value = model.AppendRow(index[:0], value[:0], handle)
			for e, j := range index {
				if size := math.Abs(value[e]); size > largest[j] {
					largest[j] = size
				}
			}
		})
		for j, size := range largest {
			// A tiny entry must not underflow to none.
			largest[j] = max(math.Pow(size, power), math.SmallestNonzeroFloat64)
		}
		t.meter.spend(1)
	})
	return collective.Share(t.group, func() (extents []float64) {
		for _, sum := range total {
			extents = append(extents, math.Pow(sum, 1.0/power))
		}
		return extents
	})
}

// reach bounds how far a step moves any of a classifier's margins.
func (m *metric) reach(step []float64) (reach float64) {
	for j, extent := range m.extent {
		row := step[j*m.outputs:][:m.outputs]
		spread := math.Abs(row[0])
		if m.outputs > 1 {
			spread = floats.Max(row) - floats.Min(row)
		}
		if spread != 0 {
			reach += extent * spread
		}
	}
	return reach
}

// metricIsDue reports that the Hessian does not hold at x.
func (t *task) metricIsDue(x []float64) bool {
	switch m := t.sparse.metric; {
	case m.hessian == nil:
		return true
	case t.spec.Loss.Quadratic():
		return false
	case m.extent != nil:
		return !(m.reach(floats.SubTo(make([]float64, len(x)), x, m.at)) <= staleReach)
	default:
		return !slices.Equal(m.at, x)
	}
}

// lacksWeights reports that a wide model's working set has not all that should move from a point, and that a new one might.
func (t *task) lacksWeights(p tune.Point) bool {
	m := t.sparse.metric
	return t.curvature.IsWide() && (m.l1 != t.l1 || !slices.Equal(m.at, p.X)) && m.hessian.Omitted(t.l1, p.X, p.Gradient) != 0
}

func (t *task) gauge(damping float64) *tune.Gauge {
	return tune.PackedGauge(t.curvature, t.sparse.metric.sampling, damping)
}

// sampleMore is for a whole Hessian that has misled. Under a weak penalty a few rows can
// have all the curvature in some direction, and a sample may lack them.
func (t *task) sampleMore() {
	const growth, enough = 4, 1e9
	if m := t.sparse.metric; !t.curvature.IsWide() && m.sampling < enough {
		m.sampling, m.hessian = growth*m.sampling, nil
	}
}

// gaugeIfDue is nil unless a whole Hessian is to be measured at x, and its damping does not wait for the review.
func (t *task) gaugeIfDue(x []float64) *tune.Gauge {
	if t.curvature.IsWide() || t.curvature.DampsRows() || !t.metricIsDue(x) {
		return nil
	}
	return t.gauge(0)
}

// renewMetric measures the Hessian at a point, if that is due.
func (t *task) renewMetric(sum collective.Summer, p tune.Point, damping float64) {
	if !t.metricIsDue(p.X) && damping == t.sparse.metric.damping && !t.lacksWeights(p) {
		return
	}
	m, ridge := t.sparse.metric, t.problem.Ridge()
	var assemble func() *lasso.Hessian
	if t.curvature.IsWide() {
		set, mean := t.measureWorkingSet(sum, p)
		assemble = func() *lasso.Hessian { return set.Hessian(mean, ridge) }
	} else {
		packed := p.Curvature
		if len(packed) == 0 {
			packed = t.answer(sum, &tune.Probe{X: p.X, Curvature: t.gauge(damping)})
		}
		assemble = func() *lasso.Hessian { return lasso.WholeHessian(packed, len(p.X), m.outputs, ridge) }
	}
	*m = collective.Share(t.group, func() metric {
		next := *m
		next.hessian, next.at, next.scale, next.lastFace = assemble(), p.X, slices.Clone(m.scale), nil
		next.damping, next.l1 = damping, t.l1
		next.hessian.RaiseToDiagonal(next.scale)
		return next
	})
}

func (t *task) diagonalAt(sum collective.Summer, x []float64) []float64 {
	if known := t.sparse.metric.hessian; known != nil && t.curvature.Quadratic {
		return known.Diagonal()
	}
	return t.group.Mean(sum, len(x), func(words []float64) {
		const passes = 3
		t.meter.pacer.begin()
		t.part.Linear.HessianDiagonal(x, words)
		t.meter.spend(passes)
	})
}

func (t *task) measureWorkingSet(sum collective.Summer, p tune.Point) (set *lasso.WorkingSet, mean []float64) {
	model, diagonal := t.part.Linear, t.diagonalAt(sum, p.X)
	set = collective.Share(t.group, func() *lasso.WorkingSet {
		return lasso.Choose(t.l1, p.X, p.Gradient, diagonal, t.sparse.metric.bytes)
	})
	return set, t.group.Mean(sum, set.Size(), func(words []float64) {
		t.meter.pacer.begin()
		t.meter.spend(set.Measure(model, p.X, t.group.Rank(), t.group.Size(), words) / t.meter.work)
	})
}
