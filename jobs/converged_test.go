package jobs_test

import (
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"gradmesh/data/trace"
	"gradmesh/jobs"
	"gradmesh/mpi"
	"gradmesh/mpi/mpitest"
)

var exactMethods = []string{"appg", "push-pull", "lbfgs"}

// fitter runs a job on a table, on one engine.
type fitter struct {
	dir string
	// writes is set on the one process that writes the table.
	writes bool
	run    func(jobs.Spec) (*jobs.Result, error)
}

func simulator(t *testing.T, nodes int) fitter {
	return fitter{t.TempDir(), true, func(spec jobs.Spec) (*jobs.Result, error) {
		// Unpaced nodes with so few rows would mostly spin between messages.
		spec.Nodes, spec.Pace = nodes, time.Millisecond
		return jobs.Simulate(t.Context(), spec, nil)
	}}
}

// fit takes the keys of a job, with semicolons between them.
func (f fitter) fit(t rapid.TB, rows *table, file, keys string) (*jobs.Result, trace.Model) {
	t.Helper()
	spec, err := jobs.ParseSpec("job", []byte("history = 0\n"+strings.ReplaceAll(keys, ";", "\n")))
	spec.Input.Data, spec.Out = filepath.Join(f.dir, file), filepath.Join(f.dir, "model.h5")
	if spec.Force = true; err == nil && f.writes {
		err = rows.write(spec.Input.Data)
	}
	if err != nil {
		t.Fatal(err)
	}
	result, err := f.run(spec)
	if err != nil {
		t.Fatal(err)
	}
	record, err := trace.Read(spec.Out)
	if err != nil {
		t.Fatal(err)
	}
	return result, record.Tasks[0].Model
}

// foolingTables each made the first gradient huge, so that a wrong model met a relative tolerance.
func foolingTables() map[string]*table {
	stamps := func(row []float64) { row[0] = 1.7e9 + 3e6*row[0]; row[1] = row[0] + 20*row[1] }
	cubic := newTable(5, 60, 3, false).changeRows(func(row []float64) { row[1], row[2] = row[0]*row[0], row[0]*row[0]*row[0] })
	cubic.solve(false)
	cubic.changeRows(func(row []float64) {
		year := 2000 + 12*row[0]
		copy(row, []float64{year, year * year, year * year * year})
	})
	return map[string]*table{
		"a huge mean":             newTable(1, 200, 2, false).changeLabels(4e9, 1),
		"start and end":           newTable(2, 200, 3, false).changeRows(stamps),
		"start, end and classes":  newTable(3, 200, 3, true).changeRows(stamps),
		"units far apart":         newTable(4, 200, 3, true).changeRows(func(row []float64) { floats.Mul(row, []float64{1e-7, 1, 1e8}) }),
		"powers of a year":        cubic,
		"a wild cell that is fit": newTable(6, 200, 2, true).withRow(1, 999999999, 0.5),
	}
}

func checkFoolingTables(t *testing.T, f fitter) {
	tables := foolingTables()
	for _, name := range slices.Sorted(maps.Keys(tables)) {
		for _, method := range exactMethods {
			for _, scale := range []string{"standard", "none"} {
				result, model := f.fit(t, tables[name], "t.csv", fmt.Sprintf("l2 = 0; method = %q; scale = %q", method, scale))
				if worst := tables[name].worstError(model); result.Status != jobs.Converged || !(worst < 2e-4) {
					t.Errorf("%s, %s, scale %s: %s, with an output off by %.2g", name, method, scale, result.Status, worst)
				}
			}
		}
	}
}

func checkFoolingTablesOnRanks(t *testing.T, ranks int) {
	t.Parallel()
	mpitest.Run(t, ranks, func(world *mpi.World, dir string) {
		checkFoolingTables(t, fitter{dir, world.Rank() == 0, func(spec jobs.Spec) (*jobs.Result, error) {
			return jobs.Run(t.Context(), world, spec, nil)
		}})
	})
}

func TestUnitsAndOffsetsDoNotFoolTheStoppingTest(t *testing.T) {
	t.Parallel()
	checkFoolingTables(t, simulator(t, 1))
	checkFoolingTables(t, simulator(t, 5))
}

func TestUnitsAndOffsetsDoNotFoolTwoRanks(t *testing.T) { checkFoolingTablesOnRanks(t, 2) }

func TestSoakUnitsAndOffsetsDoNotFoolFiveRanks(t *testing.T) { checkFoolingTablesOnRanks(t, 5) }

func TestShiftingAndRescalingLeavesThePredictions(t *testing.T) {
	t.Parallel()
	fitters, converged, runs := []fitter{simulator(t, 1), simulator(t, 2), simulator(t, 5)}, 0, 0
	rapid.Check(t, func(t *rapid.T) {
		change := func() (shift, scale float64) {
			shift = float64(rapid.IntRange(-1, 1).Draw(t, "sign")) * math.Pow(10, rapid.Float64Range(0, 9).Draw(t, "shift"))
			return shift, math.Pow(10, rapid.Float64Range(-9, 9).Draw(t, "scale"))
		}
		classes, unit := rapid.Bool().Draw(t, "classes"), 1.0
		rows := newTable(rapid.Uint64().Draw(t, "seed"), 120, rapid.IntRange(1, 4).Draw(t, "features"), classes)
		for j := range rows.rows[0] {
			shift, scale := change()
			rows.changeRows(func(row []float64) { row[j] = (row[j] + shift) * scale })
		}
		loss := "logistic"
		if !classes {
			shift, scale := change()
			rows, unit, loss = rows.changeLabels(shift, scale), scale, "squared"
		}
		result, model := rapid.SampledFrom(fitters).Draw(t, "nodes").fit(t, rows, "t.csv", fmt.Sprintf("l2 = 0; loss = %q; method = %q; scale = %q",
			loss, rapid.SampledFrom(exactMethods).Draw(t, "method"), rapid.SampledFrom([]string{"standard", "none"}).Draw(t, "scaling")))
		if runs++; result.Status != jobs.Converged {
			wantWarning(t, result, "could not converge")
		} else if converged++; !(rows.worstError(model) < 2e-4*unit) {
			t.Fatalf("converged, with an output off by %.2g", rows.worstError(model)/unit)
		}
	})
	if converged < runs*9/10 {
		t.Errorf("only %d of %d jobs converged", converged, runs)
	}
}

func TestAWildCellOnTheWrongSideIsFittedToo(t *testing.T) {
	t.Parallel()
	// That row holds its column's weight at nothing, and the rest is fitted without the column.
	rows := newTable(7, 200, 2, true)
	without := &table{labels: rows.labels}
	for _, row := range rows.rows {
		without.rows = append(without.rows, row[1:])
	}
	without.solve(true)
	rows.right = without.right
	rows.withRow(0, 9999999999, 0.5)
	for _, method := range exactMethods {
		result, model := simulator(t, 2).fit(t, rows, "t.csv", fmt.Sprintf("l2 = 0; scale = 'none'; method = %q", method))
		if worst := rows.worstError(model); result.Status != jobs.Converged || !(worst < 2e-4) {
			t.Errorf("%s: %s, with an output off by %.2g", method, result.Status, worst)
		}
	}
}

func TestATimeStampDoesNotFoolAWideModel(t *testing.T) {
	t.Parallel()
	const words = 1300
	rows := newTable(8, 300, 3, true)
	for i, row := range rows.rows {
		row = append(row, make([]float64, words)...)
		row[2], row[3+i%words], row[3+i*7%words], row[len(row)-1] = 1.7e9+1e6*row[2], 1, 1, float64(i%2)
		rows.rows[i] = row
	}
	for _, method := range exactMethods {
		result, model := simulator(t, 2).fit(t, rows, "t.svm", fmt.Sprintf("method = %q", method))
		// At the optimum, each weight is minus the loss's slope in it. The stamp's own is lost in rounding.
		slopes := slices.Clone(model.Weights)
		for i, row := range rows.rows {
			floats.AddScaled(slopes, 1/(1+math.Exp(-output(model, row)))-rows.labels[i], append(slices.Clone(row), 1))
		}
		if slopes[2] /= 1.7e9; result.Status != jobs.Converged || !(floats.Norm(slopes, math.Inf(1)) < 2e-3) {
			t.Errorf("%s: %s, with a slope of %.2g", method, result.Status, floats.Norm(slopes, math.Inf(1)))
		}
	}
}

func TestWhatFloat64CannotFitIsNotCalledConverged(t *testing.T) {
	t.Parallel()
	// The label follows the difference of two columns, which lies in their last digits.
	for _, difference := range []float64{3e-14, 4e-16} {
		rows := newTable(9, 200, 2, false).changeRows(func(row []float64) { row[1] = row[0] + difference*row[1] })
		for _, method := range exactMethods {
			result, _ := simulator(t, 2).fit(t, rows, "t.csv", fmt.Sprintf("l2 = 0; method = %q", method))
			if wantWarning(t, result, `too few digits for the column "x`); result.Status != jobs.Stalled || slices.Max(result.Iterations) > 200 {
				t.Errorf("%s at %g: %s after %v", method, difference, result.Status, result.Iterations)
			}
		}
	}
}

func TestSeparableClassesAreNotCalledConverged(t *testing.T) {
	t.Parallel()
	whole, partly := newTable(10, 80, 2, true), newTable(11, 200, 3, true)
	for i, row := range whole.rows {
		whole.labels[i] = min(1, max(0, math.Ceil(row[0]+row[1])))
	}
	for i, row := range partly.rows {
		row[2] = partly.labels[i] * float64(min(1, i%7)^1)
	}
	for _, method := range exactMethods {
		for want, rows := range map[string]*table{"the classes are separable": whole, `separable, mainly by the column "x3"`: partly} {
			result, _ := simulator(t, 2).fit(t, rows, "t.csv", fmt.Sprintf("l2 = 0; method = %q", method))
			if wantWarning(t, result, want); result.Status != jobs.Separable {
				t.Errorf("%s: %s", method, result.Status)
			}
			if result, _ = simulator(t, 2).fit(t, rows, "t.csv", fmt.Sprintf("method = %q", method)); result.Status != jobs.Converged || result.Warnings != nil {
				t.Errorf("%s with a penalty: %s, %q", method, result.Status, result.Warnings)
			}
		}
	}
}

func TestAFillValueDoesNotRoundAColumnAway(t *testing.T) {
	t.Parallel()
	rows := newTable(12, 200, 2, true).withRow(1, 9.96921e36, 0.5)
	if result, model := simulator(t, 2).fit(t, rows, "t.csv", "l2 = 0"); result.Status != jobs.Converged || !(rows.worstError(model) < 2e-4) {
		t.Errorf("%s, with an output off by %.2g", result.Status, rows.worstError(model))
	}
}

func TestSparseStampsAreComparedInAWideModel(t *testing.T) {
	t.Parallel()
	for _, words := range []int{100, 1300} {
		// A third of the rows have a start and an end, and their label is the time between.
		rows := newTable(13, 150, 2, false)
		for i, normal := range rows.rows {
			row := make([]float64, 2+words)
			if row[2+i%words], row[len(row)-1], rows.labels[i] = 1, float64(i%2), 0.1*normal[0]; i%3 == 0 {
				row[0] = math.Round(1.7e9 + 1e6*normal[0])
				row[1] = row[0] + float64(i)
				rows.labels[i] += float64(i)
			}
			rows.rows[i] = row
		}
		for _, method := range []string{"appg", "lbfgs"} {
			result, model := simulator(t, 2).fit(t, rows, "t.svm", fmt.Sprintf("method = %q", method))
			if result.Status != jobs.Converged || !floats.EqualApprox(model.Weights[:2], []float64{-1, 1}, 0.01) {
				t.Errorf("%s with %d words: %s at %v", method, words, result.Status, model.Weights[:2])
			}
		}
	}
}

func TestUnitsDoNotFoolABoundedJob(t *testing.T) {
	t.Parallel()
	rows := newTable(14, 100, 2, false).changeRows(func(row []float64) { row[0] *= 1e-7 }).changeLabels(3e10, 1)
	result, model := simulator(t, 2).fit(t, rows, "t.csv", "l2 = 0; scale = 'none'; method = 'dsd'; box = '0:'; max-iters = 500")
	// The bound holds the second weight at 0, and the first has hardly begun its way to about 1e7.
	if result.Status != jobs.MaxIters || !(model.Weights[0] > 0 && model.Weights[0] < 1e6) || !(model.Weights[1] >= 0 && model.Weights[1] < 0.01) {
		t.Errorf("%s at %v", result.Status, model.Weights)
	}
}
