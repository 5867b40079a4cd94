package basis

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"gradmesh/kernels"
)

// dense is rows with the label last.
type dense [][]float64

func (d dense) Len() int            { return len(d) }
func (d dense) Features() int       { return len(d[0]) - 1 }
func (d dense) Label(i int) float64 { return d[i][d.Features()] }

func (d dense) Row(i int) (index []int32, value []float64) {
	for j, v := range d[i][:d.Features()] {
		if v != 0 {
			index, value = append(index, int32(j)), append(value, v)
		}
	}
	return index, value
}

// generate has normal columns, then an indicator and a label of three classes.
func generate(seed uint64, rows int, change func(row []float64)) (d dense) {
	random := rand.New(rand.NewPCG(seed, 1))
	for range rows {
		row := []float64{random.NormFloat64(), random.NormFloat64(), random.NormFloat64(), float64(random.IntN(2)), float64(random.IntN(3))}
		change(row)
		d = append(d, row)
	}
	return d
}

func choose(d dense, m Model) *Basis {
	m.Features, m.Origin, m.Bearable = d.Features(), make([]float64, d.Features()), 1e3
	half := len(d) / 2
	return Choose(Data{Shards: []kernels.Rows{d[:half], d[half:]}, Nodes: 2, Rows: len(d), Sum: func([]float64) {}}, m)
}

func TestTheObjectiveIsTheSameInTheNewCoordinates(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := Model{Intercept: rapid.Bool().Draw(t, "intercept"), Penalty: rapid.SampledFrom([]float64{0, 1e-3}).Draw(t, "penalty")}
		m.FreeIntercept = m.Intercept && rapid.Bool().Draw(t, "free")
		rows := generate(rapid.Uint64().Draw(t, "seed"), 40, func(row []float64) { row[0] = 500 + 10*row[0]; row[1] = row[0] + row[1]/10 })
		b := choose(rows, m)
		config := kernels.LinearConfig{Loss: kernels.Softmax, Classes: 3, Intercept: m.Intercept, FreeIntercept: m.FreeIntercept, Weight: 0.1}
		loss, err := kernels.NewLinear(b.Rows(rows), config)
		config.Penalty = m.Penalty
		old, oldErr := kernels.NewLinear(rows, config)
		if err != nil || oldErr != nil || !b.Changes() {
			t.Fatal(err, oldErr, b.Changes())
		}
		f := Penalized{loss, NewPenalty(b, m.Penalty, m.FreeIntercept)}
		x := rapid.SliceOfN(rapid.Float64Range(-1, 1), f.Dim(), f.Dim()).Draw(t, "x")
		got, want := make([]float64, len(x)), make([]float64, len(x))
		if value, oldValue := f.Gradient(x, got), old.Gradient(b.Weights(x), want); math.Abs(value/oldValue-1) > 1e-9 ||
			!floats.EqualApprox(b.WeightGradient(got), want, 1e-7) || !floats.EqualApprox(b.Coordinates(b.Weights(x)), x, 1e-9) {
			t.Fatalf("F is %v, with the gradient %v; it was %v, with %v", value, b.WeightGradient(got), oldValue, want)
		}
		// The penalty is quadratic, and zero at the origin.
		clear(got)
		f.Penalty.Add(1, x, got)
		for i := range got {
			product := 0.0
			for j := range b.width {
				product += f.Penalty.At(i/3, j) * x[3*j+i%3]
			}
			if math.Abs(product-got[i]) > 1e-9*(1+math.Abs(got[i])) {
				t.Fatalf("the penalty's Hessian gives %v, and its gradient is %v", product, got[i])
			}
		}
	})
}

func TestTheNewColumnsAreWellConditioned(t *testing.T) {
	for name, change := range map[string]func(row []float64){
		"offset":            func(row []float64) { row[0] += 1e12 },
		"units":             func(row []float64) { row[0], row[1] = row[0]*1e-30, row[1]*1e30 },
		"collinear":         func(row []float64) { row[1], row[2] = row[0]+1e-11*row[1], row[0]-1e-6*row[2] },
		"like an indicator": func(row []float64) { row[0] += 1e9 * row[3] },
	} {
		// So many rows that a sample is taken first.
		rows := generate(1, 3000, change)
		b := choose(rows, Model{Intercept: true})
		design, view := mat.NewDense(len(rows), b.width, nil), b.Rows(rows)
		for i := range rows {
			index, value := view.Row(i)
			for e, j := range index {
				design.Set(i, int(j), value[e])
			}
			design.Set(i, b.width-1, 1)
		}
		if condition := mat.Cond(design, 2); !(condition < 100) || b.Redundant != nil {
			t.Errorf("%s: the condition number is %.2g, and %v are redundant", name, condition, b.Redundant)
		}
	}
}

func TestOrdinaryDataKeepsItsCoordinates(t *testing.T) {
	if b := choose(generate(2, 100, func(row []float64) { row[0] = 5 + 3*row[0] }), Model{Intercept: true}); b.Changes() || b.Signature() != 0 {
		t.Errorf("got %+v", b)
	}
}

func TestOnlyAColumnThatEveryRowDeterminesIsRedundant(t *testing.T) {
	rows := generate(3, 3000, func(row []float64) { row[2] = 0.1*row[0] - 7*row[1] + 3 })
	if b := choose(rows, Model{Intercept: true}); !slices.Equal(b.Redundant, []int{2}) || b.Unresolved != nil {
		t.Errorf("%v are redundant, and %v unresolved", b.Redundant, b.Unresolved)
	}
	rows[1234][2]++
	if b := choose(rows, Model{Intercept: true}); b.Redundant != nil {
		t.Errorf("%v are redundant, though one row differs", b.Redundant)
	}
}
