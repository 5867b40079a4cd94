package jobs_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs"
	"gradmesh/mpi"
	"gradmesh/mpi/mpitest"
)

// awkwardSet is unscaled rows of classes, for softmax without an intercept.
type awkwardSet struct {
	name   string
	rows   [][]float64
	labels []int
	l2     float64
}

// newAwkwardSet labels normal rows by their largest of the first three columns, with noise.
func newAwkwardSet(name string, rows, features int, noise, l2 float64, change func(row []float64)) awkwardSet {
	random := rand.New(rand.NewPCG(7, uint64(features)))
	set := awkwardSet{name: name, l2: l2}
	for range rows {
		row, scores := make([]float64, features), make([]float64, 3)
		for j := range row {
			row[j] = math.Round(1e3*random.NormFloat64()) / 1e3
		}
		for k := range scores {
			scores[k] = row[k] + noise*random.NormFloat64()
		}
		change(row)
		set.rows, set.labels = append(set.rows, row), append(set.labels, floats.MaxIdx(scores))
	}
	return set
}

func awkwardSets() []awkwardSet {
	same := func([]float64) {}
	repeat := func(row []float64) { row[3], row[4], row[5] = row[0], 3, 0 }
	lonely := newAwkwardSet("a class of one row", 300, 5, 1, 1, same)
	lonely.labels[17] = 3
	return []awkwardSet{
		newAwkwardSet("columns a million apart", 300, 5, 1, 1, func(row []float64) { floats.Mul(row, []float64{1e-3, 1, 1e3, 1e3, 10}) }),
		newAwkwardSet("constant and duplicate columns", 300, 6, 1, 1, repeat),
		newAwkwardSet("the same without a penalty", 300, 6, 1, 0, repeat),
		newAwkwardSet("separable", 300, 4, 0, 1e-3, func(row []float64) { floats.Scale(10, row) }),
		newAwkwardSet("more features than rows", 48, 70, 1, 1, same),
		newAwkwardSet("too many for the whole Hessian", 48, 420, 1, 1, same),
		newAwkwardSet("too many for any matrix", 48, 1300, 1, 1, same),
		lonely,
	}
}

func (s awkwardSet) spec(t *testing.T, dir string, write bool) jobs.Spec {
	spec := jobs.NewSpec()
	spec.Input.Data, spec.Input.Scale = filepath.Join(dir, s.name+".csv"), "none"
	spec.Loss, spec.L2, spec.Intercept, spec.MaxIters = "softmax", s.l2, false, 20_000
	var text strings.Builder
	for i, row := range s.rows {
		fmt.Fprintln(&text, strings.Trim(fmt.Sprint(row), "[]"), s.labels[i])
	}
	if write {
		if err := os.WriteFile(spec.Input.Data, []byte(text.String()), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return spec
}

// gradientNorm is written straight from the objective's definition.
func (s awkwardSet) gradientNorm(w []float64) float64 {
	classes := slices.Max(s.labels) + 1
	gradient := floats.ScaleTo(make([]float64, len(w)), s.l2, w)
	for i, row := range s.rows {
		logits := make([]float64, classes)
		for j, a := range row {
			floats.AddScaled(logits, a, w[j*classes:][:classes])
		}
		total := floats.LogSumExp(logits)
		for j, a := range row {
			for k, z := range logits {
				gradient[j*classes+k] += a * math.Exp(z-total)
			}
			gradient[j*classes+s.labels[i]] -= a
		}
	}
	return floats.Norm(gradient, 2)
}

func (s awkwardSet) checkSolved(t *testing.T, setting string, result *jobs.Result) {
	t.Helper()
	left := s.gradientNorm(result.Weights) / s.gradientNorm(make([]float64, len(result.Weights)))
	if result.Status != jobs.Converged || !(left <= 1.001e-6) {
		t.Errorf("%s, %s: %s after %d iterations, with %g of the gradient left", s.name, setting, result.Status, slices.Max(result.Iterations), left)
	}
}

func TestDefaultsSolveAwkwardData(t *testing.T) { checkAwkwardSets(t, "appg", 1, 5) }

func TestDefaultsOfPushPullSolveAwkwardData(t *testing.T) { checkAwkwardSets(t, "push-pull", 5) }

func TestSoakDefaultsSolveAwkwardData(t *testing.T) { checkAwkwardSets(t, "appg", 2, 24) }

func checkAwkwardSets(t *testing.T, method string, sizes ...int) {
	t.Parallel()
	for _, set := range awkwardSets() {
		t.Run(set.name, func(t *testing.T) {
			t.Parallel()
			spec := set.spec(t, t.TempDir(), true)
			// With two rows each, unpaced nodes would mostly spin between messages.
			spec.Method, spec.Pace = method, time.Millisecond
			for _, nodes := range sizes {
				for _, spec.Input.Partition = range []string{"sorted", "shuffled"} {
					set.checkSolved(t, fmt.Sprint(nodes, " nodes, ", spec.Input.Partition), simulated(t, spec, nodes))
				}
			}
		})
	}
}

func TestDefaultsSolveAwkwardDataOnRealRanks(t *testing.T) { checkOnFiveRanks(t, awkwardSets()[:2]) }

func TestSoakDefaultsSolveAwkwardDataOnRealRanks(t *testing.T) {
	checkOnFiveRanks(t, awkwardSets()[2:])
}

func checkOnFiveRanks(t *testing.T, sets []awkwardSet) {
	t.Parallel()
	mpitest.Run(t, 5, func(world *mpi.World, dir string) {
		for _, set := range sets {
			spec := set.spec(t, dir, world.Rank() == 0)
			spec.Input.Partition = "sorted"
			set.checkSolved(t, "5 ranks", ranOnRanks(t, world, spec))
		}
	})
}

func TestTheSafeguardRecoversButNeverTouchesAFixedStep(t *testing.T) {
	set := awkwardSets()[3]
	spec := set.spec(t, t.TempDir(), true)
	spec.Nodes, spec.Topology, spec.Input.Partition = 8, "ring", "sorted"
	for _, spec.Step = range []jobs.Step{0, 20} {
		var log strings.Builder
		result, err := jobs.Simulate(t.Context(), spec, &log)
		if err != nil {
			t.Fatal(err)
		}
		if backedOff := strings.Contains(log.String(), "going back"); backedOff != (spec.Step == 0) {
			t.Errorf("step %v: backing off is %v", spec.Step, backedOff)
		}
		if spec.Step == 0 {
			set.checkSolved(t, "a ring", result)
		} else if result.Status != jobs.Diverged || !strings.Contains(result.Advice, "leave out --step 20") {
			t.Errorf("a step of 20 ends as %s: %s", result.Status, result.Advice)
		}
	}
}

func TestAHostileNetworkChangesNothingButTheTime(t *testing.T) { checkHostileNetwork(t, "auto") }

func TestSoakAHostileNetworkChangesNothingButTheTime(t *testing.T) { checkHostileNetwork(t, "none") }

func checkHostileNetwork(t *testing.T, precondition string) {
	set := awkwardSets()[1]
	spec := set.spec(t, t.TempDir(), true)
	spec.Input.Partition, spec.Slow = "sorted", []string{"2:1ms"}
	spec.Spread, spec.Jitter, spec.Latency, spec.Reorder = 0.8, 0.5, 2e-5, 2e-4
	spec.Options.Precondition, spec.MaxIters = precondition, 1_000_000
	set.checkSolved(t, precondition, simulated(t, spec, 6))
}
