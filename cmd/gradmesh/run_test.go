package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gradmesh/data/trace"
	"gradmesh/jobs"
)

// smallSet solves in a moment.
const smallSet = "synthetic:covtype:3000"

func TestRealDataReachesItsKnownOptimum(t *testing.T) { checkRealOptima(t, 3) }

func TestSoakRealDataReachesItsKnownOptimum(t *testing.T) { checkRealOptima(t, 1) }

func checkRealOptima(t *testing.T, ranks int) {
	t.Parallel()
	for _, set := range []struct {
		file    string
		flags   []string
		optimum float64
	}{
		{"covtype.data.gz", []string{"--l2", "20"}, 0.636368880706646},
		{"heart_scale", nil, 0.353681165644},
		{"a9a", nil, 0.323371868315},
		{"dna.scale", nil, 0.082753926287},
		{"iris.data", nil, 0.230611698541},
		{"winequality-red.csv", []string{"--loss", "squared", "--penalize-intercept"}, 0.426752571770},
		{"winequality-red.csv", []string{"--loss", "softmax"}, 0.928260428931},
		{"adult.data", nil, 0.316791792373},
	} {
		t.Run(fmt.Sprint(set.file, set.flags), func(t *testing.T) {
			args := append([]string{"run", "--json", "--data", realData(t, set.file)}, set.flags...)
			result := gradmesh(t, ranks, args...).exits(t, 0).result(t)
			if gap := float64(result.Objective) - set.optimum; result.Status != jobs.Converged || !(math.Abs(gap) <= 1e-7) {
				t.Errorf("%s with a gap of %g", result.Status, gap)
			}
		})
	}
}

func TestShortRunsAllExit(t *testing.T) { checkShortRuns(t, quick) }

func TestSoakShortRunsAllExit(t *testing.T) { checkShortRuns(t, soak) }

func checkShortRuns(t *testing.T, part suitePart) {
	t.Parallel()
	topologies := []string{"log", "sqrt", "linear", "full", "ring"}
	for i := range 100 {
		// Every eleventh run meets each size, method, graph and preconditioner.
		if !part.has(i%11 == 0) {
			continue
		}
		t.Run(strconv.Itoa(i), func(t *testing.T) {
			t.Parallel()
			ranks, limit := 1+i%8, 1+i%13
			result := gradmesh(t, ranks, "run", "--json", "--data", "synthetic:covtype:400", "--tol", "0",
				"--method", []string{"appg", "appg", "push-pull"}[i%3], "--topology", topologies[i%5],
				"--precondition", []string{"auto", "none"}[i/8%2], "--max-iters", strconv.Itoa(limit)).exits(t, 0).result(t)
			if result.Status != jobs.MaxIters || len(result.Iterations) != ranks || slices.Max(result.Iterations) != limit {
				t.Errorf("%s after %v iterations; want %d on the fastest of %d ranks", result.Status, result.Iterations, limit, ranks)
			}
		})
	}
}

func TestBadInputIsReportedOnceBeforeAnyWork(t *testing.T) {
	t.Parallel()
	existing := writeFile(t, "old.h5", "precious")
	ring := writeFile(t, "ring", "0 1\n1 2\n2 0\n")
	for name, c := range map[string]struct {
		args []string
		want string
	}{
		"unknown flag":     {[]string{"--max-itres", "3"}, "did you mean --max-iters?"},
		"bad value":        {[]string{"--pace", "15"}, `--pace: "15" is not a duration`},
		"unknown method":   {[]string{"--method", "apg"}, "did you mean appg?"},
		"ignored flag":     {[]string{"--batch", "3"}, "does not take batch"},
		"kinked loss":      {[]string{"--loss", "absolute"}, "one of pusd,"},
		"directed graph":   {[]string{"--method", "pusd", "--topology", "ring"}, "two-way:ring"},
		"broken graph":     {[]string{"--topology", "file:" + writeFile(t, "edges", "0 1\n1 2\n")}, "strongly connected"},
		"slow rank":        {[]string{"--slow", "3:1ms"}, "the ranks are 0 to 2"},
		"unreadable data":  {[]string{"--data", "absent.csv"}, "absent.csv"},
		"unwritable out":   {[]string{"--out", filepath.Join(existing, "t.h5")}, "gradmesh: "},
		"existing out":     {[]string{"--out", existing}, "add --force"},
		"out is the data":  {[]string{"--out", existing, "--data", existing, "--force"}, "own data"},
		"out is the graph": {[]string{"--out", ring, "--topology", "file:" + ring, "--force"}, "own data"},
		"force alone":      {[]string{"--force"}, "needs --out"},
		"job file":         {[]string{writeFile(t, "job.toml", "l2 = 3\ntopolgy = 'ring'\n")}, `line 2: unknown key "topolgy"; did you mean topology?`},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			o := gradmesh(t, 3, append([]string{"run"}, c.args...)...).exits(t, exitBadInput).says(t, c.want).says(t, "gradmesh: ")
			if strings.Contains(o.stderr, "data: ") || o.stdout != "" {
				t.Errorf("work was done:\n%s%s", o.stdout, o.stderr)
			}
			if content, err := os.ReadFile(existing); err != nil || string(content) != "precious" {
				t.Errorf("the existing file now holds %q (%v)", content, err)
			}
		})
	}
}

func TestDivergenceEndsAllRanksWithOneRemedy(t *testing.T) {
	t.Parallel()
	for _, flags := range [][]string{
		{"--data", "synthetic:pusd-wide", "--step", "1"},
		{"--data", "synthetic:pusd-wide", "--step", "1", "--method", "push-pull", "--tol", "0"},
		{"--data", smallSet, "--step", "300"},
	} {
		args := append([]string{"run", "--json", "--precondition", "none"}, flags...)
		result := gradmesh(t, 3, args...).exits(t, exitFailed).says(t, "try a --step well below").result(t)
		if result.Status != jobs.Diverged || slices.Max(result.Iterations) > 20_000 {
			t.Errorf("%v: %s after %v iterations", flags, result.Status, result.Iterations)
		}
	}
}

func TestLimitsEndWithAWarning(t *testing.T) {
	t.Parallel()
	for status, flags := range map[jobs.Status][]string{
		jobs.MaxIters: {"--max-iters", "3"},
		jobs.MaxTime:  {"--max-time", "100ms", "--pace", "50ms"},
	} {
		o := gradmesh(t, 2, append([]string{"run", "--json", "--data", smallSet}, flags...)...)
		if result := o.exits(t, 0).says(t, "short of --tol").result(t); result.Status != status {
			t.Errorf("%v ended as %s", flags, result.Status)
		}
		if strings.ContainsAny(o.stderr, "\r\x1b") {
			t.Errorf("control codes in a log: %q", o.stderr)
		}
	}
}

func TestAResumedJobKeepsItsOptionsAndItsTiming(t *testing.T) {
	out := filepath.Join(t.TempDir(), "t.h5")
	job := []string{"run", "--json", "--data", smallSet, "--method", "pusd", "--out", out, "--resume"}
	gradmesh(t, 0, append(job, "--p", "0.9", "--batch", "5", "--max-iters", "3", "--pace", "1ms")...).exits(t, 0)
	resumed := gradmesh(t, 0, append(job, "--batch", "7", "--max-iters", "6")...).exits(t, 0)
	if timing := resumed.says(t, " p=0.9 ").says(t, " batch=7 ").result(t).Timing; timing != "paced" {
		t.Errorf("partly paced time is called %s", timing)
	}
}

func TestTraceAgreesWithTheSummary(t *testing.T) {
	t.Parallel()
	out := filepath.Join(t.TempDir(), "t.h5")
	result := gradmesh(t, 3, "run", "--json", "--data", smallSet, "--out", out).exits(t, 0).result(t)
	record, err := trace.Read(out)
	if err != nil {
		t.Fatal(err)
	}
	h := record.Tasks[0].History
	last := len(h.Time) - 1
	if last < 5 || !slices.IsSorted(h.Time) || !slices.IsSorted(h.Iteration) || !slices.IsSorted(h.Bytes) {
		t.Errorf("history is short or out of order: %+v", h.Time)
	}
	if !(math.Abs(h.Objective[0]-math.Log(7)) <= 1e-12) || h.Objective[last] != float64(result.Objective) || h.Bytes[last] != float64(result.BytesSent) {
		t.Errorf("history runs from %v to %v with %v bytes; result is %+v", h.Objective[0], h.Objective[last], h.Bytes[last], result)
	}
	var sent, received int64
	for rank, account := range record.Ranks {
		sent, received = sent+account.Messages, received+account.Received
		if int(account.Iterations) != result.Iterations[rank] || account.Rows != 1000 {
			t.Errorf("rank %d: %+v", rank, account)
		}
	}
	if sent == 0 || sent != received {
		t.Errorf("%d messages were sent and %d received", sent, received)
	}
	if spec, err := jobs.ParseSpec("spec", []byte(record.Spec)); err != nil || spec.Loss != "softmax" || spec.Topology != "log" {
		t.Errorf("the stored job is not resolved (%v):\n%s", err, record.Spec)
	}
}
