package study

import (
	"io"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"gradmesh/jobs/examples"
)

func TestSoakTheQuickAPPGReproduction(t *testing.T) {
	example, err := examples.Find("appg")
	check(t, err)
	job, err := example.Spec()
	check(t, err)
	ctx, lab := open(t, t.TempDir(), io.Discard)
	f, err := lab.Reproduce(ctx, "appg", job, true)
	check(t, err)
	for claim, want := range map[string]verdict{
		"Summing after: the speedup is roughly linear":  holds,
		"Summing before: the speedup is roughly linear": doesNotHold,
		"Uneven update rates bias AD-PSGD":              holds,
		"APPG converges to the optimum at a linear":     holds,
		"The same with steps that differ by node":       holds,
		"The same without convexity":                    holds,
	} {
		var got []string
		for _, row := range f.Table.Rows {
			if strings.HasPrefix(row[1], claim) {
				got = append(got, last(row))
			}
		}
		if len(got) != 1 || got[0] != string(want) {
			t.Errorf("%s: %q, want %q", claim, got, want)
		}
	}
}

func TestOnlyAnOpenQuestionIsNotDecidable(t *testing.T) {
	if v, remark := eitherWay(holds, doesNotHold, "the price"); v != notDecidable || !strings.Contains(remark, "the price") {
		t.Errorf("differing verdicts give %q%s", v, remark)
	}
	if v, remark := eitherWay(doesNotHold, doesNotHold, "the price"); v != doesNotHold || remark != "" {
		t.Errorf("equal verdicts give %q%s", v, remark)
	}
}

func TestFitRateTellsALinearRateFromAPowerLaw(t *testing.T) {
	fit := func(end float64, gap func(k float64) float64) (tenfold, rSquared float64) {
		ks := floats.Span(make([]float64, 100), end/100, end)
		var gaps []float64
		for _, k := range ks {
			gaps = append(gaps, gap(k))
		}
		return fitRate(ks, gaps)
	}
	rapid.Check(t, func(rt *rapid.T) {
		want := rapid.Float64Range(1, 1e5).Draw(rt, "tenfold")
		geometric := func(k float64) float64 { return math.Pow(10, -k/want) }
		if tenfold, rSquared := fit(11*want, geometric); !near(tenfold, want, 1+1e-9) || !(rSquared > 1-1e-9) {
			rt.Fatalf("tenfold in %v, with R² %v", tenfold, rSquared)
		}
		if tenfold, _ := fit(8*want, geometric); !math.IsNaN(tenfold) {
			rt.Fatalf("a run that stops short has a rate of %v", tenfold)
		}
		power := rapid.Float64Range(0.5, 6).Draw(rt, "power")
		if _, rSquared := fit(math.Pow(fitTo, -1/power), func(k float64) float64 { return math.Pow(k, -power) }); !(rSquared < straight) {
			rt.Fatalf("a power law has R² %v", rSquared)
		}
	})
}

func TestWavyMeetsThePLConditionWithoutConvexity(t *testing.T) {
	const nodes = 5
	mean := func(x, grad []float64) (value float64) {
		clear(grad)
		one := make([]float64, len(x))
		for node := range nodes {
			value += wavyPart(node, nodes).Gradient(x, one) / nodes
			floats.AddScaled(grad, 1.0/nodes, one)
		}
		return value
	}
	grad := make([]float64, 3)
	if at := func(u float64) float64 { return mean([]float64{u, 0, 0}, grad) }; at(1.5) <= (at(1)+at(2))/2 {
		t.Error("it lies below the chord from 1 to 2")
	}
	rapid.Check(t, func(rt *rapid.T) {
		x := rapid.SliceOfN(rapid.Float64Range(-10, 10), 3, 3).Draw(rt, "x")
		const alpha, rounding = 1.0 / 32, 1e-14
		if value := mean(x, grad); value < -rounding || 2*alpha*value > floats.Dot(grad, grad)+rounding {
			rt.Fatalf("F is %v, with the gradient %v", value, grad)
		}
		part := wavyPart(rapid.IntRange(0, nodes-1).Draw(rt, "node"), nodes)
		want := fd.Gradient(nil, func(x []float64) float64 { return part.Gradient(x, grad) }, x, &fd.Settings{Formula: fd.Central})
		if part.Gradient(x, grad); !floats.EqualApprox(grad, want, 1e-6) {
			rt.Fatalf("the gradient is %v, and by differences %v", grad, want)
		}
	})
}

func TestWeightedGapAgainstPencilAndPaper(t *testing.T) {
	// The nodes hold (w − 0.5)² and (w − 4.5)². Rates of 3 to 1 give w = 1.5, which is 1 from the optimum.
	job := jobOf(t, writeRows(t, filepath.Join(t.TempDir(), "rows.csv"), "x,y\n1,0.5\n1,4.5\n")+"nodes = 2\npartition = 'sorted'\nmax-iters = 1\n")
	ctx, lab := open(t, t.TempDir(), io.Discard)
	p := &point{spec: job}
	check(t, lab.measure(ctx, "test", []*point{p}))
	if gap, err := weightedGap(ctx, p.runs[0], []int{300, 100}); err != nil || !(math.Abs(gap-1) <= 1e-8) {
		t.Errorf("the gap is %v (%v), want 1", gap, err)
	}
}

func TestASampleKeepsThePenaltyOfEachRow(t *testing.T) {
	// Each row comes twice, so every second one makes the same problem.
	job := jobOf(t, writeRows(t, filepath.Join(t.TempDir(), "rows.csv"), "a,b,y\n1,0,0.5\n1,0,0.5\n3,2,4.5\n3,2,4.5\n0,7,1.5\n0,7,1.5\n"))
	job.L2, job.Intercept, job.Input.Scale = 3, true, "standard"
	ctx, lab := open(t, t.TempDir(), io.Discard)
	s, err := lab.drawSample(job, 3)
	check(t, err)
	sampled := s.of(&point{spec: job}).spec
	want, err := lab.optimum(ctx, job, job.Task)
	check(t, err)
	if got, err := lab.optimum(ctx, sampled, sampled.Task); err != nil || s.rows != 3 || !near(got.value, want.value, 1+1e-9) {
		t.Errorf("%d rows have F* = %v (%v), want 3 and %v", s.rows, got.value, err, want.value)
	}
}
