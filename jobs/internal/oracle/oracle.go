// Package oracle answers questions about F, the mean of all nodes' objectives: its
// value, its gradient and its curvature. It owns a node's rows and its part in the sums.
//
// All nodes ask the same questions in the same order, and get the same answers. So
// the solver above is written as if for one machine.
package oracle

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/lasso"
	"gradmesh/jobs/internal/linesearch"
	"gradmesh/kernels"
	"gradmesh/kernels/hugepage"
)

// Point is F at one model. Its slices are shared, and never written.
type Point struct {
	X []float64
	// Value includes an L1 penalty, and Gradient leaves it out.
	Value    float64
	Gradient []float64
}

// Meter is a node's objective, with the account of the node's work.
type Meter interface {
	// Probe is the objective's Gradient.
	Probe(x, gradient []float64) float64
	// Scan does work on the rows, which returns what it took in gradients.
	Scan(work func() (gradients float64))
	// Measure does work on the curvature of the rows, which returns its multiply-adds.
	Measure(work func() float64)
	// Compute accounts for multiply-adds that need no rows.
	Compute(work float64)
}

// Oracle is one node's.
type Oracle struct {
	Group *collective.Group
	// Sum may let the method iterate until the total is there.
	Sum   collective.Summer
	Meter Meter
	// Rows is nil for a program's own objective, and L1 without that penalty.
	Rows *kernels.Linear
	L1   *lasso.Penalty
	// ResidualScale is F at the start of a regression, and else 0.
	ResidualScale float64
}

// Gauge measures one node's part of a curvature.
type Gauge struct {
	Size int
	// Write fills in zeros, and returns the multiply-adds that it took.
	Write func(out []float64) (work float64)
}

// Mean is that of the nodes' vectors. It is read-only.
func (o *Oracle) Mean(vector []float64) []float64 {
	return o.Group.Mean(o.Sum, len(vector), func(words []float64) { copy(words, vector) })
}

// Evaluate finds F and its gradient at x.
func (o *Oracle) Evaluate(x []float64) Point {
	p, _ := o.EvaluateWith(x, Gauge{})
	return p
}

// EvaluateWith is Evaluate and Measure in one sum.
func (o *Oracle) EvaluateWith(x []float64, gauge Gauge) (p Point, curvature []float64) {
	end := 1 + len(x)
	mean := o.Group.Mean(o.Sum, end+gauge.Size, func(words []float64) {
		words[0] = o.Meter.Probe(x, words[1:end])
		if gauge.Size > 0 {
			o.Meter.Measure(func() float64 { return gauge.Write(words[end:]) })
		}
	})
	return Point{X: x, Value: mean[0] + o.L1.Value(x), Gradient: mean[1:end]}, mean[end:]
}

// Measure is the mean of the nodes' gauges. It is read-only.
func (o *Oracle) Measure(gauge Gauge) []float64 {
	return o.Group.Mean(o.Sum, gauge.Size, func(words []float64) {
		o.Meter.Measure(func() float64 { return gauge.Write(words) })
	})
}

// Along is x + length·step. It is read-only.
func (o *Oracle) Along(x []float64, length float64, step []float64) []float64 {
	return collective.Share(o.Group, func() []float64 { return floats.AddScaledTo(hugepage.Floats(len(x)), x, length, step) })
}

// Difference is the way from one vector to another. It is read-only.
func (o *Oracle) Difference(from, to []float64) []float64 {
	return collective.Share(o.Group, func() []float64 { return floats.SubTo(hugepage.Floats(len(to)), to, from) })
}

// HessianTimes takes a difference of gradients over a length, so any objective will do. The product is read-only.
func (o *Oracle) HessianTimes(at Point, direction []float64, length float64) []float64 {
	there := o.Evaluate(o.Along(at.X, length, direction)).Gradient
	return collective.Share(o.Group, func() []float64 {
		product := floats.SubTo(hugepage.Floats(len(there)), there, at.Gradient)
		floats.Scale(1/length, product)
		return product
	})
}

// Slopes are those of F along a move from x, by two gradients. An L1 penalty counts with its mean slope.
func (o *Oracle) Slopes(x, move, first, second []float64) (float64, float64) {
	both := collective.Share(o.Group, func() [2]float64 {
		penalty := 0.0
		if o.L1 != nil {
			penalty = o.L1.Change(x, floats.AddTo(make([]float64, len(x)), x, move))
		}
		return [2]float64{floats.Dot(first, move) + penalty, floats.Dot(second, move) + penalty}
	})
	return both[0], both[1]
}

// Search returns a lower point along a step, and its length; or the same point and 0.
func (o *Oracle) Search(from Point, step []float64) (to Point, length float64) {
	slope, _ := o.Slopes(from.X, step, from.Gradient, from.Gradient)
	length = linesearch.Backtrack(slope, o.Rounding(from.Value), func(length float64) (float64, float64) {
		to = o.Evaluate(o.Along(from.X, length, step))
		_, slope := o.Slopes(from.X, step, from.Gradient, to.Gradient)
		return to.Value - from.Value, slope
	})
	if length == 0 {
		return from, 0
	}
	return to, length
}

// Rounding is the change of F from a value that means nothing.
func (o *Oracle) Rounding(value float64) float64 {
	// A sum of millions of losses loses the first. A small residual has the rounding
	// of the large label that it is left of.
	const ofSum, ofOutput = 1e-12, 4e-15
	value = math.Abs(value)
	return max(ofSum*value, ofOutput*math.Sqrt(value*o.ResidualScale))
}

// MarginChanges is [kernels.Linear.MarginChanges] over all nodes' rows.
func (o *Oracle) MarginChanges(x, step []float64) (rise, fall float64) {
	node, nodes := o.Group.Rank(), o.Group.Size()
	all := o.Sum(2*nodes, func(words []float64) {
		o.Meter.Scan(func() float64 {
			words[node], words[nodes+node] = o.Rows.MarginChanges(x, step)
			return 1
		})
	})
	both := collective.Share(o.Group, func() [2]float64 { return [2]float64{slices.Max(all[:nodes]), slices.Max(all[nodes:])} })
	return both[0], both[1]
}

// Extents bounds the entries of each feature. A sum of high powers stands in for the nodes' maximum.
func (o *Oracle) Extents() []float64 {
	const power = 8
	total := o.Sum(o.Rows.Dim()/o.Rows.Outputs(), func(largest []float64) {
		o.Meter.Scan(func() float64 {
			var index []int32
			var value []float64
			o.Rows.EachRow(nil, func(handle int, _ float64, _ []float64) {
				index, value = o.Rows.AppendRow(index[:0], value[:0], handle)
				for e, j := range index {
					if size := math.Abs(value[e]); size > largest[j] {
						largest[j] = size
					}
				}
			})
			return 1
		})
		for j, size := range largest {
			// A tiny entry must not underflow to none.
			largest[j] = max(math.Pow(size, power), math.SmallestNonzeroFloat64)
		}
	})
	return collective.Share(o.Group, func() (extents []float64) {
		for _, sum := range total {
			extents = append(extents, math.Pow(sum, 1.0/power))
		}
		return extents
	})
}

// Diagonal is that of the loss's Hessian at x.
func (o *Oracle) Diagonal(x []float64) []float64 {
	const gradients = 3
	return o.Group.Mean(o.Sum, len(x), func(words []float64) {
		o.Meter.Scan(func() float64 {
			o.Rows.HessianDiagonal(x, words)
			return gradients
		})
	})
}
