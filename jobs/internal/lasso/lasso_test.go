package lasso

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"gradmesh/jobs/internal/linalg"
	"gradmesh/kernels"
)

var noRidge = Ridge{At: func(int, int) float64 { return 0 }}

// leastSquares is ½‖Ax − b‖² with a penalty. Its columns may repeat, and outnumber its rows.
type leastSquares struct {
	a       *mat.Dense
	b       []float64
	penalty *Penalty
}

func drawLeastSquares(t *rapid.T) (leastSquares, *rand.Rand) {
	random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 1))
	rows, columns := rapid.IntRange(1, 30).Draw(t, "rows"), rapid.IntRange(1, 25).Draw(t, "columns")
	alike, threshold := rapid.SampledFrom([]float64{0, 1, 30}).Draw(t, "alike"), rapid.SampledFrom([]float64{0.01, 0.5, 5}).Draw(t, "threshold")
	p := leastSquares{mat.NewDense(rows, columns, nil), make([]float64, rows), &Penalty{slices.Repeat([]float64{threshold}, columns), 1}}
	repeats := rapid.Bool().Draw(t, "repeats")
	for i := range rows {
		shared := alike * random.NormFloat64()
		for j := range columns {
			p.a.Set(i, j, shared+random.NormFloat64())
		}
		p.b[i] = 3 * random.NormFloat64()
		if repeats {
			p.a.Set(i, 0, p.a.At(i, columns/2))
		}
	}
	if rapid.Bool().Draw(t, "intercept") {
		p.penalty.Thresholds[columns-1] = 0
	}
	return p, random
}

func (p leastSquares) at(x []float64) (value float64, gradient []float64) {
	var residual, slope mat.VecDense
	residual.MulVec(p.a, mat.NewVecDense(len(x), x))
	residual.SubVec(&residual, mat.NewVecDense(len(p.b), p.b))
	slope.MulVec(p.a.T(), &residual)
	return mat.Dot(&residual, &residual)/2 + p.penalty.Value(x), slope.RawVector().Data
}

func (p leastSquares) hessian() *Hessian {
	var gram mat.Dense
	gram.Mul(p.a.T(), p.a)
	dim, _ := gram.Dims()
	var packed []float64
	for i := range dim {
		packed = append(packed, gram.RawRowView(i)[i:]...)
	}
	return WholeHessian(packed, dim, 1, noRidge)
}

func drawPoint(random *rand.Rand, dim int) []float64 {
	x := make([]float64, dim)
	for i := range x {
		x[i] = float64(random.IntN(2)) * random.NormFloat64()
	}
	return x
}

func TestOneStepMeetsTheOptimalityConditionsOfAQuadratic(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, random := drawLeastSquares(t)
		x := drawPoint(random, len(p.penalty.Thresholds))
		before, gradient := p.at(x)
		face := p.hessian().Step(p.penalty, x, gradient, Damping{}, nil)
		floats.Add(x, face.Step)
		after, there := p.at(x)
		if !face.Solved || !(math.Abs(before-after-face.Gap) <= 1e-6*(1+before)) {
			t.Fatalf("solved is %v, and F has fallen by %v, not by %v", face.Solved, before-after, face.Gap)
		}
		for j, threshold := range p.penalty.Thresholds {
			// The raised diagonal holds the step back by a little.
			const slack = 1e-5
			if x[j] == 0 && math.Abs(there[j]) > threshold+slack || x[j] != 0 && math.Abs(there[j]+math.Copysign(threshold, x[j])) > slack {
				t.Fatalf("weight %d is %v, with the gradient %v and the threshold %v", j, x[j], there[j], threshold)
			}
		}
	})
}

func TestANewtonStepWithinTheFaceEndsAtItsMinimumFromAnyPointAndAnyMass(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, random := drawLeastSquares(t)
		dim := len(p.penalty.Thresholds)
		_, gradient := p.at(make([]float64, dim))
		face := p.hessian().Step(p.penalty, make([]float64, dim), gradient, Damping{}, nil)
		least, _ := p.at(face.Step)

		x, mass := drawPoint(random, dim), rapid.Float64Range(0.1, 5).Draw(t, "mass")
		_, gradient = p.at(x)
		floats.Scale(mass, gradient)
		face.Slope(gradient, gradient, mass)
		face.Apply(gradient, gradient)
		end := floats.AddScaledTo(make([]float64, dim), x, -1/mass, gradient)
		face.Confine(x, end, 1)
		if value, _ := p.at(end); !(math.Abs(value-least) <= 1e-5*(1+least)) {
			t.Fatalf("F is %v, and its minimum %v", value, least)
		}
	})
}

func TestAConfinedStepHasTheFacesZerosAndNoWrongSign(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, random := drawLeastSquares(t)
		dim := len(p.penalty.Thresholds)
		_, gradient := p.at(make([]float64, dim))
		face := p.hessian().Step(p.penalty, make([]float64, dim), gradient, Damping{}, nil)
		end := drawPoint(random, dim)
		face.Confine(drawPoint(random, dim), end, 1)
		for j, weight := range end {
			if p.penalty.Thresholds[j] > 0 && weight != 0 && !(weight*face.Step[j] > 0) {
				t.Fatalf("weight %d is %v, and the face has %v", j, weight, face.Step[j])
			}
		}
	})
}

type denseRows struct {
	values [][]float64
	labels []float64
}

func (r denseRows) Len() int            { return len(r.labels) }
func (r denseRows) Features() int       { return len(r.values[0]) }
func (r denseRows) Label(i int) float64 { return r.labels[i] }
func (r denseRows) Row(i int) (index []int32, value []float64) {
	for j, entry := range r.values[i] {
		if entry != 0 {
			index, value = append(index, int32(j)), append(value, entry)
		}
	}
	return index, value
}

// With few rows every term is kept, and near zero no row is far on the wrong side.
func TestBlocksAreThoseOfTheKernelsHessian(t *testing.T) {
	for name, c := range map[string]struct {
		loss              kernels.Loss
		classes, features int
		density, bytes    float64
		blocks            int
	}{
		"dense regression":     {kernels.Squared, 0, 150, 1, 1e9, 1},
		"sparse logistic":      {kernels.Logistic, 2, 150, 0.1, 1e9, 1},
		"coupled classes":      {kernels.Softmax, 3, 50, 1, 1e9, 1},
		"a block for a class":  {kernels.Softmax, 3, 50, 0.5, 8 * blockCopies * 153 * 60, 3},
		"a class cut in parts": {kernels.Softmax, 3, 50, 0.5, 8 * blockCopies * 153 * 30, 6},
	} {
		random, rows := rand.New(rand.NewPCG(1, 2)), denseRows{}
		for i := range 20 {
			row := make([]float64, c.features)
			for j := range row {
				if random.Float64() < c.density {
					row[j] = random.NormFloat64()
				}
			}
			rows.values, rows.labels = append(rows.values, row), append(rows.labels, float64(i%max(c.classes, 1)))
		}
		model, err := kernels.NewLinear(rows, kernels.LinearConfig{Loss: c.loss, Classes: c.classes, Intercept: true, Weight: 0.05})
		if err != nil {
			t.Fatal(err)
		}
		dim := model.Dim()
		x, diagonal, packed := make([]float64, dim), make([]float64, dim), make([]float64, linalg.PackedSize(dim))
		for i := range x {
			x[i] = 0.02 * random.NormFloat64()
		}
		model.HessianDiagonal(x, diagonal)
		model.Hessian(x, rows.Len(), packed)
		whole := WholeHessian(packed, dim, model.Outputs(), noRidge).blocks[0]

		set := Choose(&Penalty{make([]float64, c.features+1), model.Outputs()}, x, make([]float64, dim), diagonal, c.bytes)
		measured := make([]float64, set.Size())
		set.Measure(model, x, 0, rows.Len(), 0, 1, measured)
		blocks := set.Hessian(measured, noRidge).blocks
		if len(blocks) != c.blocks {
			t.Fatalf("%s: %d blocks, want %d", name, len(blocks), c.blocks)
		}
		for _, b := range blocks {
			for i, weight := range b.weights {
				if want := gather(whole.row(weight), b.weights); !floats.EqualApprox(b.row(i), want, 1e-12) {
					t.Fatalf("%s: the row of weight %d is %v, want %v", name, weight, b.row(i), want)
				}
			}
		}
	}
}
