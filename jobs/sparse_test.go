package jobs_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"gradmesh/jobs"
)

// slopes are the derivatives of a row's loss in its outputs, from the textbook.
func slopes(loss string, z []float64, label float64) []float64 {
	switch loss {
	case "squared":
		return []float64{2 * (z[0] - label)}
	case "huber":
		return []float64{2 * max(-1, min(z[0]-label, 1))}
	case "poisson":
		return []float64{math.Exp(z[0]) - label}
	case "logistic":
		return []float64{1/(1+math.Exp(-z[0])) - label}
	}
	total := floats.LogSumExp(z)
	for k := range z {
		z[k] = math.Exp(z[k] - total)
	}
	z[int(label)]--
	return z
}

// violation is by how much weights with a free intercept miss the optimality conditions, as a share of l1.
func (t *table) violation(loss string, weights []float64, l1, l2 float64) (worst float64) {
	features := len(t.rows[0])
	outputs := len(weights) / (features + 1)
	gradient := make([]float64, len(weights))
	for i, row := range t.rows {
		row, z := append(slices.Clone(row), 1), make([]float64, outputs)
		for j, entry := range row {
			floats.AddScaled(z, entry, weights[j*outputs:][:outputs])
		}
		slope := slopes(loss, z, t.labels[i])
		for j, entry := range row {
			floats.AddScaled(gradient[j*outputs:][:outputs], entry, slope)
		}
	}
	for i, weight := range weights {
		switch {
		case i >= features*outputs:
			worst = max(worst, math.Abs(gradient[i]))
		case weight == 0:
			worst = max(worst, math.Abs(gradient[i])-l1)
		default:
			worst = max(worst, math.Abs(gradient[i]+l2*weight+math.Copysign(l1, weight)))
		}
	}
	return worst / l1
}

func (f fitter) checkOptimal(t rapid.TB, rows *table, loss string, l1, l2 float64, keys string) *jobs.Result {
	t.Helper()
	keys = fmt.Sprintf("penalize-intercept = false; loss = '%s'; l1 = %g; l2 = %g; %s", loss, l1, l2, keys)
	result := f.converges(t, rows, "rows.csv", keys)
	if worst := rows.violation(loss, result.Weights, l1, l2); !(worst < 0.01) {
		t.Fatalf("%s: the optimality conditions are missed by %v of l1: %s", keys, worst, result)
	}
	return result
}

// sparseTable has a label that depends on its first three columns alone.
func sparseTable(seed uint64, rows, columns int) *table {
	random, t := rand.New(rand.NewPCG(seed, 3)), new(table)
	for range rows {
		row, shared := make([]float64, columns), random.NormFloat64()/2
		for j := range row {
			row[j] = shared + random.NormFloat64()
		}
		t.withRow((row[0]-row[1]+row[2]/2+random.NormFloat64())/2, row...)
	}
	return t
}

func TestL1MeetsItsConditionsOnDirectedGraphsAndAtUnevenSpeeds(t *testing.T) {
	for i, keys := range []string{
		"topology = 'cycle'; partition = 'sorted'",
		"spread = 0.8; jitter = 0.5; slow = ['0:5ms']; partition = 'dirichlet:0.3'",
		"method = 'push-pull'; topology = 'sqrt'",
		"precondition = 'none'; slow = ['1:2ms']",
		"method = 'push-pull'; precondition = 'none'; step = 0.05",
		"method = 'lbfgs'",
	} {
		loss := smoothLosses[i%len(smoothLosses)]
		result := simulator(t, 6).checkOptimal(t, sparseTable(1, 120, 10).labelsFor(loss), loss, 8, float64(i%2), keys)
		if zeros := len(result.Weights) - *result.NonZeros; *result.NonZeros == 0 || zeros < 3 {
			t.Errorf("%s: %d of %d weights are not zero", keys, *result.NonZeros, len(result.Weights))
		}
	}
}

func TestL1FitsMoreFeaturesThanRows(t *testing.T) {
	for i, loss := range []string{"squared", "logistic", "softmax"} {
		columns := map[bool]int{false: 1300, true: 450}[loss == "softmax"]
		result := simulator(t, 2).checkOptimal(t, sparseTable(2, 40, columns).labelsFor(loss), loss, 1, 0, "method = '"+exactMethods[i]+"'")
		if *result.NonZeros == 0 || *result.NonZeros > 2*40 {
			t.Errorf("%s has %d coefficients for 40 rows", loss, *result.NonZeros)
		}
	}
}

func TestSoakL1MeetsItsConditions(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		loss, method := rapid.SampledFrom(smoothLosses).Draw(r, "loss"), rapid.SampledFrom(exactMethods).Draw(r, "method")
		rows := sparseTable(rapid.Uint64().Draw(r, "seed"), rapid.IntRange(40, 150).Draw(r, "rows"), rapid.IntRange(3, 60).Draw(r, "columns")).labelsFor(loss)
		switch rapid.SampledFrom([]string{"plain", "repeated", "units", "constant"}).Draw(r, "form") {
		case "repeated":
			rows = rows.withColumn(func(i int) float64 { return rows.rows[i][0] })
		case "units":
			rows.changeRows(func(row []float64) { row[0], row[1] = 20+30*row[0], row[1]/100 })
		case "constant":
			rows = rows.withColumn(func(int) float64 { return 1 })
		}
		l1, l2 := rapid.SampledFrom([]float64{0.05, 1, 10, 1e4}).Draw(r, "l1"), rapid.SampledFrom([]float64{0, 1}).Draw(r, "l2")
		simulator(t, rapid.IntRange(1, 5).Draw(r, "nodes")).checkOptimal(r, rows, loss, l1, l2, "tol = 1e-8; method = '"+method+"'")
	})
}

// A tiny L1 penalty leaves these optima where they are.
func TestL1ConvergesOnTablesThatFoolARelativeTolerance(t *testing.T) {
	for name, rows := range foolingTables() {
		for _, method := range exactMethods {
			keys := "scale = 'none'; l2 = 0; max-iters = 1000; method = '" + method + "'"
			best, _ := simulator(t, 2).fit(t, rows, "rows.csv", keys)
			sparse, _ := simulator(t, 2).fit(t, rows, "rows.csv", keys+"; l1 = 1e-30")
			if sparse.Status != jobs.Converged || !(sparse.Objective <= best.Objective+1e-9) {
				t.Errorf("%s, %s: %s at %v, and the optimum is %v", name, method, sparse.Status, sparse.Objective, best.Objective)
			}
		}
	}
}

func TestL1DoesNotSayConvergedWhereTheHessianIsBlind(t *testing.T) {
	milliseconds := func(row []float64) { row[0] = 1.7e12 + 1e10*row[0]; row[1] = row[0] + 20*row[1] }
	for name, rows := range map[string]*table{
		"a regression on a duration": newTable(2, 200, 3, false).changeRows(milliseconds),
		"classes by a duration":      newTable(3, 200, 3, true).changeRows(milliseconds),
		"a row of sentinels":         newTable(4, 200, 3, false).withRow(0.5, 1e12, 1e12, 1e12),
	} {
		for _, method := range exactMethods {
			keys := "scale = 'none'; l2 = 0; max-iters = 3000; method = '" + method + "'"
			best, _ := simulator(t, 2).fit(t, rows, "rows.csv", keys)
			sparse, _ := simulator(t, 2).fit(t, rows, "rows.csv", keys+"; l1 = 1e-6")
			if right := sparse.Objective <= best.Objective+1e-6; !right && sparse.Status != jobs.Stalled {
				t.Errorf("%s, %s: %s at %v, and the optimum is near %v", name, method, sparse.Status, sparse.Objective, best.Objective)
			}
		}
	}
}

func TestL1IsRefusedWhereItDoesNotHold(t *testing.T) {
	for keys, want := range map[string]string{
		"l1 = -1":                  "want 0 or more",
		"l1 = 1; method = 'extra'": "does not take l1; it is a key of appg, push-pull, lbfgs",
		"l1 = 1; local-tol = 0.1":  "local-tol does not go with l1",
		"l1 = 1; method = 'lbfgs'; precondition = 'none'": "needs its preconditioner",
	} {
		spec, err := jobs.ParseSpec("job", []byte(strings.ReplaceAll(keys, ";", "\n")))
		if err == nil {
			err = spec.Check(2)
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", keys, err, want)
		}
	}
}
