package wide

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/linalg"
	"gradmesh/jobs/sim"
	"gradmesh/kernels"
)

// table is dense rows, of which a node has those from first on, at a stride.
type table struct {
	*mat.Dense
	first, stride int
}

func (t table) Len() int          { return (t.RawMatrix().Rows - t.first + t.stride - 1) / t.stride }
func (t table) Features() int     { return t.RawMatrix().Cols }
func (t table) Label(int) float64 { return 0 }

func (t table) Row(i int) (index []int32, value []float64) {
	for j, v := range t.RawRowView(t.first + i*t.stride) {
		if v != 0 {
			index, value = append(index, int32(j)), append(value, v)
		}
	}
	return index, value
}

// model has no intercept.
type model struct {
	rows    *mat.Dense
	loss    kernels.Loss
	outputs int
	x       []float64
}

const ridge = 0.01

// newModel has an entry of feature j in a fraction density(j) of the rows.
func newModel(rows, features int, loss kernels.Loss, outputs int, density func(j int) float64) model {
	random := rand.New(rand.NewPCG(uint64(rows), 1))
	m := model{mat.NewDense(rows, features, nil), loss, outputs, make([]float64, features*outputs)}
	m.rows.Apply(func(_, j int, _ float64) float64 {
		if random.Float64() < density(j) {
			return 1 + random.NormFloat64()
		}
		return 0
	}, m.rows)
	for i := range m.x {
		m.x[i] = 0.02 * random.NormFloat64()
	}
	return m
}

func dense(int) float64 { return 1 }

// hessian is the textbook's.
func (m model) hessian() *mat.Dense {
	rows, features := m.rows.Dims()
	n, total := m.outputs, mat.NewDense(len(m.x), len(m.x), nil)
	var outputs mat.Dense
	outputs.Mul(m.rows, mat.NewDense(features, n, m.x))
	for k := range n {
		for l := range n {
			var weighted, block mat.Dense
			weighted.Apply(func(r, _ int, v float64) float64 {
				z := outputs.RawRowView(r)
				p, q := math.Exp(z[k]-floats.LogSumExp(z)), math.Exp(z[l]-floats.LogSumExp(z))
				switch {
				case m.loss == kernels.Squared:
					return 2 * v
				case m.loss == kernels.Logistic:
					return v / (2 + 2*math.Cosh(z[0]))
				case k == l:
					return v * p * (1 - p)
				}
				return -v * p * q
			}, m.rows)
			block.Mul(m.rows.T(), &weighted)
			for i := range features {
				for j := range features {
					total.Set(i*n+k, j*n+l, block.At(i, j)/float64(rows))
				}
			}
		}
	}
	for i := range m.x {
		total.Set(i, i, total.At(i, i)+ridge)
	}
	return total
}

// build runs on simulated nodes, and gives the last of the Builds.
// A Config that applies its preconditioner without end gets the cheapest.
func (m model) build(t *testing.T, nodes int, c Config) (inverse Inverse, p *plan) {
	c.Rows, c.Features = m.rows.Dims()
	c.Outputs, c.Penalty = m.outputs, func(i, j int) float64 { return map[bool]float64{true: ridge}[i == j] }
	if c.Bytes == 0 {
		c.Bytes = 1e9
	}
	err := sim.Run(nodes, sim.DefaultCosts(), 1, func(node *sim.Node) {
		linear, err := kernels.NewLinear(table{m.rows, node.Rank(), nodes},
			kernels.LinearConfig{Loss: m.loss, Classes: m.outputs, Weight: float64(nodes) / float64(c.Rows)})
		if err != nil {
			panic(err)
		}
		group := collective.New(node, new(float64))
		b := NewBuilder(c, linear, group, node.Spend)
		built := b.Build(group.Sum, Recipe{X: m.x})
		for range c.Builds - 1 {
			built = b.Build(group.Sum, Recipe{X: m.x, Sketch: built.Sketch()})
		}
		inverse, p = built, b.plan
	})
	if err != nil {
		t.Fatal(err)
	}
	return inverse, p
}

// spectrum is the least and the largest eigenvalue of the inverse times a Hessian.
func spectrum(t *testing.T, inverse Inverse, hessian *mat.Dense) (least, largest float64) {
	n := hessian.RawMatrix().Rows
	var factor mat.Cholesky
	var upper mat.TriDense
	var product mat.Dense
	var eigen mat.EigenSym
	factor.Factorize(mat.NewSymDense(n, hessian.RawMatrix().Data))
	factor.UTo(&upper)
	applied := mat.DenseCopyOf(&upper)
	for i := range n {
		inverse.Apply(applied.RawRowView(i), applied.RawRowView(i))
	}
	product.Mul(applied, upper.T())
	if !mat.EqualApprox(&product, product.T(), 1e-2) || !eigen.Factorize(mat.NewSymDense(n, product.RawMatrix().Data), false) {
		t.Fatal("the inverse is not symmetric")
	}
	values := eigen.Values(nil)
	return values[0], values[n-1]
}

func TestEachPreconditionerIsNearTheInverseHessian(t *testing.T) {
	const always = 1 << 30
	text := func(j int) float64 { return 1 / float64(2+j) }
	for name, c := range map[string]struct {
		model          model
		config         Config
		suits          func(*plan) bool
		least, largest float64
	}{
		"whole, from all rows":  {newModel(60, 90, kernels.Softmax, 4, dense), Config{}, func(p *plan) bool { return p.whole && !p.single }, 1 - 1e-6, 1 + 1e-6},
		"whole, in float32":     {newModel(60, 90, kernels.Softmax, 4, dense), Config{Bytes: sumBytes + 4e5}, func(p *plan) bool { return p.single }, 0.99, 1.01},
		"whole, from a sample":  {newModel(9000, 20, kernels.Softmax, 3, dense), Config{}, func(p *plan) bool { return p.whole }, 0.5, 2},
		"whole, of sparse rows": {newModel(200, 300, kernels.Squared, 1, text), Config{}, func(p *plan) bool { return p.whole }, 0.9, 1.1},
		"steep rows alone":      {newModel(40, 300, kernels.Logistic, 1, dense), Config{Applications: always}, func(p *plan) bool { return p.flat }, 0.99, 1.01},
		"pairs and single rows": {newModel(40, 100, kernels.Softmax, 3, dense), Config{Applications: always}, func(p *plan) bool { return p.steepPairs > 0 }, 0.4, 2},
		"blocks and steep rows": {newModel(300, 120, kernels.Softmax, 3, text), Config{Applications: always}, func(p *plan) bool { return len(p.heavy) > 0 && p.steepRows > 0 }, 0.5, 2},
		"private rows":          {newModel(300, 120, kernels.Softmax, 3, text), Config{Applications: always, Private: true}, func(p *plan) bool { return p.steepRows == 0 }, 0.2, 4},
		"common blocks":         {newModel(300, 20, kernels.Softmax, 12, dense), Config{Bytes: sumBytes + 2e4}, func(p *plan) bool { return 0 < p.blocks && p.blocks < 12 }, 0.5, 2},
	} {
		hessian := c.model.hessian()
		for _, nodes := range []int{1, 3} {
			inverse, plan := c.model.build(t, nodes, c.config)
			if least, largest := spectrum(t, inverse, hessian); !c.suits(plan) || least < c.least || largest > c.largest {
				t.Errorf("%s on %d nodes: eigenvalues from %g to %g, with the plan %+v", name, nodes, least, largest, *plan)
			}
			if h, ok := inverse.(*classwise); ok && c.config.Private && h.steep.terms > 0 {
				t.Errorf("%s: %d rows have travelled", name, len(h.steep.rows))
			}
		}
	}
}

func TestASampleHasTheRowsThatAreAloneInADirection(t *testing.T) {
	const rows, features, loners = 3000, 100, 30
	for name, c := range map[string]struct {
		loss    kernels.Loss
		outputs int
		// filled is the columns that the rows use.
		filled int
	}{
		"one output":  {kernels.Logistic, 1, 2 * loners},
		"classes":     {kernels.Softmax, 3, 2 * loners},
		"sparse rows": {kernels.Softmax, 3, 2},
	} {
		// Columns come in equal pairs, so no column is rare and no row is long. A few rows
		// break a pair, and are far on one side of their boundary.
		m, random := newModel(rows, features, c.loss, c.outputs, func(int) float64 { return 0 }), rand.New(rand.NewPCG(1, 1))
		clear(m.x)
		for i := range rows {
			for j := 0; j < c.filled; j += 2 {
				at, v := (j+2*i)%(2*loners), 1000*(1+random.Float64())
				m.rows.Set(i, at, v)
				m.rows.Set(i, at+1, v)
			}
			if i < loners {
				m.rows.Set(i, 2*i, -m.rows.At(i, 2*i))
				m.x[2*i*c.outputs] = 2 / m.rows.At(i, 2*i)
				m.x[(2*i+1)*c.outputs] = -m.x[2*i*c.outputs]
			}
		}
		hessian := m.hessian()
		first, _ := m.build(t, 2, Config{Builds: 1})
		later, _ := m.build(t, 2, Config{Builds: 3})
		_, blind := spectrum(t, first, hessian)
		if least, largest := spectrum(t, later, hessian); blind < 100 || least < 0.4 || largest > 2.5 {
			t.Errorf("%s: eigenvalues from %g to %g, and up to %g without a sketch", name, least, largest, blind)
		}
	}
}

func TestPairsKnowThatTwoClassesCanRiseTogether(t *testing.T) {
	// Every row wavers between the first two of four classes.
	m := newModel(20, 60, kernels.Softmax, 4, dense)
	for j := range 60 {
		m.x[4*j+2], m.x[4*j+3] = -1, -1
	}
	inverse, _ := m.build(t, 3, Config{Applications: 1 << 30})
	if least, largest := spectrum(t, inverse, m.hessian()); least < 0.99 || largest > 1.01 {
		t.Errorf("eigenvalues from %g to %g", least, largest)
	}
}

func TestARowFarOnTheWrongSideStillCurves(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		margin := rapid.Float64Range(0.1, 600).Draw(t, "margin")
		wrong, right := []float64{math.Exp(-margin), 1}, []float64{math.Exp(-margin), 1}
		reachBoundary(wrong, 0)
		reachBoundary(right, 1)
		// Newton's step for this row alone is 1/p, and must not go far beyond the boundary.
		if 1/wrong[0] > margin+5 || wrong[0] > 1 || right[0] != math.Exp(-margin) || right[1] != 1 {
			t.Fatalf("got %v and %v", wrong, right)
		}
	})
}

func TestBatchesCoverEveryTriangleOnceInBoundedSums(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		matrices, order := rapid.IntRange(1, 30).Draw(t, "matrices"), rapid.IntRange(1, 4000).Draw(t, "order")
		covered := 0
		for _, batch := range batches(matrices, order) {
			end := 0
			for _, s := range batch {
				if s.start != end || s.end > 2*sumWords || s.matrix*linalg.PackedSize(order)+linalg.RowStart(order, s.from) != covered || s.end-s.start != linalg.RowStart(order, s.to)-linalg.RowStart(order, s.from) {
					t.Fatalf("after %d words comes %+v", covered, s)
				}
				end, covered = s.end, covered+s.end-s.start
			}
		}
		if covered != matrices*linalg.PackedSize(order) {
			t.Fatalf("%d words are covered", covered)
		}
	})
}

func TestStripsOfAGramMatrixJoinUp(t *testing.T) {
	const rows, order = 300, 30
	for _, density := range []float64{0.1, 1} {
		m := newModel(rows, order, kernels.Squared, 1, func(int) float64 { return density })
		linear, err := kernels.NewLinear(table{m.rows, 0, 1}, kernels.LinearConfig{Loss: m.loss, Weight: 1})
		if err != nil {
			t.Fatal(err)
		}
		b := NewBuilder(Config{}, linear, nil, func(float64) {})
		b.columns, b.plan = &columns{unit: slices.Repeat([]float64{1}, order)}, new(plan)
		b.plan.chooseHeavy(rand.New(rand.NewPCG(1, 1)).Perm(order), order)
		var all sample
		linear.EachRow(nil, func(handle int, _ float64, _ []float64) { all = append(all, pick{handle, 2.0 / rows}) })
		got, want := make([]float64, linalg.PackedSize(order)), m.hessian()
		for _, s := range []strip{{from: 0, to: 7}, {from: 7, to: 8}, {from: 8, to: order}} {
			addGram(b, linalg.Double, s, all, got[linalg.RowStart(order, s.from):linalg.RowStart(order, s.to)])
		}
		for i := range order {
			got[linalg.RowStart(order, i)] += ridge
			if !floats.EqualApprox(got[linalg.RowStart(order, i):][:order-i], want.RawRowView(i)[i:], 1e-12) {
				t.Fatalf("at a density of %g, row %d differs", density, i)
			}
		}
	}
}

func TestAnEntrySurvivesASum(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		e := entry{rapid.Int32Min(0).Draw(t, "index"), rapid.Float32().Filter(func(v float32) bool { return v != 0 }).Draw(t, "value")}
		if got := entryOf(floats.Sum([]float64{0, e.word(), 0})); got != e {
			t.Fatalf("got %v", got)
		}
	})
}
