package kernels

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"
)

// layouts has a recipe for every way to store rows, at odd sizes.
var layouts = map[string]recipe{
	"tiny":          {rows: 5, dense: 3},
	"one row":       {rows: 1, dense: 2, levels: []int{3}},
	"dense":         {rows: 531, dense: 11},
	"middling":      {rows: 139, dense: 29},
	"wide":          {rows: 75, dense: 101},
	"patterns":      {rows: 611, dense: 5, levels: []int{3, 5}},
	"valued":        {rows: 403, dense: 2, levels: []int{13}, level: -1.5},
	"only patterns": {rows: 350, levels: []int{2, 7}},
	"wide patterns": {rows: 131, dense: 65, levels: []int{4}},
	"indicators":    {rows: 203, levels: []int{2, 9, 9, 9, 9}},
	"binary":        {rows: 60, levels: slices.Repeat([]int{1, 2}, 12)},
	"sparse":        {rows: 150, scattered: 90, perRow: 5},
	"mixed":         {rows: 133, dense: 3, levels: []int{11}, scattered: 30, perRow: 3},
	"wide mixed":    {rows: 41, dense: 67, scattered: 20, perRow: 2},
}

var models = []recipe{
	{loss: Softmax, classes: 2}, {loss: Softmax, classes: 3, intercept: true}, {loss: Softmax, classes: 7, intercept: true},
	{loss: Logistic, intercept: true}, {loss: Logistic}, {loss: Squared, intercept: true}, {loss: Absolute},
	{loss: Huber, intercept: true}, {loss: Poisson, intercept: true},
	{loss: Softmax, classes: 3, weighted: true}, {loss: Logistic, intercept: true, weighted: true},
	{loss: Squared, weighted: true}, {loss: Poisson, weighted: true},
}

func forEachRecipe(t *testing.T, test func(*testing.T, recipe)) {
	for name, r := range layouts {
		for _, m := range models {
			r.loss, r.classes, r.intercept, r.weighted = m.loss, m.classes, m.intercept, m.weighted
			t.Run(fmt.Sprint(name, "/", m.loss, m.classes, m.intercept, m.weighted), func(t *testing.T) { test(t, r) })
		}
	}
}

func drawRecipe(t *rapid.T, maxDense, maxClasses int) recipe {
	return recipe{
		rows:      rapid.IntRange(0, 300).Draw(t, "rows"),
		dense:     rapid.IntRange(0, maxDense).Draw(t, "dense"),
		levels:    rapid.SliceOfN(rapid.IntRange(1, 6), 0, 3).Draw(t, "levels"),
		level:     rapid.SampledFrom([]float64{1, 0.5}).Draw(t, "level"),
		scattered: rapid.SampledFrom([]int{0, 0, 21}).Draw(t, "scattered"),
		perRow:    3,
		loss:      rapid.SampledFrom([]Loss{Softmax, Softmax, Logistic, Squared, Absolute, Huber, Poisson}).Draw(t, "loss"),
		classes:   rapid.IntRange(2, maxClasses).Draw(t, "classes"),
		intercept: rapid.Bool().Draw(t, "intercept"),
		weighted:  rapid.Bool().Draw(t, "weighted"),
	}
}

// checkGradients compares every path with the formulas: whole, in parts and on batches.
func checkGradients(t failer, r recipe, seed uint64) {
	random := seeded(seed)
	rows := r.generate(random)
	formulas := direct{rows, r.config()}
	for _, p := range availablePaths() {
		l := onPath(t, p, rows, r.config())
		x, checkX := guarded(t, normals(random, l.Dim(), 0.3))
		grad, checkGrad := guarded(t, normals(random, l.Dim(), 1))
		compare := func(what string, value float64, grad []float64, batch []int) {
			wantValue, wantGrad, _ := formulas.gradient(x, batch)
			near(t, p.String()+what+" value", []float64{value}, []float64{wantValue}, 1e-13)
			near(t, p.String()+what+" gradient", grad, wantGrad, 1e-12)
		}
		compare(" whole", l.Gradient(x, grad), grad, allRows(r.rows))

		value, sum, parts := 0.0, make([]float64, l.Dim()), l.Parts(3)
		for part := range parts {
			value += l.PartGradient(part, parts, x, grad)
			floats.Add(sum, grad)
		}
		compare(" parts", value, sum, allRows(r.rows))

		for _, size := range []int{0, 1, 9, 141} {
			batch := make([]int, size*min(r.rows, 1))
			for i := range batch {
				batch[i] = random.IntN(r.rows)
			}
			compare(" batch", l.BatchGradient(x, grad, batch), grad, batch)
		}
		if _, _, want := formulas.gradient(x, allRows(r.rows)); l.Correct(x) != want {
			t.Fatalf("%v: %d rows correct, want %d", p, l.Correct(x), want)
		}
		checkX()
		checkGrad()
	}
}

func TestGradientMatchesFormulas(t *testing.T) {
	forEachRecipe(t, func(t *testing.T, r recipe) { checkGradients(t, r, 1) })
	for _, name := range []string{"patterns", "wide", "mixed"} {
		r := layouts[name]
		r.loss, r.classes = Softmax, 203
		checkGradients(t, r, 2)
	}
}

func TestGradientOnRandomShapes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) { checkGradients(t, drawRecipe(t, 80, 40), rapid.Uint64().Draw(t, "seed")) })
}

func TestLayoutsAreFoundFromTheData(t *testing.T) {
	type layout struct {
		dense                int
		byRows, grouped, own bool
	}
	for name, want := range map[string]layout{
		"dense": {dense: 11}, "wide": {dense: 101, byRows: true}, "patterns": {dense: 5, grouped: true},
		"only patterns": {grouped: true}, "wide patterns": {dense: 65, byRows: true, grouped: true},
		"indicators": {own: true}, "sparse": {own: true}, "mixed": {dense: 3, own: true},
	} {
		r := layouts[name]
		r.loss = Squared
		s := onPath(t, portable, r.generate(seeded(1)), r.config()).shard
		if got := (layout{len(s.columns), s.byRows, s.slotOf != nil, s.hasOwn()}); got != want {
			t.Errorf("%s: %+v, want %+v", name, got, want)
		}
	}
}

func TestEntriesThatTheSurveyMissesCount(t *testing.T) {
	for _, oneHot := range []bool{false, true} {
		rows, random := &table{features: 4, start: []int{0}}, seeded(1)
		for i := range 3 * surveyRows {
			rows.put(0, random.NormFloat64())
			if oneHot {
				rows.put(1+i%2, float64(1+i%3))
			}
			if i == 1000 {
				rows.put(3, 50)
			}
			rows.endRow(1)
		}
		c := LinearConfig{Loss: Squared, Intercept: true, Weight: 1}
		x, grad := normals(random, 5, 1), make([]float64, 5)
		_, want, _ := direct{rows, c}.gradient(x, allRows(rows.Len()))
		onPath(t, availablePaths()[0], rows, c).Gradient(x, grad)
		near(t, "gradient", grad, want, 1e-12)
	}
}

func TestTwinMatchesFiniteDifferences(t *testing.T) {
	for _, m := range models {
		m.rows, m.dense, m.levels = 50, 3, []int{3}
		l := onPath(t, portable, m.generate(seeded(1)), m.config())
		x, grad := normals(seeded(2), l.Dim(), 0.5), make([]float64, l.Dim())
		want := fd.Gradient(nil, func(x []float64) float64 { return l.Gradient(x, grad) }, x, &fd.Settings{Formula: fd.Central})
		l.Gradient(x, grad)
		near(t, string(m.loss), grad, want, 1e-7)
	}
}

func TestHugeLogitsMatchTheTwin(t *testing.T) {
	forEachRecipe(t, func(t *testing.T, r recipe) {
		rows := r.generate(seeded(1))
		twin := onPath(t, portable, rows, r.config())
		for _, scale := range []float64{15, 1000, 1e8} {
			x, want, got := normals(seeded(2), twin.Dim(), scale), make([]float64, twin.Dim()), make([]float64, twin.Dim())
			if r.loss == Poisson {
				floats.Scale(1/(10*scale), x) // beyond this it overflows, as another test checks
			}
			twin.config.Penalty = 0
			value := twin.Gradient(x, want)
			for _, p := range simdPaths() {
				near(t, "value", []float64{1 + onPath(t, p, rows, twin.config).Gradient(x, got)}, []float64{1 + value}, 1e-13)
				near(t, "gradient", append(got, 1), append(want, 1), 1e-11)
			}
		}
	})
}

// Equal rows have a loss that is known exactly, however tiny or huge.
func TestValueKeepsItsRelativeAccuracy(t *testing.T) {
	const n = 100_003
	rows := &table{features: 1, start: []int{0}}
	for range n {
		rows.put(0, 2)
		rows.endRow(1)
	}
	forEachPath(t, func(t *testing.T, p path) {
		l := onPath(t, p, rows, LinearConfig{Loss: Softmax, Classes: 3, Weight: 1.0 / n})
		for _, z := range []float64{-1000, -99, -3.3, 0, 0.1, 7, 40, 99, 150, 1000} {
			want := math.Log1p(2 * math.Exp(-z))
			if z < -700 {
				want = math.Ln2 - z
			}
			miss, grad := 2/(2+math.Exp(z)), make([]float64, 3)
			near(t, fmt.Sprint("value at ", z), []float64{l.Gradient([]float64{0, z / 2, 0}, grad)}, []float64{want}, 1e-13)
			near(t, fmt.Sprint("gradient at ", z), grad, []float64{miss, -2 * miss, miss}, 1e-12)
		}
	})
}

func TestAbsoluteLossIsFlatAtItsKink(t *testing.T) {
	r := recipe{rows: 99, dense: 4, loss: Absolute}
	rows := r.generate(seeded(1))
	clear(rows.labels)
	forEachPath(t, func(t *testing.T, p path) {
		grad := make([]float64, 4)
		onPath(t, p, rows, r.config()).Gradient(make([]float64, 4), grad)
		near(t, "gradient", grad, make([]float64, 4), 0)
	})
}

func TestNonFiniteModelGivesNonFiniteValue(t *testing.T) {
	forEachRecipe(t, func(t *testing.T, r recipe) {
		rows, c := r.generate(seeded(1)), r.config()
		c.Penalty = 0
		for _, p := range availablePaths() {
			l := onPath(t, p, rows, c)
			for i, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
				x, grad := make([]float64, l.Dim()), make([]float64, l.Dim())
				x[i*(l.Dim()-1)/2] = bad
				l.Correct(x)
				l.HessianDiagonal(x, grad)
				for _, value := range []float64{l.Gradient(x, grad), l.BatchGradient(x, grad, make([]int, 20))} {
					if !math.IsNaN(value) && !math.IsInf(value, 0) {
						t.Fatalf("%v: value %v with %v in x", p, value, bad)
					}
				}
			}
		}
	})
}

func TestCallsDoNotAllocate(t *testing.T) {
	if raceDetector {
		t.Skip("the race detector empties pools at random")
	}
	for _, name := range []string{"tiny", "patterns", "wide", "mixed"} {
		r := layouts[name]
		r.loss, r.classes, r.intercept = Softmax, 3, true
		rows := r.generate(seeded(1))
		for _, p := range availablePaths() {
			l := onPath(t, p, rows, r.config())
			x, grad, batch := normals(seeded(2), l.Dim(), 1), make([]float64, l.Dim()), allRows(r.rows)
			hessian, classes := make([]float64, triangle(l.Dim())), make([]float64, 9)
			if n := testing.AllocsPerRun(5, func() {
				l.Gradient(x, grad)
				l.PartGradient(0, 2, x, grad)
				l.BatchGradient(x, grad, batch)
				l.BatchGradient(x, grad, batch[:1])
				l.Correct(x)
				l.Hessian(x, 30, hessian)
				l.HessianDiagonal(x, grad)
				l.Kronecker(x, 40, hessian[:triangle(l.width)], classes)
			}); n > 0 {
				t.Errorf("%s on %v: %v allocations", name, p, n)
			}
		}
	}
}

func TestEnvironmentForcesThePath(t *testing.T) {
	r := layouts["wide"]
	r.loss = Logistic
	rows := r.generate(seeded(1))
	var works []float64
	for _, p := range availablePaths() {
		t.Setenv(pathVariable, p.String())
		l, err := NewLinear(rows, r.config())
		if err != nil || l.Path() != p.String() || Version() != p.String() {
			t.Fatalf("forcing %v: %v, version %s", p, err, Version())
		}
		works = append(works, l.Work()+l.HessianWork(10))
	}
	if slices.Min(works) != slices.Max(works) || works[0] <= 0 {
		t.Errorf("work differs by path: %v", works)
	}
	t.Setenv(pathVariable, "sse9")
	if _, err := NewLinear(rows, r.config()); err == nil || !strings.Contains(err.Error(), `GRADMESH_KERNEL="sse9"`) {
		t.Errorf("an unknown kernel gave %v", err)
	}
}

func TestBadInputIsRefused(t *testing.T) {
	for want, spoil := range map[string]func(*table, *LinearConfig){
		`unknown loss "hinge"`:           func(_ *table, c *LinearConfig) { c.Loss = "hinge" },
		"at least 2 classes":             func(_ *table, c *LinearConfig) { c.Classes = 1 },
		"penalty -1":                     func(_ *table, c *LinearConfig) { c.Penalty = -1 },
		"weight NaN":                     func(_ *table, c *LinearConfig) { c.Weight = math.NaN() },
		"row 4: label 3 is not a class":  func(t *table, _ *LinearConfig) { t.labels[4] = 3 },
		"row 4: label 0.5 is not":        func(t *table, _ *LinearConfig) { t.labels[4] = 0.5 },
		"row 0: label -1 is not a class": func(t *table, c *LinearConfig) { t.labels[0], c.Loss = -1, Logistic },
		"row 2: label +Inf is not":       func(t *table, c *LinearConfig) { t.labels[2], c.Loss = math.Inf(1), Squared },
		"row 2: label -1 is negative":    func(t *table, c *LinearConfig) { t.labels[2], c.Loss = -1, Poisson },
		"row 1: weight -2 is negative":   func(t *table, _ *LinearConfig) { t.weights = []float64{1, -2} },
		"row 0: offset NaN is not":       func(t *table, _ *LinearConfig) { t.offsets = []float64{math.NaN()} },
		"the softmax takes none":         func(t *table, _ *LinearConfig) { t.offsets = []float64{1} },
		"delta above 0, not 0":           func(_ *table, c *LinearConfig) { c.Loss, c.Delta = Huber, 0 },
		"row 1: feature 2 is beyond":     func(t *table, _ *LinearConfig) { t.index[3] = 2 },
		"row 1: feature 0 is negative":   func(t *table, _ *LinearConfig) { t.index[3] = 0 },
	} {
		r := recipe{rows: 9, dense: 2, loss: Softmax, classes: 3}
		rows, c := r.generate(seeded(1)), r.config()
		spoil(rows, &c)
		if _, err := NewLinear(rows, c); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestMisusePanicsBeforeItReachesC(t *testing.T) {
	r := recipe{rows: 99, dense: 4, loss: Logistic}
	l, x := onPath(t, availablePaths()[0], r.generate(seeded(1)), r.config()), make([]float64, 4)
	for want, call := range map[string]func(){
		"3 numbers, not 4":  func() { l.Gradient(x, x[:3]) },
		"4 numbers, not 10": func() { l.Hessian(x, 9, x) },
		"row 99 of 99":      func() { l.BatchGradient(x, x, []int{99}) },
		"part 2 of 2":       func() { l.PartGradient(2, 2, x, x) },
	} {
		func() {
			defer func() {
				if got := fmt.Sprint(recover()); !strings.Contains(got, want) {
					t.Errorf("got %s, want %q", got, want)
				}
			}()
			call()
		}()
	}
}
