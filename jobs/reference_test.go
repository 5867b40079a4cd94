package jobs_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// reference is N times a data set's objective as docs/models.md defines it, less
// the value of a perfect fit, and Newton's method for it. It uses none of the product's code.
type reference struct {
	*dataset
	// design has the scaled features, and the intercept's 1.
	design *mat.Dense
	// ridge and lasso are each weight's penalties.
	ridge, lasso []float64
}

func newReference(d *dataset) reference {
	r := reference{dataset: d, design: mat.NewDense(d.rows, d.features+1, nil)}
	for j := range d.features {
		column := d.table.column(j)
		if isBinary := !slices.ContainsFunc(column, func(v float64) bool { return v != 0 && v != 1 }); !d.raw && !isBinary {
			mean, deviation := stat.PopMeanStdDev(column, nil)
			floats.AddConst(-mean, column)
			floats.Scale(1/deviation, column)
		}
		r.design.SetCol(j, column)
	}
	r.design.SetCol(d.features, slices.Repeat([]float64{1}, d.rows))
	r.ridge, r.lasso = r.zero(), r.zero()
	for i := range r.ridge {
		if i < d.features*d.outputs() {
			r.ridge[i], r.lasso[i] = d.l2, d.l1
		} else if d.isClassifier() {
			r.ridge[i] = d.l2
		}
	}
	return r
}

func (r reference) zero() []float64 { return make([]float64, (r.features+1)*r.outputs()) }

// products are the rows' outputs without their offsets.
func (r reference) products(w []float64) *mat.Dense {
	var z mat.Dense
	z.Mul(r.design, mat.NewDense(r.features+1, r.outputs(), w))
	return &z
}

// eachRow visits the rows that count, with their outputs.
func (r reference) eachRow(w []float64, visit func(i int, z []float64)) {
	products := r.products(w)
	for i, weight := range r.rowWeights {
		if z := products.RawRowView(i); weight > 0 {
			z[0] += r.offsets[i]
			visit(i, z)
		}
	}
}

// excessLoss is a row's loss, less the least that its label allows.
func excessLoss(loss string, z []float64, label float64) float64 {
	switch residual := math.Abs(z[0] - label); loss {
	case "squared":
		return residual * residual
	case "huber":
		return min(residual, 1) * (2*residual - min(residual, 1))
	case "poisson":
		return math.Exp(z[0]) - label*z[0] - leastLoss(loss, label)
	case "logistic":
		z = []float64{0, z[0]}
	}
	floats.AddConst(-z[int(label)], z)
	return floats.LogSumExp(z)
}

func leastLoss(loss string, label float64) float64 {
	if loss != "poisson" || label == 0 {
		return 0
	}
	return label - label*math.Log(label)
}

// curvatureRoot has vectors whose outer products add up to the Hessian of a row's loss in its outputs.
func curvatureRoot(loss string, z []float64, label float64) (root [][]float64) {
	switch {
	case loss == "huber" && math.Abs(z[0]-label) > 1:
		return [][]float64{{1e-4}} // not 0, so that a step is finite
	case loss == "huber" || loss == "squared":
		return [][]float64{{math.Sqrt2}}
	case loss == "poisson":
		return [][]float64{{math.Exp(z[0] / 2)}}
	case loss == "logistic":
		return [][]float64{{0.5 / math.Cosh(z[0]/2)}}
	}
	total := floats.LogSumExp(z)
	for k := range z {
		slope := slopes(loss, slices.Clone(z), float64(k))
		floats.Scale(math.Exp((z[k]-total)/2), slope)
		root = append(root, slope)
	}
	return root
}

func (r reference) value(w []float64) (sum float64) {
	r.eachRow(w, func(i int, z []float64) { sum += r.rowWeights[i] * excessLoss(r.loss, z, r.table.labels[i]) })
	for i, weight := range w {
		sum += r.ridge[i]/2*weight*weight + r.lasso[i]*math.Abs(weight)
	}
	return sum
}

// excess is a job's objective in the terms of value.
func (r reference) excess(objective float64) float64 {
	sum := objective * float64(r.rows)
	for i, label := range r.table.labels {
		sum -= r.rowWeights[i] * leastLoss(r.loss, label)
	}
	return sum
}

// gradient leaves out the L1 penalty.
func (r reference) gradient(w []float64) []float64 {
	rowSlopes := mat.NewDense(r.rows, r.outputs(), nil)
	r.eachRow(w, func(i int, z []float64) {
		floats.ScaleTo(rowSlopes.RawRowView(i), r.rowWeights[i], slopes(r.loss, z, r.table.labels[i]))
	})
	gradient := floats.MulTo(r.zero(), r.ridge, w)
	var product mat.Dense
	product.Mul(r.design.T(), rowSlopes)
	floats.Add(gradient, product.RawMatrix().Data)
	return gradient
}

func (r reference) steepestSlope() float64 {
	return floats.Norm(r.gradient(r.zero())[:r.features*r.outputs()], math.Inf(1))
}

// newtonStep moves only the weights of a face.
func (r reference) newtonStep(w, gradient []float64, face []int) []float64 {
	outputs := r.outputs()
	roots := mat.NewDense(r.rows*outputs, len(face), nil)
	r.eachRow(w, func(i int, z []float64) {
		for k, root := range curvatureRoot(r.loss, z, r.table.labels[i]) {
			floats.Scale(math.Sqrt(r.rowWeights[i]), root)
			for c, index := range face {
				roots.Set(i*outputs+k, c, r.design.At(i, index/outputs)*root[index%outputs])
			}
		}
	})
	var hessian mat.SymDense
	hessian.SymOuterK(1, roots.T())
	downhill := mat.NewVecDense(len(face), nil)
	for c, index := range face {
		hessian.SetSym(c, c, hessian.At(c, c)+r.ridge[index]+1e-100)
		downhill.SetVec(c, -gradient[index])
	}
	// Collinear columns need some damping.
	var factor mat.Cholesky
	for damping, factored := 1e-13, false; !factored && damping < 1; damping *= 10 {
		for c := range face {
			hessian.SetSym(c, c, hessian.At(c, c)*(1+damping))
		}
		factored = factor.Factorize(&hessian)
	}
	_ = factor.SolveVecTo(downhill, downhill) // It only warns of the condition, which the columns' units make huge.
	step := r.zero()
	for c, index := range face {
		step[index] = downhill.AtVec(c)
	}
	return step
}

// descent is where Newton's method has ended.
type descent struct {
	value float64
	// settled says that no step promises more.
	settled bool
	// leastMove is the least, over the steps, of the most that a step moved an output.
	leastMove float64
}

// descend is Newton's method on the weights that are not zero. Once they have
// settled, the zero that most violates its L1 condition joins them.
func (r reference) descend(start []float64) descent {
	w, rounding := slices.Clone(start), r.rounding()
	end := descent{value: r.value(w), leastMove: math.Inf(1)}
	for tries, mayJoin := 0, false; tries < 2000; tries++ {
		gradient, face, signs := r.gradient(w), []int(nil), r.zero()
		joiner, worst := -1, 1+1e-7
		for i, weight := range w {
			if weight != 0 || r.lasso[i] == 0 {
				face, signs[i] = append(face, i), math.Copysign(1, weight)
			} else if violation := math.Abs(gradient[i]) / r.lasso[i]; violation > worst {
				joiner, worst = i, violation
			}
		}
		if mayJoin && joiner >= 0 {
			face, signs[joiner] = append(face, joiner), math.Copysign(1, -gradient[joiner])
		}
		floats.Add(gradient, floats.MulTo(r.zero(), signs, r.lasso))
		step := r.newtonStep(w, gradient, face)
		end.leastMove = min(end.leastMove, r.largestMove(step))
		promised, before := -floats.Dot(gradient, step), end.value
		if promised > 1e-11*before+rounding/100 {
			w = r.searchLine(w, step, signs)
			end.value = r.value(w)
		}
		switch leftFace := slices.ContainsFunc(face, func(i int) bool { return w[i] == 0 && r.lasso[i] > 0 && i != joiner }); {
		case end.value < before || leftFace:
			mayJoin = false
		case joiner >= 0 && !mayJoin:
			mayJoin = true
		default:
			end.settled = promised <= 1e-8*before+rounding
			return end
		}
	}
	return end
}

// rounding is what float64 leaves of the value of a perfect fit.
func (r reference) rounding() float64 { return 1e-12 * r.value(r.zero()) }

func (r reference) largestMove(step []float64) (largest float64) {
	moves := r.products(step)
	for i, weight := range r.rowWeights {
		if move := moves.RawRowView(i); weight > 0 && len(move) > 1 {
			largest = max(largest, floats.Max(move)-floats.Min(move))
		} else if weight > 0 {
			largest = max(largest, math.Abs(move[0]))
		}
	}
	return largest
}

// searchLine backtracks from the whole step, or from where the first penalized weight reaches zero.
func (r reference) searchLine(w, step, signs []float64) []float64 {
	length, blocker := 1.0, -1
	for i := range w {
		if r.lasso[i] > 0 && signs[i]*step[i] < 0 && -w[i]/step[i] < length {
			length, blocker = -w[i]/step[i], i
		}
	}
	before := r.value(w)
	for range 100 {
		next := floats.AddScaledTo(r.zero(), w, length, step)
		if blocker >= 0 {
			next[blocker] = 0
		}
		if after := r.value(next); after < before || blocker >= 0 && after <= before*(1+1e-14) {
			return next
		}
		length, blocker = length/2, -1
	}
	return w
}

// hasOptimum rests on Bach, Self-concordant analysis for logistic regression: where
// the classes or the counts of 0 are separable, no Newton step moves every output only a little.
func (r reference) hasOptimum() bool {
	return r.l1+r.l2 > 0 || r.loss == "squared" || r.loss == "huber" || r.descend(r.zero()).leastMove < 0.1
}

func TestTheReferenceAgreesWithOtherAnswers(t *testing.T) {
	for _, p := range knownProblems()[:3] {
		d := recipe{loss: string(p.loss), rows: len(p.rows), features: len(p.rows[0]) - 1, classes: p.outputs, raw: true, l2: p.l2}.generate(1)
		d.table = &table{rows: p.rows, labels: p.labels}
		r := newReference(d)
		if got, want := r.descend(r.zero()), p.optimum(t)*float64(d.rows); !got.settled || !(math.Abs(got.value-want) < 1e-9*want) {
			t.Errorf("%s: Newton's method ends with %+v, and BFGS at %v", p.loss, got, want)
		}
	}
	// On orthogonal columns the lasso shrinks each coefficient by itself: 3 to 2.5, and 0.25 to 0.
	d := recipe{loss: "squared", rows: 4, features: 2}.generate(1)
	d.table, d.l1 = new(table).withRow(3.25, 1, 1).withRow(2.75, 1, -1).withRow(-2.75, -1, 1).withRow(-3.25, -1, -1), 4
	if got, want := newReference(d).descend([]float64{0, -1, 5}), 4*(0.5*0.5+0.25*0.25)+4*2.5; !got.settled || !(math.Abs(got.value-want) < 1e-9) {
		t.Errorf("the lasso ends with %+v, want %v", got, want)
	}
	d.loss, d.l1 = "logistic", 0
	for labels, want := range map[[4]float64]bool{{1, 1, 0, 0}: false, {1, 0, 0, 1}: true} {
		if d.table.labels = labels[:]; newReference(d).hasOptimum() != want {
			t.Errorf("the classes %v have an optimum: %v", labels, !want)
		}
	}
}
