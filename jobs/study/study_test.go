package study

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gradmesh/jobs"
)

func jobOf(t *testing.T, text string) jobs.Spec {
	t.Helper()
	spec, err := jobs.ParseSpec("test", []byte(text))
	check(t, err)
	return spec
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, folder string, log io.Writer) (context.Context, *Lab) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	t.Cleanup(cancel)
	lab, err := Open(folder, Simulator{}, log)
	check(t, err)
	return ctx, lab
}

func writeRows(t *testing.T, path, rows string) string {
	t.Helper()
	check(t, os.WriteFile(path, []byte(rows), 0o600))
	return fmt.Sprintf("data = %q\nscale = 'none'\nintercept = false\nl2 = 0\n", path)
}

// cells is a column of the main table.
func cells(f *Findings, name string) (column []string) {
	for _, row := range f.Table.Rows {
		column = append(column, row[slices.Index(f.Table.Header, name)])
	}
	return column
}

func TestOptimumAgainstPencilAndPaper(t *testing.T) {
	// With x = 1 the weight is the labels' mean, 4, or their median, 2, or the nearest allowed.
	data := writeRows(t, filepath.Join(t.TempDir(), "rows.csv"), "x,y\n1,0.5\n1,1.5\n1,2\n1,6\n1,10\n")
	for keys, want := range map[string][2]float64{
		"loss = 'squared'":               {12.5, 28.5},
		"box = '1:3'":                    {13.5, 21.5},
		"loss = 'absolute'":              {2.8, 4},
		"loss = 'absolute'\nball = 1.75": {2.85, 4},
	} {
		ctx, lab := open(t, t.TempDir(), io.Discard)
		job := jobOf(t, data+keys)
		best, err := lab.optimum(ctx, job, job.Task)
		if err != nil || !(math.Abs(best.value-want[0]) <= 1e-8) || !(math.Abs(best.start-want[1]) <= 1e-8) {
			t.Errorf("%s: F* = %.12g from %.12g (%v), want %v", keys, best.value, best.start, err, want)
		}
	}
}

// halving is a job whose gap is 4(1 − 2·step)^2k after k steps.
func halving(t *testing.T, path string) Design {
	t.Helper()
	job := jobOf(t, writeRows(t, path, "x,y\n1,1.5\n1,2.5\n")+"method = 'dsd'\nmax-iters = 60\n")
	return Design{Job: job, Sizes: []int{1}, Gap: 4.0 / (1 << 20), Repeats: 2}
}

func TestDivergedAndMissedPointsAreShownAsSuch(t *testing.T) {
	ctx, lab := open(t, t.TempDir(), io.Discard)
	f, err := lab.Sweep(ctx, halving(t, filepath.Join(t.TempDir(), "rows.csv")), []string{"step=0.001,0.25,50"})
	check(t, err)
	// DSD's output is the point before its latest step.
	for column, want := range map[string][]string{"outcome": {missed, reached, diverged}, "iterations": {"-", "11", "-"}} {
		if got := cells(f, column); !slices.Equal(got, want) {
			t.Errorf("%s: %q, want %q", column, got, want)
		}
	}
	check(t, lab.Save(f, []string{"svg"}))
	figure, err := os.ReadFile(filepath.Join(lab.folder, "figures", "gap-time.svg"))
	for _, want := range []string{"0.001 (missed)", "50 (diverged)", "simulated network"} {
		if !strings.Contains(string(figure), want) {
			t.Errorf("the figure lacks %q (%v)", want, err)
		}
	}
}

// stopper cancels a study when its log first has a text.
type stopper struct {
	text string
	stop func()
}

func (s *stopper) Write(line []byte) (int, error) {
	if strings.Contains(string(line), s.text) {
		s.stop()
	}
	return len(line), nil
}

func TestAStudyDoesOnlyWhatIsLeft(t *testing.T) {
	folder, rows := t.TempDir(), filepath.Join(t.TempDir(), "rows.csv")
	d := halving(t, rows)
	d.Repeats = 20
	sweep := func(steps string) (todo int, f *Findings) {
		t.Helper()
		var log strings.Builder
		ctx, lab := open(t, folder, &log)
		f, err := lab.Sweep(ctx, d, []string{"step=" + steps})
		check(t, err)
		_, counts, _ := strings.Cut(log.String(), "sweep: ")
		_, err = fmt.Sscan(counts, &todo)
		check(t, err)
		return todo, f
	}
	expect := func(why, steps string, want int) *Findings {
		t.Helper()
		todo, f := sweep(steps)
		if todo != want {
			t.Errorf("%s: %d runs, want %d", why, todo, want)
		}
		return f
	}

	log := &stopper{text: "[1/20]"}
	ctx, lab := open(t, folder, log)
	ctx, log.stop = context.WithCancel(ctx)
	if _, err := lab.Sweep(ctx, d, []string{"step=0.25"}); !errors.Is(err, context.Canceled) {
		t.Fatalf("an interrupted study gives %v", err)
	}
	todo, first := sweep("0.25")
	if todo == 0 || todo == d.Repeats || cells(first, "outcome")[0] != reached {
		t.Errorf("after an interruption: %d of %d runs, and\n%v", todo, d.Repeats, first.Table)
	}
	if again := expect("the same study", "0.25", 0); again.Table.String() != first.Table.String() {
		t.Errorf("the table changed from\n%v\nto\n%v", first.Table, again.Table)
	}

	traces, err := filepath.Glob(filepath.Join(folder, "traces", "dsd-*.h5"))
	check(t, err)
	check(t, errors.Join(os.Truncate(traces[0], 100), os.Rename(traces[1], traces[2])))
	expect("a damaged trace, a lost one and one of another job", "0.25", 3)
	d.Repeats = 1
	expect("one more point", "0.25,0.2", 1)
	d.Job.Latency *= 2
	expect("another job", "0.25", 1)
	writeRows(t, rows, "x,y\n1,2.50\n1,1.5\n")
	expect("another file with the same optimum", "0.25", 1)
}

func TestSpeedupFindsTheBestStep(t *testing.T) {
	// F = (x/8)²(w − 16)², on which the best step is 32: far from where the search starts.
	job := jobOf(t, writeRows(t, filepath.Join(t.TempDir(), "rows.csv"), "x,y\n"+strings.Repeat("0.125,1.5\n0.125,2.5\n", 2))+"precondition = 'none'\n")
	ctx, lab := open(t, t.TempDir(), io.Discard)
	f, err := lab.Speedup(ctx, Design{Job: job, Sizes: []int{2, 1}, Repeats: 1}, []string{CommonStep, BestStep}, nil)
	check(t, err)
	steps := cells(f, "step")
	if want := slices.Repeat([]string{"appg", "appg", "push-pull", "push-pull"}, 2); !slices.Equal(cells(f, "method"), want) ||
		steps[0] != steps[1] || steps[2] != steps[3] || steps[4] != "32" || steps[6] != "32" {
		t.Errorf("want appg and push-pull at common steps, and then at 32 on one node:\n%v", f.Table)
	}
}

func TestASlowCoreHoldsBackOnlyTheSynchronousMethod(t *testing.T) {
	job := jobOf(t, "data = 'synthetic:covtype:600'\nstep = 0.5\nprecondition = 'none'\npace = '15ms'")
	ctx, lab := open(t, t.TempDir(), io.Discard)
	f, err := lab.SlowCore(ctx, Design{Job: job, Sizes: []int{12}, Gap: 0.2, Repeats: 1})
	check(t, err)
	var appg, pushPull float64
	_, err = fmt.Sscan(cells(f, "slowdown")[1]+" "+cells(f, "slowdown")[3], &appg, &pushPull)
	if err != nil || cells(f, "slow rank")[1] != "0:20ms" || !(appg <= 1.3) || !near(pushPull, 35.0/15, 1.15) {
		t.Errorf("want push-pull to take 35/15 as long, and appg far less (%v):\n%v", err, f.Table)
	}
}

func TestOversubscribedTimeIsNoSpeedup(t *testing.T) {
	ctx, lab := open(t, t.TempDir(), io.Discard)
	d := halving(t, filepath.Join(t.TempDir(), "rows.csv"))
	d.Job.Step, d.Job.Nodes = 0.25, 1
	p := &point{spec: d.Job, gap: d.Gap, repeats: 2}
	check(t, lab.measure(ctx, "test", []*point{p}))
	s := series{points: []*point{p}}
	before := s.speedup(p).median
	p.runs[1].result.Timing = oversubscribed
	if after := s.speedup(p).median; before != 1 || !math.IsNaN(after) || p.outcome() != "oversubscribed in 1 of 2" {
		t.Errorf("speedup %g and then %g, with the outcome %q", before, after, p.outcome())
	}
}

func TestAFolderOfOtherFilesIsRefused(t *testing.T) {
	folder := t.TempDir()
	writeRows(t, filepath.Join(folder, "table.csv"), "mine")
	if _, err := Open(folder, Simulator{}, io.Discard); !errors.Is(err, jobs.ErrInput) {
		t.Errorf("got %v", err)
	}
}
