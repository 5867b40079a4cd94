package curvature

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"gradmesh/jobs/internal/linalg"
	"gradmesh/kernels"
)

// oneHot is rows of some numbers and two text columns.
type oneHot struct {
	numbers, classes int
	levels           [2]int
}

func (r oneHot) Len() int            { return 120 }
func (r oneHot) Features() int       { return r.numbers + r.levels[0] + r.levels[1] }
func (r oneHot) Label(i int) float64 { return float64(i % r.classes) }

func (r oneHot) Row(i int) (index []int32, value []float64) {
	random := rand.New(rand.NewPCG(uint64(i), 0))
	for j := range r.numbers {
		index, value = append(index, int32(j)), append(value, random.NormFloat64())
	}
	first := r.numbers
	for _, levels := range r.levels {
		if levels > 0 {
			index, value, first = append(index, int32(first+random.IntN(levels))), append(value, 1), first+levels
		}
	}
	return index, value
}

func TestTheStructuredHessianIsTheWholeOne(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rows := oneHot{rapid.IntRange(0, 3).Draw(t, "numbers"), rapid.IntRange(2, 4).Draw(t, "classes"), [2]int{rapid.IntRange(0, 3).Draw(t, "few"), 6}}
		loss := rapid.SampledFrom([]kernels.Loss{kernels.Softmax, kernels.Squared}).Draw(t, "loss")
		model, err := kernels.NewLinear(rows, kernels.LinearConfig{Loss: loss, Classes: rows.classes, Intercept: rapid.Bool().Draw(t, "intercept"), Weight: 0.1})
		if err != nil {
			t.Fatal(err)
		}
		const penalty = 0.01
		dim, indicators := model.Dim(), make([]bool, rows.Features())
		for j := rows.numbers; j < len(indicators); j++ {
			indicators[j] = true
		}
		all := newWholeHessian(dim/model.Outputs(), model.Outputs(), ridge(penalty))
		traces := make([]float64, all.originSize())
		all.measureOrigin(model, rows.Len(), traces)
		h, origin := all.afterOrigin(traces, indicators)
		if len(h.apart) < 6 || h.size() > all.size()-15*all.terms() {
			t.Fatalf("%v are apart, and %d of %d numbers are left", h.apart, h.size(), all.size())
		}
		x, measured := rapid.SliceOfN(rapid.Float64Range(-1, 1), dim, dim).Draw(t, "x"), make([]float64, h.size())
		h.measure(model, x, 0, rows.Len(), measured)
		for _, c := range [][2][]float64{{make([]float64, dim), origin}, {x, measured}} {
			packed, hessian := make([]float64, linalg.PackedSize(dim)), mat.NewSymDense(dim, nil)
			model.Hessian(c[0], rows.Len(), packed)
			for i := range dim {
				for j := i; j < dim; j++ {
					hessian.SetSym(i, j, packed[linalg.PackedIndex(dim, i, j)]+ridge(penalty)(i, j))
				}
			}
			var product mat.VecDense
			product.MulVec(hessian, mat.NewVecDense(dim, x))
			if got := applied(h.invert(c[1]), product.RawVector().Data); !floats.EqualApprox(got, x, 1e-6) {
				t.Fatalf("got %v, want %v", got, x)
			}
		}
	})
}
