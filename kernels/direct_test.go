package kernels

import (
	"math"
	"slices"
)

// direct evaluates the textbook formulas on unpacked rows. It shares no code with the kernels.
type direct struct {
	rows *table
	LinearConfig
}

func (d direct) outputs() int {
	if d.Loss == Softmax {
		return d.Classes
	}
	return 1
}

func (d direct) row(r int) ([]int32, []float64) {
	index, value := d.rows.Row(r)
	if d.Intercept {
		return append(slices.Clone(index), int32(d.rows.features)), append(slices.Clone(value), 1)
	}
	return index, value
}

// at returns a row's loss, its derivatives in the outputs, and the predicted class.
// With bounds, the curvature is that of Kronecker.
func (d direct) at(r int, x []float64, bounds bool) (loss float64, slope []float64, curvature func(k, m int) float64, class int) {
	n, y := d.outputs(), d.rows.labels[r]
	z := make([]float64, n)
	z[0] = d.rows.Offset(r)
	index, value := d.row(r)
	for e, j := range index {
		for k := range z {
			z[k] += value[e] * x[int(j)*n+k]
		}
	}
	switch d.Loss {
	case Squared:
		return (z[0] - y) * (z[0] - y), []float64{2 * (z[0] - y)}, func(_, _ int) float64 { return 2 }, -1
	case Absolute:
		return math.Abs(z[0] - y), []float64{math.Copysign(1, z[0]-y)}, func(_, _ int) float64 { return 0 }, -1
	case Huber:
		if r := z[0] - y; math.Abs(r) > d.Delta {
			outside := 1e-8 * 2 * d.Delta / math.Abs(r)
			if bounds {
				outside = 2 * d.Delta / math.Abs(r)
			}
			return 2*d.Delta*math.Abs(r) - d.Delta*d.Delta, []float64{math.Copysign(2*d.Delta, r)}, func(_, _ int) float64 { return outside }, -1
		}
		return (z[0] - y) * (z[0] - y), []float64{2 * (z[0] - y)}, func(_, _ int) float64 { return 2 }, -1
	case Poisson:
		mean := math.Exp(z[0])
		second := mean
		if bounds {
			second = max(mean, y)
		}
		if loss = mean; y > 0 {
			loss += y*math.Log(y/mean) - y
		}
		return loss, []float64{mean - y}, func(_, _ int) float64 { return second }, -1
	case cosh:
		return math.Cosh(z[0] - y), []float64{math.Sinh(z[0] - y)}, func(_, _ int) float64 { return math.Cosh(z[0] - y) }, -1
	case Logistic:
		p := 1 / (1 + math.Exp(-z[0]))
		if z[0] > 0 {
			class = 1
		}
		return math.Log1p(math.Exp((1 - 2*y) * z[0])), []float64{p - y}, func(_, _ int) float64 { return p * (1 - p) }, class
	}
	sum, p := 0.0, make([]float64, n)
	for _, v := range z {
		sum += math.Exp(v)
	}
	for k, v := range z {
		p[k] = math.Exp(v) / sum
	}
	slope = slices.Clone(p)
	slope[int(y)]--
	return math.Log(sum) - z[int(y)], slope, func(k, m int) float64 {
		if k == m {
			return p[k] * (1 - p[k])
		}
		return -p[k] * p[m]
	}, slices.Index(z, slices.Max(z))
}

func (d direct) gradient(x []float64, rows []int) (value float64, grad []float64, correct int) {
	grad = make([]float64, len(x))
	for i, v := range x {
		value += d.Penalty / 2 * v * v
		grad[i] = d.Penalty * v
	}
	weight := d.Weight * float64(d.rows.Len()) / float64(len(rows))
	for _, r := range rows {
		loss, slope, _, class := d.at(r, x, false)
		weight := weight * d.rows.Weight(r)
		value += weight * loss
		index, a := d.row(r)
		for e, j := range index {
			for k, s := range slope {
				grad[int(j)*len(slope)+k] += weight * a[e] * s
			}
		}
		if d.Loss.Classifies() && class == int(d.rows.labels[r]) {
			correct++
		}
	}
	return value, grad, correct
}

// curvature returns full matrices.
func (d direct) curvature(x []float64) (hessian, gram, classes []float64) {
	n, dim := d.outputs(), len(x)
	width := dim / n
	hessian, gram, classes = make([]float64, dim*dim), make([]float64, width*width), make([]float64, n*n)
	for r := range d.rows.Len() {
		_, _, curvature, _ := d.at(r, x, false)
		_, _, bound, _ := d.at(r, x, true)
		index, a := d.row(r)
		for km := range n * n {
			k, m := km/n, km%n
			s, b := d.Weight*d.rows.Weight(r)*curvature(k, m), d.Weight*d.rows.Weight(r)*bound(k, m)
			classes[km] += b
			for e, i := range index {
				for f, j := range index {
					hessian[(int(i)*n+k)*dim+int(j)*n+m] += s * a[e] * a[f]
					if k == m {
						gram[int(i)*width+int(j)] += b * a[e] * a[f]
					}
				}
			}
		}
	}
	return hessian, gram, classes
}

func packUpper(full []float64, n int) (packed []float64) {
	for i := range n {
		packed = append(packed, full[i*n+i:(i+1)*n]...)
	}
	return packed
}

func allRows(n int) []int {
	rows := make([]int, n)
	for i := range rows {
		rows[i] = i
	}
	return rows
}
