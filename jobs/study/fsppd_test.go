package study

import (
	"io"
	"math"
	"path/filepath"
	"testing"

	"gradmesh/jobs/examples"
)

func quadraticsOf(t *testing.T, p *point) *quadratics {
	t.Helper()
	ctx, lab := open(t, t.TempDir(), io.Discard)
	check(t, lab.measure(ctx, "test", []*point{p}))
	q, err := p.runs[0].quadratics()
	check(t, err)
	return q
}

// Each f_i curves by 2(0.1 + 0.0001) or more. On the complete graph λmax(|A|ᵀ|A|)
// is 2(n − 1), and R is one edge in 45 times one coordinate in 20.
func TestTheBoundOnGammaInThePapersSetting(t *testing.T) {
	example, err := examples.Find("fsppd")
	check(t, err)
	job, err := example.Spec()
	check(t, err)
	job.MaxIters = 1
	got, err := quadraticsOf(t, &point{spec: job}).largestGamma()
	if want := 0.2002 / (18.0 / 45 / 20); err != nil || !(math.Abs(got/want-1) <= 1e-6) {
		t.Errorf("%v (%v), want %v", got, err, want)
	}
}

// The nodes have (x − 1)² and (2x − 12)², whose sum is least at 5.
func TestWeightedOptimaAgainstPencilAndPaper(t *testing.T) {
	rows := writeRows(t, filepath.Join(t.TempDir(), "rows.csv"), "x,y\n1,1\n2,12\n")
	q := quadraticsOf(t, &point{spec: jobOf(t, rows+"loss = 'squared'\npartition = 'contiguous'\nnodes = 2\nmax-iters = 1")})
	weighted := q.weightedOptimum(func(node int) float64 { return []float64{4, 1}[node] })
	if alone := q.distanceAlone(); !(math.Abs(weighted[0]-3.5) <= 1e-6) || !(math.Abs(alone-(16+1)/2.0/25) <= 1e-6) {
		t.Errorf("the weighted optimum is %v, want 3.5; nodes alone are at %v, want 0.34", weighted, alone)
	}
}

func TestContendersTakeThePapersSchedules(t *testing.T) {
	job := jobOf(t, "nodes = 10\nmax-iters = 1000\nedges = 1")
	k := knobs{firstStep: 0.01, offset: 900, pull: 0.5}
	if choco := stochasticContest(job).rivals[1].readings[0].at(k).spec; choco.Step != 40_000 || choco.Options.StepOffset != 4e6 {
		t.Errorf("choco-sgd steps by %v/(%v + t), want 4/(0.0001 (4e6 + t))", choco.Step, choco.Options.StepOffset)
	}
	// α ∝ t^−¼ and β ∝ t^−¾ multiply to a step a/(b + t).
	dimix := exactContest(job).rivals[1].readings[0].at(k).spec
	if first := float64(dimix.Step) * dimix.Options.ConsensusStep / dimix.Options.StepOffset; !(math.Abs(first-0.01) <= 1e-12) {
		t.Errorf("the first step of dimix is %v, want 0.01", first)
	}
}
