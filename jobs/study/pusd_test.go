package study

import (
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"gradmesh/jobs"
	"gradmesh/jobs/examples"
)

func pusdJob(t *testing.T) jobs.Spec {
	t.Helper()
	example, err := examples.Find("pusd")
	check(t, err)
	job, err := example.Spec()
	check(t, err)
	return job
}

func TestSoakQuickPUSD(t *testing.T) {
	ctx, lab := open(t, t.TempDir(), io.Discard)
	f, err := lab.Reproduce(ctx, "pusd", pusdJob(t), true)
	check(t, err)
	// Even a small network keeps the two rates, and at one step its progress follows the gradients that it computes.
	for part, count := range map[string]int{"falls as 1/√K": 1, "falls as 1/K": 1, "that of DSD (within 20%, all at": 2} {
		rows := slices.DeleteFunc(slices.Clone(f.Table.Rows), func(row []string) bool { return !strings.Contains(row[1], part) })
		if len(rows) != count || slices.ContainsFunc(rows, func(row []string) bool { return last(row) != string(holds) }) {
			t.Errorf("want %d claims with %q that hold, got %q", count, part, rows)
		}
	}
	if len(lab.warnings) > 0 {
		t.Errorf("warnings: %q", lab.warnings)
	}
}

func TestPrintedRoundsAreJudgedByTheSeeds(t *testing.T) {
	e := pusdExperiment{printed: map[float64]float64{1: 30, 0.6: 50}}
	for want, rounds := range map[verdict][]float64{holds: {45, 50, 58}, tie: {45, 50, math.NaN()}, doesNotHold: {90, 100, 110}} {
		r := &reproduction{}
		if r.judgePrinted(e, [][]float64{2: rounds}, 1); last(last(r.claims.Rows)) != string(want) {
			t.Errorf("%v rounds: %q, want %q", rounds, r.claims.Rows, want)
		}
	}
}

// The tuning of Figs. 2 and 4 rests on this.
func TestATaskBesideAnotherRunsAsItWouldAlone(t *testing.T) {
	ctx, lab := open(t, t.TempDir(), io.Discard)
	r := &reproduction{Lab: lab, job: pusdJob(t), quick: true}
	e := pusdExperiment{rounds: 150, history: 150, seeds: 3}
	first, second := r.pusdLone(e, "pusd", r.job.Tasks[2], 0.75, 0), r.pusdLone(e, "pusd", r.job.Tasks[3], 0.25, 0)
	both := sideBySide(first, second)
	check(t, lab.measure(ctx, "test", []*point{first, second, both}))
	for seed, run := range both.runs {
		if !floats.EqualApprox(run.taskGaps(0), first.runs[seed].gaps(), 1e-9) {
			t.Errorf("seed %d: the first task has the same draws, so want the gaps\n%v, got\n%v", seed, first.runs[seed].gaps(), run.taskGaps(0))
		}
	}
	// The second has other draws.
	if ratio := ratioOf(e.taskRounds(both, 1, 1), e.taskRounds(second, 0, 1)); ratio.withinFactor(1.25) != holds {
		t.Errorf("the second task takes %v times its rounds alone", ratio)
	}
}

func TestADipIsNotSettling(t *testing.T) {
	rounds := []float64{0, 1, 2, 3, 4, 5, 6, 7, 8}
	for _, c := range []struct {
		name string
		gaps []float64
		want float64
	}{
		{"a steady fall", []float64{32, 8, 2, 0.5, 0.1, 0.1, 0.1, 0.1, 0.1}, 2.5},
		{"an early dip", []float64{9, 9, 0.1, 9, 9, 9, 0.1, 0.1, 0.1}, math.Inf(1)},
		{"a dip and then a fall", []float64{9, 0.1, 9, 4, 0.25, 0.1, 0.1, 0.1, 0.1}, 3.5},
		{"a spike after the fall", []float64{9, 9, 9, 1, 0.1, 9, 0.1, 0.1, 0.1}, 3},
		{"a start within the level", []float64{1, 1, 1, 1, 1, 1, 1, 1, 1}, 0},
	} {
		if got := orNever(settling(rounds, c.gaps, 1)); got != c.want {
			t.Errorf("%s: %g, want %g", c.name, got, c.want)
		}
	}
}

func TestTheSlopeOfAPowerLawIsItsExponent(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		power, scale := rapid.Float64Range(-3, 0).Draw(t, "power"), rapid.Float64Range(1e-6, 1e6).Draw(t, "scale")
		d := decay{rounds: []float64{10, 50, 70, 4000}, gaps: [][]float64{nil}}
		for _, k := range d.rounds {
			d.gaps[0] = append(d.gaps[0], scale*math.Pow(k, power))
		}
		if got := d.slopes()[0]; !(math.Abs(got-power) < 1e-9) {
			t.Fatalf("slope %g", got)
		}
	})
}

func TestNodeCurvatureAgainstPencilAndPaper(t *testing.T) {
	// A node's Hessian is 2/rows times XᵀX: diag(1, 4) on the first, and diag(9, 16) on the second.
	const rows = "a,b,y\n1,0,1.5\n0,2,2.5\n3,0,0.5\n0,4,1.25\n"
	for _, c := range []struct {
		nodes          int
		loss           string
		mu, smoothness float64
	}{{2, "squared", 1, 16}, {1, "squared", 5, 10}, {4, "squared", 0, 0}, {2, "absolute", 0, 0}} {
		ctx, lab := open(t, t.TempDir(), io.Discard)
		keys := fmt.Sprintf("method = 'dsd'\nmax-iters = 1\npartition = 'contiguous'\nnodes = %d\nloss = %q\n", c.nodes, c.loss)
		p := &point{spec: jobOf(t, writeRows(t, filepath.Join(t.TempDir(), "rows.csv"), rows)+keys)}
		check(t, lab.measure(ctx, "test", []*point{p}))
		mu, smoothness, err := nodeCurvature(p.runs...)
		if err != nil || !near(mu, c.mu, 1+1e-9) || !near(smoothness, c.smoothness, 1+1e-9) {
			t.Errorf("%+v: got μ = %g and L = %g (%v)", c, mu, smoothness, err)
		}
	}
}
