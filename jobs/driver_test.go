package jobs_test

import (
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"gradmesh/data/trace"
	"gradmesh/jobs"
	"gradmesh/kernels"
	"gradmesh/mpi"
	"gradmesh/mpi/mpitest"
)

func parsed(t *testing.T, lines ...string) jobs.Spec {
	t.Helper()
	spec, err := jobs.ParseSpec("job", []byte(strings.Join(lines, "\n")))
	if err != nil {
		t.Fatal(err)
	}
	return spec
}

func recorded(t *testing.T, spec jobs.Spec, nodes int) (*jobs.Result, *trace.Trace) {
	t.Helper()
	spec.Out = filepath.Join(t.TempDir(), "t.h5")
	result := simulated(t, spec, nodes)
	record, err := trace.Read(spec.Out)
	if err != nil {
		t.Fatal(err)
	}
	return result, record
}

const forest = "data = 'synthetic:covtype:1200'"

func TestASeedGivesTheSameSimulationBitForBit(t *testing.T) {
	spec := parsed(t, forest, "spread = 0.3", "reorder = 1e-4", "max-iters = 20")
	first, firstTrace := recorded(t, spec, 7)
	again, againTrace := recorded(t, spec, 7)
	if first.SolveSeconds != again.SolveSeconds || !reflect.DeepEqual(firstTrace.Tasks, againTrace.Tasks) || !reflect.DeepEqual(firstTrace.Ranks, againTrace.Ranks) {
		t.Error("two runs differ")
	}
	if spec.Seed++; slices.Equal(simulated(t, spec, 7).Weights, first.Weights) {
		t.Error("another seed gives the same run")
	}
}

func TestASlowNodeHoldsBackPushPullButNotAPPG(t *testing.T) {
	for method, want := range map[string]float64{"appg": 1, "push-pull": 15.0 / 35} {
		spec := parsed(t, forest, "precondition = 'none'", "step = 0.1", "tol = 0", "max-iters = 300", "pace = '15ms'", "slow = '0:20ms'")
		spec.Method = method
		result := simulated(t, spec, 12)
		if rate := float64(result.Iterations[5]) * 0.015 / result.SolveSeconds; !(math.Abs(rate-want) <= 0.03) {
			t.Errorf("%s keeps %.3f of its rate, want %.3f", method, rate, want)
		}
	}
}

func TestFastNodesDoNotUseUpTheDefaultLimit(t *testing.T) {
	spec := parsed(t, "slow = '0:200ms'")
	spec.Objective = bowls
	if result := simulated(t, spec, 2); result.Status != jobs.Converged || result.Iterations[1] < 100_000 {
		t.Errorf("%s after %v iterations", result.Status, result.Iterations)
	}
	spec.MessageCost = 0
	if result := simulated(t, spec, 1); result.Status != jobs.Converged {
		t.Errorf("one slow node ends as %s", result.Status)
	}
}

func TestAnInfiniteObjectiveIsNotConverged(t *testing.T) {
	spec := jobs.NewSpec()
	spec.Objective, spec.Start = bowls, []float64{1e6}
	if result := simulated(t, spec, 2); result.Status != jobs.Diverged || !strings.Contains(result.Advice, "not finite at the start") {
		t.Errorf("%s: %s", result.Status, result.Advice)
	}
}

func TestTheHistoryIsBoundedAndTrue(t *testing.T) {
	spec := parsed(t, forest, "method = 'push-pull'", "precondition = 'none'", "step = 0.3", "tol = 0", "max-iters = 400", "history = 12")
	_, record := recorded(t, spec, 3)
	history := record.Tasks[0].History
	if points := len(history.Time); points < 7 || points > 14 {
		t.Fatalf("%d points for a history of 12", points)
	}
	for _, i := range []int{1, 4} {
		spec.MaxIters = int(history.Iteration[i])
		if there := simulated(t, spec, 3); !(math.Abs(float64(there.Objective)-history.Objective[i]) <= 1e-13) || float64(there.BytesSent) != history.Bytes[i] {
			t.Errorf("after %d rounds the history has %v and %v bytes, and a run %v and %v", spec.MaxIters, history.Objective[i], history.Bytes[i], there.Objective, there.BytesSent)
		}
	}
}

func TestTheLocalRuleAndATargetEndAJob(t *testing.T) {
	best := float64(simulated(t, parsed(t, forest), 1).Objective)
	spec := parsed(t, forest, "tol = 0", "partition = 'sorted'")
	spec.LocalTol = 1e-5
	if result := simulated(t, spec, 6); result.Status != jobs.LocalRule || !(result.GradNorm <= 1e-5) {
		t.Errorf("%s with a gradient of %g", result.Status, result.GradNorm)
	}
	spec.LocalTol, spec.Target = 0, best+0.01
	if result := simulated(t, spec, 6); result.Status != jobs.TargetReached || !(float64(result.Objective) <= best+0.01) || float64(result.Objective) < best+1e-5 {
		t.Errorf("%s at a gap of %g", result.Status, float64(result.Objective)-best)
	}
}

// counted is (x − node)², and counts its gradients.
type counted struct {
	node  float64
	calls *int
}

func (counted) Dim() int { return 1 }

func (f counted) Gradient(x, grad []float64) float64 {
	*f.calls++
	grad[0] = 2 * (x[0] - f.node)
	return grad[0] * grad[0] / 4
}

func countedTasks(spec *jobs.Spec, shares ...float64) (calls []int) {
	calls = make([]int, len(shares))
	for i, share := range shares {
		task := spec.Task
		task.Share, task.Objective = share, func(node, _ int) kernels.Objective { return counted{float64(node), &calls[i]} }
		spec.Tasks = append(spec.Tasks, task)
	}
	return calls
}

func TestTasksGetTheirSharesAndHandThemOn(t *testing.T) {
	const nodes, rounds = 10, 2000
	spec := parsed(t, "method = 'pusd'", "step = 0.01", "tol = 0", "max-iters = 2000")
	calls := countedTasks(&spec, 3, 1)
	if result := simulated(t, spec, nodes); result.Gradients != nodes*rounds || !(math.Abs(float64(calls[0])/(nodes*rounds)-0.75) <= 0.02) {
		t.Errorf("%d gradients in all, and %v by task", result.Gradients, calls)
	}
	// F* is the variance of 0 to 9.
	spec.Tasks[0].Target = 8.25 + 0.01
	clear(calls)
	result := simulated(t, spec, nodes)
	first := result.Tasks[0]
	want := nodes * (rounds - 0.75*float64(first.EndIteration))
	if first.Status != jobs.TargetReached || first.EndIteration > rounds/2 || result.Gradients != nodes*rounds || !(math.Abs(float64(calls[1])/want-1) <= 0.03) {
		t.Errorf("the first task ends as %s at %d; the second got %d gradients, want about %v", first.Status, first.EndIteration, calls[1], want)
	}
}

func TestSequentialTasksTakeTurns(t *testing.T) {
	spec := parsed(t, "method = 'diging'", "sequential = true")
	countedTasks(&spec, 1, 1)
	result, record := recorded(t, spec, 4)
	if first, second := result.Tasks[0], result.Tasks[1]; result.Status != jobs.Converged || second.EndIteration != 2*first.EndIteration {
		t.Errorf("%s, with equal tasks ending at %d and %d", result.Status, first.EndIteration, second.EndIteration)
	}
	waiting := record.Tasks[1].History
	for i, round := range waiting.Iteration {
		if moved := waiting.Objective[i] < waiting.Objective[0]; moved != (int(round) > result.Tasks[0].EndIteration) {
			t.Errorf("at round %v the second task has %v", round, waiting.Objective[i])
		}
	}
}

func TestAPPGSharesRealRanksBetweenTasksExactly(t *testing.T) {
	t.Parallel()
	mpitest.Run(t, 3, func(world *mpi.World, _ string) {
		spec := parsed(t, "[[task]]", forest, "share = 3", "[[task]]", "data = 'synthetic:fsppd:50'")
		spec.Slow = []string{"1:" + time.Millisecond.String()}
		for i, task := range ranOnRanks(t, world, spec).Tasks {
			alone := parsed(t, "method = 'lbfgs'", "tol = 1e-8")
			alone.Input = spec.Tasks[i].Input
			if want := ranOnRanks(t, world, alone).Objective; task.Status != jobs.Converged || !(math.Abs(float64(task.Objective-want)) <= 1e-8) {
				t.Errorf("task %d: %s at %v, want %v", i, task.Status, task.Objective, want)
			}
		}
	})
}

func TestCalibrationRecoversATracesSpeed(t *testing.T) {
	path := filepath.Join(t.TempDir(), "t.h5")
	_, record := recorded(t, parsed(t, forest, "speed = 3e9", "message-cost = 4e-6", "packing = 900", "jitter = 0"), 2)
	output, err := trace.Claim(path, false)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = output.Close() }()
	for timing, fits := range map[string]bool{"real": true, "oversubscribed": false} {
		record.Timing = timing
		if err := output.Write(record); err != nil {
			t.Fatal(err)
		}
		costs, err := jobs.Calibrate(path)
		if (err == nil) != fits || fits && (!(math.Abs(costs.Speed/3e9-1) <= 0.02) || !(math.Abs(costs.MessageCost/4e-6-1) <= 0.02) || !(math.Abs(costs.Packing/900-1) <= 0.02)) {
			t.Errorf("%s: %+v, %v", timing, costs, err)
		}
	}
}

func TestTurnsFollowASlowLink(t *testing.T) {
	t.Parallel()
	spec := parsed(t, "data = 'synthetic:covtype:6000'", "l2 = 20", "partition = 'sorted'", "speed = 1e8")
	near := simulated(t, spec, 8)
	spec.Latency = 0.02
	// A node that did not rest would do ten turns while a message travels.
	if far := simulated(t, spec, 8); far.Status != jobs.Converged || far.BytesSent > 3*near.BytesSent {
		t.Errorf("%s after %d bytes, where a quick link takes %d", far.Status, far.BytesSent, near.BytesSent)
	}
}

func TestTheTunersOverheadSlowsOnlyTunedJobs(t *testing.T) {
	t.Parallel()
	for options, tuned := range map[string]bool{"": true, "precondition = 'none'\nstep = 0.5": false} {
		spec := parsed(t, forest, "max-iters = 10", options)
		usual := simulated(t, spec, 1)
		spec.TunerOverhead = 3
		if dearer := simulated(t, spec, 1); tuned != (dearer.SolveSeconds > 1.1*usual.SolveSeconds) {
			t.Errorf("%q takes %g s, and %g s with the overhead", options, usual.SolveSeconds, dearer.SolveSeconds)
		}
	}
}

func TestPackingMovesOnlyTheClock(t *testing.T) {
	t.Parallel()
	spec := parsed(t, forest, "packing = 0", "speed = 1e9")
	free := simulated(t, spec, 4)
	spec.Packing = 1000
	// A row has ten numbers and two ones.
	priced, want := simulated(t, spec, 4), 1000*12*1200/4/1e9
	if extra := priced.SolveSeconds - free.SolveSeconds; !(math.Abs(extra/want-1) <= 0.01) || !slices.Equal(priced.Weights, free.Weights) {
		t.Errorf("packing adds %v s, want %v", extra, want)
	}
}
