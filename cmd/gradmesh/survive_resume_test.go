package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gradmesh/data/trace"
	"gradmesh/jobs"
	"gradmesh/jobs/method"
)

// paced makes a job slow enough to interrupt, and checkpoints it meanwhile.
var paced = []string{"--tol", "0", "--pace", "20ms", "--checkpoint-every", "100ms"}

// breakAndResume interrupts a job after so many iterations, and resumes it at
// full speed. It returns the trace at the break and at the end.
func breakAndResume(t *testing.T, ranks int, iterations int64, flags ...string) (broken, resumed *trace.Trace) {
	t.Helper()
	out := newOut(t)
	broken = watch(t, command(t, ranks, runArgs(out, slices.Concat(flags, paced)...)...)).interrupt(out, iterations)
	gradmesh(t, ranks, runArgs(out, append(slices.Clip(flags), "--resume")...)...).exits(t, 0).says(t, "resuming")
	resumed = readTrace(t, out)
	for i, task := range resumed.Tasks {
		h, before := task.History, broken.Tasks[i].History
		kept := len(before.Time) - 1
		if !slices.Equal(h.Objective[:kept], before.Objective[:kept]) || !slices.IsSorted(h.Time) || !slices.IsSorted(h.Iteration) || !slices.IsSorted(h.Bytes) {
			t.Errorf("the history does not carry on: times %v, iterations %v", h.Time, h.Iteration)
		}
	}
	return broken, resumed
}

func unbroken(t *testing.T, ranks int, flags ...string) *trace.Trace {
	t.Helper()
	out := newOut(t)
	gradmesh(t, ranks, runArgs(out, flags...)...).exits(t, 0)
	return readTrace(t, out)
}

func sameBits(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return math.Float64bits(x) == math.Float64bits(y) })
}

// sameIterates compares the models and, where the job kept them, the nodes' states.
func sameIterates(t *testing.T, got, want *trace.Trace) {
	t.Helper()
	for i, task := range want.Tasks {
		if !sameBits(got.Tasks[i].Model.Weights, task.Model.Weights) {
			t.Errorf("task %d ends at %v, and at %v when unbroken", i, got.Tasks[i].Objective, task.Objective)
		}
	}
	for node, state := range want.Checkpoint {
		for name, vector := range state {
			if strings.HasPrefix(name, "method") && !sameBits(got.Checkpoint[node][name], vector) {
				t.Errorf("node %d has another %s", node, name)
			}
		}
	}
	if got, want := got.Ranks[0], want.Ranks[0]; got.Iterations != want.Iterations || got.Bytes != want.Bytes {
		t.Errorf("node 0 did %+v, and %+v when unbroken", got, want)
	}
}

func TestASynchronousMethodResumesBitForBit(t *testing.T) { checkSynchronousResumes(t, quick) }

func TestSoakASynchronousMethodResumesBitForBit(t *testing.T) { checkSynchronousResumes(t, soak) }

func checkSynchronousResumes(t *testing.T, part suitePart) {
	t.Parallel()
	// These keep a tuner, secant pairs, a random stream with a running mean, and neighbours' copies.
	quickCases := []string{"push-pull --precondition none", "lbfgs --precondition none", "pusd --p 0.5 --batch 8", "choco-sgd"}
	cases := [][]string{
		{"--method", "push-pull", "--precondition", "none"},
		{"--method", "lbfgs", "--precondition", "none"},
		{"--method", "pusd", "--p", "0.5", "--batch", "8"},
	}
	for _, d := range method.All() {
		if !d.Asynchronous {
			cases = append(cases, []string{"--method", d.Name})
		}
	}
	for _, flags := range cases {
		name := strings.Join(flags[1:], " ")
		if !part.has(slices.Contains(quickCases, name)) {
			continue
		}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			flags = append(flags, "--tol", "0", "--max-iters", "200", "--partition", "sorted")
			_, resumed := breakAndResume(t, 3, 15, flags...)
			sameIterates(t, resumed, unbroken(t, 3, flags...))
		})
	}
}

func TestAJobAtItsLimitGoesOnWithAHigherOne(t *testing.T) {
	t.Parallel()
	out, flags := newOut(t), []string{"--method", "push-pull", "--tol", "0", "--resume", "--max-iters"}
	for _, limit := range []string{"1", "10", "13"} {
		gradmesh(t, 2, runArgs(out, append(flags, limit)...)...).exits(t, 0)
	}
	flags = append(flags, "20")
	gradmesh(t, 2, runArgs(out, flags...)...).exits(t, 0).says(t, "at iteration 13")
	sameIterates(t, readTrace(t, out), unbroken(t, 2, flags...))
}

func TestAnAsynchronousMethodResumesToItsPromise(t *testing.T) { checkAsynchronousResumes(t, quick) }

func TestSoakAnAsynchronousMethodResumesToItsPromise(t *testing.T) { checkAsynchronousResumes(t, soak) }

// An inexact method runs on to its limit, which takes long.
func checkAsynchronousResumes(t *testing.T, part suitePart) {
	t.Parallel()
	for _, d := range method.All() {
		if !d.Asynchronous || !part.has(d.Exact) {
			continue
		}
		t.Run(d.Name, func(t *testing.T) {
			t.Parallel()
			broken, resumed := breakAndResume(t, 3, 15, "--method", d.Name, "--l2", "20")
			if resumed.Ranks[0].Iterations <= broken.Ranks[0].Iterations {
				t.Errorf("node 0 went from iteration %d to %d", broken.Ranks[0].Iterations, resumed.Ranks[0].Iterations)
			}
			end := resumed.Tasks[0].Objective
			if d.Exact {
				isOptimal(t, end, "--l2", "20")
			} else if best := optimum(t, "--l2", "20"); !(end-best < 0.01*(math.Log(7)-best)) {
				t.Errorf("it ends at %v, far from %v, and promises %s", end, best, d.Promise)
			}
		})
	}
}

// The shares of y add up to the gradients
// that the nodes last computed, only if no message was in flight at the save.
func TestAPPGsInvariantHoldsInEveryCheckpoint(t *testing.T) {
	t.Parallel()
	out := newOut(t)
	j := watch(t, command(t, 4, runArgs(out, "--tol", "0", "--precondition", "none", "--step", "0.001", "--max-iters", "1e9",
		"--partition", "sorted", "--slow", "1:30ms", "--checkpoint-every", "10ms")...))
	awaitCheckpoint(t, out)
	seen := map[float64]bool{}
	eventually(t, "ten checkpoints", func() bool {
		record := readTrace(t, out)
		checkInvariant(t, record)
		seen[record.SolveSeconds] = true
		return len(seen) == 10
	})
	checkInvariant(t, j.interrupt(out, 1))
}

func checkInvariant(t *testing.T, record *trace.Trace) {
	t.Helper()
	dim := len(record.Tasks[0].Model.Weights)
	excess, largest := make([]float64, dim), 0.0
	for _, state := range record.Checkpoint {
		for name, vector := range state {
			for k := range dim {
				switch {
				case name == "method0_buffer":
					excess[k] += vector[dim+k]
				case strings.HasPrefix(name, "method0_g_"):
					excess[k], largest = excess[k]-vector[k], max(largest, math.Abs(vector[k]))
				}
			}
		}
	}
	if worst := max(slices.Max(excess), -slices.Min(excess)); !(worst < 1e-9*largest) {
		t.Fatalf("Σy − Σg is up to %g, with gradients of up to %g", worst, largest)
	}
}

func TestAPPGResumesOnAnotherNumberOfRanks(t *testing.T) {
	t.Parallel()
	for _, ranks := range []int{1, 5} {
		t.Run(fmt.Sprint(ranks), func(t *testing.T) {
			t.Parallel()
			out := newOut(t)
			broken := startEndless(t, 3, out, "--pace", "20ms").interrupt(out, 10)
			resumesToTheOptimum(t, ranks, out)
			if resumed := readTrace(t, out); len(resumed.Ranks) != ranks || resumed.SolveSeconds < broken.SolveSeconds {
				t.Errorf("%d ranks took %v s in all, of which %v s before the break", len(resumed.Ranks), resumed.SolveSeconds, broken.SolveSeconds)
			}
		})
	}
}

func TestSoakConcurrentTasksResume(t *testing.T) {
	t.Parallel()
	job := writeFile(t, "tasks.toml", "[[task]]\nl2 = 5\n[[task]]\nl2 = 50\n")
	t.Run("appg", func(t *testing.T) {
		t.Parallel()
		_, resumed := breakAndResume(t, 3, 15, job)
		isOptimal(t, resumed.Tasks[0].Objective, "--l2", "5")
		isOptimal(t, resumed.Tasks[1].Objective, "--l2", "50")
	})
	for name, flags := range map[string][]string{
		"pusd":                      {job, "--method", "pusd", "--max-iters", "200"},
		"after the first has ended": {job, "--method", "push-pull", "--sequential", "--tol", "0", "--max-iters", "30"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			out := newOut(t)
			watch(t, command(t, 3, runArgs(out, append(flags, "--pace", "60ms", "--checkpoint-every", "100ms")...)...)).interrupt(out, 31)
			gradmesh(t, 3, runArgs(out, append(flags, "--resume")...)...).exits(t, 0).says(t, "resuming")
			sameIterates(t, readTrace(t, out), unbroken(t, 3, flags...))
		})
	}
}

func TestAnotherProblemIsNotResumed(t *testing.T) {
	t.Parallel()
	out, flags := newOut(t), []string{"--method", "pusd", "--resume"}
	gradmesh(t, 0, runArgs(out, append(flags, "--max-iters", "5")...)...).exits(t, 0)
	staysAsItIs(t, out)
	const other = "the data or the objective"
	for change, want := range map[string]string{
		"--data=synthetic:covtype:3001": other, "--l2=2": other, "--intercept=false": other, "--scale=none": other,
		"--loss=squared": other, "--box=-1:1": other, "--method=appg": "its method is pusd", "--partition=sorted": "its partition",
	} {
		gradmesh(t, 0, runArgs(out, append(flags, change)...)...).exits(t, exitBadInput).says(t, "cannot resume").says(t, want)
	}
	gradmesh(t, 2, runArgs(out, flags...)...).exits(t, exitBadInput).says(t, "it ran on 1 node")
}

func TestDataIsKnownByItsContent(t *testing.T) {
	t.Parallel()
	const rows = "1,2,a\n2,1,b\n3,5,a\n4,1,b\n"
	out := newOut(t)
	resume := func(content, limit string) outcome {
		return gradmesh(t, 0, "run", "--data", writeFile(t, "rows.csv", content), "--out", out, "--resume", "--tol", "0", "--max-iters", limit)
	}
	resume(rows, "2").exits(t, 0)
	resume(rows, "4").exits(t, 0).says(t, "resuming")
	resume(strings.Replace(rows, "5", "6", 1), "6").exits(t, exitBadInput).says(t, "is not the same")
}

func TestResumingAFinishedJobChangesNothing(t *testing.T) {
	t.Parallel()
	for status, limit := range map[jobs.Status]string{jobs.Converged: "10000", jobs.MaxIters: "5"} {
		t.Run(string(status), func(t *testing.T) {
			t.Parallel()
			out := newOut(t)
			args := runArgs(out, "--resume", "--max-iters", limit)
			first := gradmesh(t, 2, args...).exits(t, 0)
			staysAsItIs(t, out)
			again := gradmesh(t, 2, args...).exits(t, 0).says(t, "nothing was changed")
			if again.stdout != first.stdout || again.result(t).Status != status {
				t.Errorf("the result was\n%s and is now\n%s", first.stdout, again.stdout)
			}
		})
	}
}
