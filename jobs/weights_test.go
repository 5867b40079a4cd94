package jobs_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"gradmesh/jobs"
)

// labelsFor turns a table's numbers into labels that suit a loss.
func (t *table) labelsFor(loss string) *table {
	for i, label := range t.labels {
		switch noise := math.Sin(float64(i * i)); loss {
		case "logistic":
			t.labels[i] = min(1, max(0, math.Ceil(label+2*noise)))
		case "softmax":
			t.labels[i] = min(2, max(0, math.Round(1+label+2*noise)))
		case "poisson":
			t.labels[i] = math.Floor(math.Exp(label + noise))
		}
	}
	return t
}

// withColumn is a copy with one more column.
func (t *table) withColumn(cell func(row int) float64) *table {
	wider := new(table)
	for i, row := range t.rows {
		wider.withRow(t.labels[i], append(slices.Clone(row), cell(i))...)
	}
	return wider
}

func (f fitter) converges(t rapid.TB, rows *table, file, keys string) *jobs.Result {
	t.Helper()
	result, _ := f.fit(t, rows, file, "scale = 'none'; max-iters = 3000;"+keys)
	if result.Status != jobs.Converged {
		t.Fatalf("%s: %s", keys, result)
	}
	return result
}

func wantWeights(t rapid.TB, what string, got, want []float64) {
	t.Helper()
	// In this norm, floats.Distance passes over NaN.
	if !(floats.Norm(floats.SubTo(make([]float64, len(got)), got, want), math.Inf(1)) <= 1e-4*floats.Norm(want, math.Inf(1))) {
		t.Fatalf("%s: the weights are %v, want %v", what, got, want)
	}
}

var smoothLosses = []string{"softmax", "logistic", "squared", "huber", "poisson"}

// checkRepeatedRows compares whole weights, in some unit, with rows that are repeated so often.
func (f fitter) checkRepeatedRows(t rapid.TB, loss, method string, seed uint64, l1, unit float64) {
	rows, repeated, random := newTable(seed, 60, 3, false).labelsFor(loss), new(table), rand.New(rand.NewPCG(seed, 1))
	weighted := rows.withColumn(func(i int) float64 {
		times := random.IntN(4)
		for range times {
			repeated.withRow(rows.labels[i], rows.rows[i]...)
		}
		return unit * float64(times)
	})
	weighted.withRow(1, 1e5, -1e5, 0, 0) // which would overflow, if it counted
	keys := "loss = '%s'; method = '%s'; l2 = %g; l1 = %g"
	want := f.converges(t, repeated, "rows.csv", fmt.Sprintf(keys, loss, method, 1.0, l1))
	got := f.converges(t, weighted, "rows.csv", fmt.Sprintf(keys+"; weight = 'x4'", loss, method, unit, l1*unit))
	wantWeights(t, loss, got.Weights, want.Weights)
	if sum, wanted := float64(got.Objective)*float64(got.Rows)/unit, float64(want.Objective)*float64(want.Rows); !(math.Abs(sum-wanted) < 1e-6*float64(want.Rows)) {
		t.Fatalf("%s: N times F is %v, want %v", loss, sum, wanted)
	}
}

func TestAWeightCountsAsSoManyRows(t *testing.T) {
	for _, loss := range smoothLosses {
		for i, unit := range []float64{1, 1e-6, 1e6} {
			simulator(t, 3).checkRepeatedRows(t, loss, exactMethods[i], 1, float64(i), unit)
		}
	}
}

func TestSoakAWeightCountsAsSoManyRows(t *testing.T) {
	f := simulator(t, 3)
	rapid.Check(t, func(t *rapid.T) {
		loss, method := rapid.SampledFrom(smoothLosses).Draw(t, "loss"), rapid.SampledFrom(exactMethods).Draw(t, "method")
		l1, unit := rapid.SampledFrom([]float64{0, 2}).Draw(t, "l1"), rapid.SampledFrom([]float64{1, 1e-6, 1e6, 1e-40}).Draw(t, "unit")
		f.checkRepeatedRows(t, loss, method, rapid.Uint64().Draw(t, "seed"), l1, unit)
	})
}

func TestTinyWeightsDoNotPassForSeparation(t *testing.T) {
	rows := newTable(1, 200, 3, true)
	for _, method := range exactMethods {
		result, model := simulator(t, 3).fit(t, rows.withColumn(func(int) float64 { return 1e-9 }), "rows.csv", "weight = 'x4'; l2 = 0; method = '"+method+"'")
		if result.Status != jobs.Converged || !(rows.worstError(model) <= 1e-4) {
			t.Errorf("%s is off by %v: %s", method, rows.worstError(model), result)
		}
	}
}

// relativeGradient is that of a loss without a penalty, against the sizes of its terms.
func (t *table) relativeGradient(weights []float64, slope func(z, label float64) float64) float64 {
	gradient, size := make([]float64, len(weights)), 0.0
	for i, row := range t.rows {
		row = append(slices.Clone(row), 1)[:len(weights)]
		s := slope(floats.Dot(row, weights), t.labels[i])
		floats.AddScaled(gradient, s, row)
		size += math.Abs(s)
	}
	return floats.Norm(gradient, 2) / size
}

func TestHuberConvergesWithNearlyAllResidualsBeyondDelta(t *testing.T) {
	rows, f := newTable(1, 200, 4, false).changeLabels(3, 1e4), simulator(t, 3)
	for _, method := range exactMethods {
		for _, l1 := range []string{"0", "1e-9"} {
			result := f.converges(t, rows, "rows.csv", "loss = 'huber'; l2 = 0; l1 = "+l1+"; method = '"+method+"'")
			if left := rows.relativeGradient(result.Weights, func(z, y float64) float64 { return max(-1, min(z-y, 1)) }); !(left < 1e-5) {
				t.Errorf("%s with l1 %s leaves %v of the gradient", method, l1, left)
			}
		}
	}
}

func TestPoissonFitsCountsInTheMillions(t *testing.T) {
	rows, f := newTable(2, 200, 3, false).changeLabels(15, 1).labelsFor("poisson"), simulator(t, 3)
	for _, method := range exactMethods {
		for _, keys := range []string{"", "intercept = false", "intercept = false; l1 = 1e-9"} {
			result := f.converges(t, rows, "rows.csv", "loss = 'poisson'; l2 = 0; method = '"+method+"';"+keys)
			if left := rows.relativeGradient(result.Weights, func(z, y float64) float64 { return math.Exp(z) - y }); !(left < 1e-5) || result.Objective >= 0 {
				t.Errorf("%s with %q leaves %v of the gradient: %s", method, keys, left, result)
			}
		}
	}
	best := float64(f.converges(t, rows, "rows.csv", "loss = 'poisson'").Objective)
	result, _ := f.fit(t, rows, "rows.csv", fmt.Sprint("scale = 'none'; loss = 'poisson'; tol = 0; target = ", best+1))
	if result.Status != jobs.TargetReached || !(float64(result.Objective) <= best+1) {
		t.Errorf("a target of %v ends in %s", best+1, result)
	}
}

func TestALevelWithoutEventsHasNoOptimum(t *testing.T) {
	rows := newTable(3, 200, 2, false).labelsFor("poisson")
	rows = rows.withColumn(func(i int) float64 { return float64(i / 190) })
	clear(rows.labels[190:])
	f := simulator(t, 3)
	for _, method := range exactMethods {
		keys := "loss = 'poisson'; method = '" + method + "'"
		if result, _ := f.fit(t, rows, "rows.csv", keys+"; l2 = 0"); result.Status != jobs.Separable || !strings.Contains(strings.Join(result.Warnings, "\n"), `counts of 0 are told apart from all others, mainly by the column "x3"`) {
			t.Errorf("%s warns %q: %s", method, result.Warnings, result)
		}
		f.converges(t, rows, "rows.csv", keys)
	}
}

func TestWideModelsAndBaselinesTakeHuberAndPoisson(t *testing.T) {
	f := simulator(t, 3)
	for _, loss := range []string{"huber", "poisson"} {
		rows, keys := newTable(4, 100, 3, false).labelsFor(loss), "loss = '"+loss+"';"
		want := f.converges(t, rows, "rows.csv", keys).Weights
		if got := f.converges(t, rows, "rows.csv", keys+"method = 'nids'").Weights; !(floats.Distance(got, want, 2) <= 1e-3) {
			t.Errorf("%s: nids has %v, want %v", loss, got, want)
		}
		// Features that no row has make the model wide, and leave it as it is.
		wide := &table{labels: rows.labels}
		for _, row := range rows.rows {
			wide.rows = append(wide.rows, append(make([]float64, 1300), row...))
		}
		for _, method := range exactMethods {
			wantWeights(t, loss+" by "+method, f.converges(t, wide, "rows.svm", keys+"method = '"+method+"'").Weights[1300:], want)
		}
	}
}

func TestAnOverflowIsNotTakenForTheBestProgress(t *testing.T) {
	rows := newTable(2, 200, 2, false).changeLabels(2, 2).labelsFor("poisson")
	for _, method := range exactMethods {
		result, _ := simulator(t, 3).fit(t, rows, "rows.csv", "loss = 'poisson'; precondition = 'none'; method = '"+method+"'")
		if result.Status != jobs.Converged {
			t.Errorf("%s: %s", method, result)
		}
	}
}

func TestUnfitWeightsAndLossesAreRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), "rows.csv")
	rows := newTable(5, 30, 2, false).labelsFor("softmax").withColumn(func(int) float64 { return 0 })
	if err := rows.write(path); err != nil {
		t.Fatal(err)
	}
	for keys, want := range map[string]string{
		"huber-delta = 2":                                      "huber-delta needs --loss huber",
		"loss = 'huber'; huber-delta = -1":                     "want a number above 0",
		"loss = 'poisson'; class-weight = 'balanced'":          "class-weight needs classes",
		"loss = 'poisson'; label = 'x1'":                       "is negative, but the loss takes counts",
		"loss = 'poisson'; label = 'x3'":                       "every count is 0",
		"offset = 'x1'":                                        "would move all logits of a softmax alike",
		"class-weight = [1, 0, 1]; penalize-intercept = false": `the class "1" has no weight`,
	} {
		spec, err := jobs.ParseSpec("job", []byte(strings.ReplaceAll(keys, ";", "\n")))
		if spec.Input.Data, spec.Nodes = path, 2; err == nil {
			_, err = jobs.Simulate(t.Context(), spec, nil)
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", keys, err, want)
		}
	}
}
