package jobs_test

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs"
	"gradmesh/jobs/method"
	"gradmesh/kernels"
	"gradmesh/mpi"
	"gradmesh/mpi/mpitest"
)

// promisedGap is the share of F(0) − F* that a method may leave with its defaults.
func promisedGap(d method.Definition) float64 {
	if d.Exact {
		return 1e-9
	}
	return 0.01
}

func simulated(t *testing.T, spec jobs.Spec, nodes int) *jobs.Result {
	t.Helper()
	spec.Nodes = nodes
	result, err := jobs.Simulate(t.Context(), spec, nil)
	if err != nil {
		t.Fatalf("%s on %d simulated nodes: %v", spec.Method, nodes, err)
	}
	return result
}

func ranOnRanks(t *testing.T, world *mpi.World, spec jobs.Spec) *jobs.Result {
	t.Helper()
	result, err := jobs.Run(t.Context(), world, spec, nil)
	if err != nil {
		t.Fatalf("%s on %d ranks: %v", spec.Method, world.Size(), err)
	}
	return result
}

// sharedSpec is the problem's job, once rank 0 has written its rows.
func (p knownProblem) sharedSpec(t *testing.T, world *mpi.World, dir string) jobs.Spec {
	spec := p.spec(t, dir, world.Rank() == 0)
	if err := world.Agree(nil); err != nil {
		t.Fatal(err)
	}
	return spec
}

// promiseCase is a method with no options on a problem that it accepts.
type promiseCase struct {
	jobs.Spec
	definition method.Definition
	yardstick
}

func promiseCases(t *testing.T, specOf func(knownProblem) jobs.Spec) (cases []promiseCase) {
	for _, p := range knownProblems() {
		spec, measure := specOf(p), p.yardstick(t)
		for _, d := range method.All() {
			if spec.Method = d.Name; p.loss.Smooth() || !d.NeedsSmooth {
				cases = append(cases, promiseCase{spec, d, measure})
			}
		}
	}
	return cases
}

func (c promiseCase) check(t *testing.T, result *jobs.Result) {
	t.Helper()
	gap, promised := c.gapLeft(result.Weights), promisedGap(c.definition)
	if !(gap <= promised) || c.definition.Exact && result.Status != jobs.Converged {
		t.Errorf("%s, %s loss: %s with %.2g of the gap left; the promise is %.2g", c.Method, c.Loss, result.Status, gap, promised)
	}
}

// These two run by themselves, as other tests would take the cores of some asynchronous ranks.
func TestEveryMethodKeepsItsPromise(t *testing.T) {
	checkSimulatedPromises(t, 1, 5)
	checkPromisesOnRanks(t, 2)
}

func TestSoakEveryMethodKeepsItsPromise(t *testing.T) {
	checkSimulatedPromises(t, 2, 8)
	checkPromisesOnRanks(t, 1, 5, 8)
}

func checkSimulatedPromises(t *testing.T, sizes ...int) {
	for _, nodes := range sizes {
		t.Run(fmt.Sprint("simulated", nodes), func(t *testing.T) {
			t.Parallel()
			for _, c := range promiseCases(t, func(p knownProblem) jobs.Spec { return p.spec(t, t.TempDir(), true) }) {
				c.check(t, simulated(t, c.Spec, nodes))
			}
		})
	}
}

func checkPromisesOnRanks(t *testing.T, sizes ...int) {
	for _, nodes := range sizes {
		t.Run(fmt.Sprint("mpi", nodes), func(t *testing.T) {
			mpitest.Run(t, nodes, func(world *mpi.World, dir string) {
				for _, c := range promiseCases(t, func(p knownProblem) jobs.Spec { return p.sharedSpec(t, world, dir) }) {
					// Rounds are dear where ranks share cores, so a job may end once it is well within its promise.
					if !c.definition.Exact {
						c.Target = c.optimum + 0.7*promisedGap(c.definition)*(c.start-c.optimum)
					}
					// Its promise is for even speeds, which such ranks only come close to.
					if c.Method == "ad-psgd" {
						c.Pace, c.Input.Partition = time.Millisecond, "shuffled"
					}
					// On so few rows it could do all its iterations while a neighbour is off its core.
					if c.definition.NeverWaits {
						c.Pace = 500 * time.Microsecond
					}
					c.check(t, ranOnRanks(t, world, c.Spec))
				}
			})
		})
	}
}

func TestEveryMethodKeepsItsPromiseOnRealData(t *testing.T) {
	for _, set := range []struct {
		file           string
		start, optimum float64
	}{
		{"iris.data", math.Log(3), 0.230611698541},
		{"heart_scale", math.Ln2, 0.353681165644},
	} {
		for _, d := range method.All() {
			spec := jobs.NewSpec()
			spec.Method, spec.Input.Data = d.Name, realData(t, set.file)
			gap := math.Abs(float64(simulated(t, spec, 5).Objective)-set.optimum) / (set.start - set.optimum)
			if !(gap <= promisedGap(d)) {
				t.Errorf("%s leaves %.2g of the gap on %s", d.Name, gap, set.file)
			}
		}
	}
}

func TestSynchronousMethodsAgreeOnBothEngines(t *testing.T) { checkEnginesAgree(t, 1, 2) }

func TestSoakSynchronousMethodsAgreeOnBothEngines(t *testing.T) { checkEnginesAgree(t, 3, 5, 8) }

func checkEnginesAgree(t *testing.T, sizes ...int) {
	t.Parallel()
	for _, nodes := range sizes {
		t.Run(fmt.Sprint(nodes), func(t *testing.T) {
			t.Parallel()
			mpitest.Run(t, nodes, func(world *mpi.World, dir string) {
				base := knownProblems()[0].sharedSpec(t, world, dir)
				for _, d := range slices.DeleteFunc(method.All(), func(d method.Definition) bool { return d.Asynchronous }) {
					for _, iterations := range []int{3, 40} {
						spec := base
						spec.Method, spec.MaxIters, spec.Tol = d.Name, iterations, 0
						if slices.Contains(d.Keys, "step") {
							spec.Step = 0.05
						}
						if slices.Contains(d.Keys, "batch") {
							spec.Options.Batch = 5
						}
						// A preconditioned lbfgs is at the optimum long before, and then searches in rounding noise.
						if d.Stepless && iterations > 3 {
							spec.Options.Precondition = "none"
						}
						onRanks := ranOnRanks(t, world, spec)
						if world.Rank() != 0 {
							continue
						}
						// The engines may add up the nodes' answers in different orders.
						if twin := simulated(t, spec, nodes); !floats.EqualApprox(onRanks.Weights, twin.Weights, 1e-12) ||
							onRanks.BytesSent != twin.BytesSent || floats.Norm(twin.Weights, 2) == 0 {
							t.Errorf("%s after %d rounds: %v and %d bytes on MPI, %v and %d simulated",
								d.Name, iterations, onRanks.Weights, onRanks.BytesSent, twin.Weights, twin.BytesSent)
						}
					}
				}
			})
		})
	}
}

func TestPairwiseExchangesEndOnOddRingsAndCompleteGraphs(t *testing.T) { checkExchangesEnd(t, 3) }

func TestSoakPairwiseExchangesEndOnOddRingsAndCompleteGraphs(t *testing.T) {
	checkExchangesEnd(t, 5, 7)
}

// A deadlock ends this check at mpitest's deadline.
func checkExchangesEnd(t *testing.T, sizes ...int) {
	t.Parallel()
	for _, nodes := range sizes {
		t.Run(fmt.Sprint(nodes), func(t *testing.T) {
			t.Parallel()
			mpitest.Run(t, nodes, func(world *mpi.World, dir string) {
				p := knownProblems()[1]
				spec, gapLeft := p.sharedSpec(t, world, dir), p.yardstick(t).gapLeft
				spec.MaxIters, spec.Tol = 600, 0
				for _, spec.Method = range []string{"fsppd-async", "ad-psgd"} {
					for _, spec.Topology = range []string{"cycle", "complete"} {
						for _, spec.Slow = range [][]string{nil, {"1:1ms"}} {
							spec.Seed++
							result := ranOnRanks(t, world, spec)
							if gap := gapLeft(result.Weights); slices.Max(result.Iterations) != spec.MaxIters || result.Messages == 0 || !(gap < 0.5) {
								t.Errorf("%s on %s: %v iterations and %d messages leave %.2g of the gap", spec.Method, spec.Topology, result.Iterations, result.Messages, gap)
							}
						}
					}
				}
			})
		})
	}
}

func TestASlowNodeBiasesADPSGDButNotAPPG(t *testing.T) {
	p := knownProblems()[0]
	spec, gapLeft := p.spec(t, t.TempDir(), true), p.yardstick(t).gapLeft
	spec.Pace = 15 * time.Millisecond
	gap := func(name string, iterations int, slow ...string) float64 {
		spec.Method, spec.MaxIters, spec.Slow = name, iterations, slow
		return gapLeft(simulated(t, spec, 3).Weights)
	}
	const slow = "0:45ms"
	even, biased, later := gap("ad-psgd", 10_000), gap("ad-psgd", 10_000, slow), gap("ad-psgd", 40_000, slow)
	if !(biased > 10*even && later > 0.8*biased) {
		t.Errorf("ad-psgd leaves %.2g at even speeds, %.2g with a slow node, and %.2g four times later", even, biased, later)
	}
	if exact := gap("appg", 10_000, slow); !(exact < 1e-9) {
		t.Errorf("appg leaves %.2g with a slow node", exact)
	}
}

// pusdTask is an experiment of Shi and Eryilmaz, with their rounds to a gap for each p.
type pusdTask struct {
	loss    kernels.Loss
	options method.Options
	gap     float64
	methods []string
	rounds  map[float64]float64
}

func TestPUSDNeedsAboutThePapersRoundsInTask4(t *testing.T) {
	pusdTask{kernels.Squared, method.Options{Box: "0:100", Output: "last"}, 1e-3, []string{"pusd", "pusd-lc"}, map[float64]float64{1: 30, 0.6: 50, 0.2: 150}}.check(t)
}

func TestSoakPUSDNeedsAboutThePapersRoundsInTask2(t *testing.T) {
	pusdTask{kernels.Absolute, method.Options{Output: "step-mean"}, 1e-1, []string{"pusd"}, map[float64]float64{1: 2300, 0.6: 3900}}.check(t)
}

func (task pusdTask) check(t *testing.T) {
	const nodes, seeds = 100, 5
	spec := jobs.NewSpec()
	spec.Input.Data, spec.Loss, spec.L2, spec.Intercept, spec.Topology = "synthetic:pusd-unit", task.loss, 0, false, "regular:10"
	var optima []float64
	for seed := range uint64(seeds) {
		spec.Seed = seed + 1
		optima = append(optima, referenceOptimum(t, spec, nodes))
	}
	spec.Step, spec.Options, spec.Tol, spec.Watch = 1, task.options, 0, new(0)
	for _, spec.Method = range task.methods {
		for p, paper := range task.rounds {
			spec.Options.P, spec.MaxIters, spec.CheckEvery = p, int(2*paper), max(1, int(paper/100))
			var rounds []float64
			for seed, optimum := range optima {
				spec.Seed, spec.Target = uint64(seed+1), optimum+task.gap
				rounds = append(rounds, float64(simulated(t, spec, nodes).Iterations[0]))
			}
			slices.Sort(rounds)
			t.Logf("%s, %s loss, p = %v: %v rounds; the paper has %v", spec.Method, task.loss, p, rounds, paper)
			if !(math.Abs(rounds[seeds/2]/paper-1) <= 0.25) {
				t.Error("the median is off by more than 25%")
			}
		}
	}
}

// referenceOptimum is F* of the rows that so many nodes would hold, from a long run on one.
func referenceOptimum(t *testing.T, spec jobs.Spec, nodes int) float64 {
	spec.Input.Data, spec.Method = fmt.Sprint(spec.Input.Data, ":", 20*nodes), "lbfgs"
	if !spec.Loss.Smooth() {
		spec.Method, spec.MaxIters = "dsd", 3000
	}
	return float64(simulated(t, spec, 1).Objective)
}
