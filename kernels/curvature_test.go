package kernels

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"
)

func checkCurvature(t failer, r recipe, seed uint64) {
	random := seeded(seed)
	rows := r.generate(random)
	dim := onPath(t, portable, rows, r.config()).Dim()
	x, checkX := guarded(t, normals(random, dim, 0.2))
	hessian, gram, classes := direct{rows, r.config()}.curvature(x)
	diagonal := make([]float64, dim)
	for i := range diagonal {
		diagonal[i] = hessian[i*dim+i]
	}
	for _, p := range availablePaths() {
		l := onPath(t, p, rows, r.config())
		check := func(what string, want []float64, fill func(out []float64)) {
			out, checkOut := guarded(t, slices.Repeat([]float64{7}, len(want)))
			fill(out)
			near(t, p.String()+" "+what, out, want, 1e-12)
			checkOut()
		}
		check("Hessian", packUpper(hessian, dim), func(out []float64) { l.Hessian(x, r.rows, out) })
		check("diagonal", diagonal, func(out []float64) { l.HessianDiagonal(x, out) })
		check("gram", packUpper(gram, l.width), func(gram []float64) {
			check("classes", classes, func(out []float64) { l.Kronecker(x, r.rows, gram, out) })
		})
	}
	checkX()
}

func TestCurvatureMatchesFormulas(t *testing.T) {
	forEachRecipe(t, func(t *testing.T, r recipe) { checkCurvature(t, r, 1) })
	checkCurvature(t, recipe{rows: 45, dense: 2, scattered: 4, perRow: 1, loss: Softmax, classes: 101}, 1)
}

func TestCurvatureOnRandomShapes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) { checkCurvature(t, drawRecipe(t, 14, 10), rapid.Uint64().Draw(t, "seed")) })
}

func TestHessianIsTheDerivativeOfTheGradient(t *testing.T) {
	r := recipe{rows: 200, dense: 3, levels: []int{4}, loss: Softmax, classes: 4, intercept: true}
	c := r.config()
	c.Penalty = 0
	l := onPath(t, portable, r.generate(seeded(1)), c)
	n := l.Dim()
	x, hessian := normals(seeded(2), n, 0.5), make([]float64, triangle(n))
	l.Hessian(x, r.rows, hessian)
	const h = 1e-5
	var want []float64
	for i := range n {
		moved, above, below := slices.Clone(x), make([]float64, n), make([]float64, n)
		moved[i] = x[i] + h
		l.Gradient(moved, above)
		moved[i] = x[i] - h
		l.Gradient(moved, below)
		floats.Sub(above, below)
		want = append(want, above[i:]...)
	}
	floats.Scale(1/(2*h), want)
	near(t, "Hessian", hessian, want, 1e-8)
}

// rareRows has a level with one row, a level with three, and an outlier.
// With noise, the rows cannot be grouped.
func rareRows(noise bool) *table {
	rows, random := &table{features: 207, start: []int{0}}, seeded(1)
	for i := range 20_000 {
		rows.put(0, random.NormFloat64())
		if i == 4321 {
			rows.value[len(rows.value)-1] = 1e4
		}
		switch i {
		case 777:
			rows.put(1, 1)
		case 5, 9001, 19_999:
			rows.put(2, 1)
		default:
			rows.put(3+random.IntN(4), 1)
		}
		if noise {
			rows.put(7+random.IntN(200), random.NormFloat64())
		}
		rows.endRow(float64(i % 2))
	}
	return rows
}

func TestSampleKeepsRareRows(t *testing.T) {
	const budget = 2000
	for _, noise := range []bool{false, true} {
		var twin []float64
		for _, p := range slices.Backward(availablePaths()) {
			l := onPath(t, p, rareRows(noise), LinearConfig{Loss: Logistic, Intercept: true, Weight: 1})
			n := l.Dim()
			x, exact, sampled := make([]float64, n), make([]float64, triangle(n)), make([]float64, triangle(n))
			l.Hessian(x, l.Rows(), exact)
			l.Hessian(x, budget, sampled)
			for j, tolerance := range map[int]float64{0: 1e-4, 1: 1e-12, 2: 1e-12, 3: 0.15, n - 1: 0.05} {
				at := upper(n, j, j)
				near(t, "diagonal", sampled[at:], exact[at:at+1], tolerance)
			}
			if size := len(l.sample(budget).picks); !(math.Abs(float64(size-budget)) <= 0.03*budget) {
				t.Errorf("%d rows for a budget of %d", size, budget)
			}
			if twin == nil {
				twin = sampled
			}
			near(t, p.String(), sampled, twin, 1e-13)
		}
	}
}

func TestExtractedSampleGivesTheSameHessian(t *testing.T) {
	r := recipe{rows: 9000, dense: 3, levels: []int{2, 3}, loss: Softmax, classes: 3, intercept: true, weighted: true}
	const budget = 1500
	l := onPath(t, availablePaths()[0], r.generate(seeded(1)), r.config())
	x, got, want := normals(seeded(2), l.Dim(), 1), make([]float64, triangle(l.Dim())), make([]float64, triangle(l.Dim()))
	l.Hessian(x, budget, got)
	if l.samples[0].from == &l.shard {
		t.Fatal("the sample has no copy of its rows")
	}
	l.samples[0] = sample{budget, &l.shard, l.picks(l.shard.weights, budget)}
	l.Hessian(x, budget, want)
	near(t, "Hessian", got, want, 0)
}

func TestScoresMatchTheirFormula(t *testing.T) {
	for name, r := range layouts {
		r.loss, r.intercept, r.weighted = Squared, true, r.dense%2 == 1
		formulas := direct{r.generate(seeded(1)), r.config()}
		l := onPath(t, portable, formulas.rows, r.config())
		_, gram, _ := formulas.curvature(make([]float64, l.width))
		scores, got, want := l.shard.scores(l.shard.weights, l.width, l.rows), make([]float64, r.rows), make([]float64, r.rows)
		weights := make([]float64, r.rows)
		for row := range r.rows {
			got[row] = float64(scores[l.shard.slot(row)])
			index, value := formulas.row(row)
			for e, j := range index {
				if weights[row] = formulas.rows.Weight(row); weights[row] > 0 {
					want[row] += 2 * formulas.Weight * weights[row] * value[e] * value[e] / gram[int(j)*(l.width+1)]
				}
			}
		}
		floats.AddScaled(want, floats.Sum(want)/floats.Sum(weights), weights)
		near(t, name, got, want, 1e-6)
	}
}

func TestSampleIsUnbiased(t *testing.T) {
	r := recipe{rows: 150, dense: 2, levels: []int{6}, loss: Squared}
	l := onPath(t, portable, r.generate(seeded(1)), r.config())
	const draws = 20_000
	scores, mean, random := l.shard.scores(l.shard.weights, l.width, l.rows), make([]float64, len(l.shard.labels)), seeded(2)
	for range draws {
		for _, p := range l.shard.draw(scores, 60, random) {
			mean[p.slot] += p.weight / draws
		}
	}
	for row := range r.rows {
		if got := mean[l.shard.slot(row)]; !(math.Abs(got-1) <= 0.05) {
			t.Errorf("row %d has a mean weight of %v", row, got)
		}
	}
}
