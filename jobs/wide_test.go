package jobs_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"gradmesh/jobs"
	"gradmesh/mpi"
	"gradmesh/mpi/mpitest"
)

// wideSet has more weights than every node factors by itself. Without classes it is a regression.
type wideSet struct {
	rows, features, classes int
	fill                    func(random *rand.Rand, row []float64)
}

var wideSets = map[string]wideSet{
	"word counts": {240, 1500, 3, func(random *rand.Rand, row []float64) {
		for range int(10 * math.Exp(1.3*random.NormFloat64())) {
			row[int(math.Pow(float64(len(row)), random.Float64()))]++
		}
	}},
	"long rows that contradict each other": {200, 1500, 5, contradicting},
	"many levels": {3000, 2500, 0, func(random *rand.Rand, row []float64) {
		row[random.IntN(4)], row[4+random.IntN(96)], row[100+random.IntN(2400)] = 1, 1, 1
	}},
	"powers and many classes": {600, 20, 60, func(random *rand.Rand, row []float64) {
		for j := range row {
			if row[j] = 1 + random.Float64(); j >= 4 {
				row[j] = row[j-4] * row[j%4]
			}
		}
	}},
	"the whole Hessian": {1200, 420, 3, func(random *rand.Rand, row []float64) {
		for j := range row {
			row[j] = math.Floor(random.ExpFloat64())
		}
	}},
	"few dense rows": {40, 1300, 2, func(random *rand.Rand, row []float64) {
		shared := random.NormFloat64()
		for j := range row {
			row[j] = shared + random.NormFloat64()
		}
	}},
}

// contradicting repeats a few long rows, which so get different labels.
func contradicting(random *rand.Rand, row []float64) {
	words := 15
	if random.IntN(8) == 0 {
		random, words = rand.New(rand.NewPCG(uint64(random.IntN(8)), 0)), 2000
	}
	for range words {
		row[int(math.Pow(float64(len(row)), random.Float64()))]++
	}
}

// write returns the job, and a bound of a model's gap from the textbook gradient and strong convexity.
func (s wideSet) write(t *testing.T, dir string, writes bool) (spec jobs.Spec, gap func(weights []float64) float64) {
	random, outputs := rand.New(rand.NewPCG(1, 2)), s.classes
	if outputs <= 2 {
		outputs = 1
	}
	rows, labels := mat.NewDense(s.rows, s.features+1, nil), make([]float64, s.rows)
	var text []byte
	for i := range labels {
		row := rows.RawRowView(i)
		s.fill(random, row[:s.features])
		if labels[i] = floats.Sum(row[:s.features/3]) + random.NormFloat64(); s.classes > 0 {
			labels[i] = float64(i % s.classes)
		}
		text = fmt.Append(text, labels[i])
		for j, v := range row[:s.features] {
			if v != 0 || i == 0 && j == s.features-1 {
				text = fmt.Appendf(text, " %d:%v", j+1, v)
			}
		}
		text, row[s.features] = append(text, '\n'), 1
	}
	spec = parsed(t, "scale = 'none'", "partition = 'sorted'", "penalize-intercept = true", "max-iters = 1500")
	if spec.Input.Data = filepath.Join(dir, "wide.svm"); s.classes > 2 {
		spec.Loss = "softmax"
	}
	if writes {
		if err := os.WriteFile(spec.Input.Data, text, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return spec, func(weights []float64) float64 {
		var slopes, gradient mat.Dense
		slopes.Mul(rows, mat.NewDense(s.features+1, outputs, weights))
		for i, label := range labels {
			switch z := slopes.RawRowView(i); s.classes {
			case 0:
				z[0] = 2 * (z[0] - label)
			case 2:
				z[0] = 1/(1+math.Exp(-z[0])) - label
			default:
				total := floats.LogSumExp(z)
				for k := range z {
					z[k] = math.Exp(z[k] - total)
				}
				z[int(label)]--
			}
		}
		gradient.Mul(rows.T(), &slopes)
		floats.Add(gradient.RawMatrix().Data, weights)
		return math.Pow(mat.Norm(&gradient, 2), 2) / 2 / float64(s.rows)
	}
}

func TestWideModelsReachTheOptimum(t *testing.T) {
	t.Parallel()
	for name, set := range wideSets {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			spec, gap := set.write(t, t.TempDir(), true)
			for _, spec.Method = range exactMethods {
				result := simulated(t, spec, 3)
				if result.Status != jobs.Converged || !(gap(result.Weights) <= 1e-7) || slices.Max(result.Iterations) > 600 {
					t.Errorf("%s: %s after %v iterations, within %g of the optimum", spec.Method, result.Status, result.Iterations, gap(result.Weights))
				}
			}
		})
	}
}

func TestWideModelsReachTheOptimumOnRealRanks(t *testing.T) {
	t.Parallel()
	mpitest.Run(t, 2, func(world *mpi.World, dir string) {
		for _, name := range []string{"word counts", "powers and many classes"} {
			spec, gap := wideSets[name].write(t, dir, world.Rank() == 0)
			spec.MaxIters = 0
			if result := ranOnRanks(t, world, spec); result.Status != jobs.Converged || !(gap(result.Weights) <= 1e-7) {
				t.Errorf("%s: %s, within %g of the optimum", name, result.Status, gap(result.Weights))
			}
		}
	})
}

func TestAResumedWideJobRepeatsItsIterates(t *testing.T) {
	t.Parallel()
	mpitest.Run(t, 2, func(world *mpi.World, dir string) {
		for _, name := range []string{"word counts", "the whole Hessian"} {
			spec, _ := wideSets[name].write(t, dir, world.Rank() == 0)
			for _, spec.Method = range []string{"push-pull", "lbfgs"} {
				spec.Tol, spec.MaxIters, spec.Out, spec.Resume = 0, 45, "", false
				want := ranOnRanks(t, world, spec).Weights
				spec.MaxIters, spec.Out = 31, filepath.Join(dir, name+spec.Method+".h5")
				ranOnRanks(t, world, spec)
				spec.MaxIters, spec.Resume = 45, true
				if got := ranOnRanks(t, world, spec).Weights; !slices.Equal(got, want) {
					t.Errorf("%s: %s ends %g from the unbroken run", name, spec.Method, floats.Distance(got, want, 2))
				}
			}
		}
	})
}

func TestAWildCellInAWideModelDoesNotFoolTheStop(t *testing.T) {
	t.Parallel()
	set, row := wideSets["word counts"], 0
	fill := set.fill
	set.fill = func(random *rand.Rand, values []float64) {
		if fill(random, values); row == 7 {
			values[1] = 1e8
		}
		row++
	}
	spec, _ := set.write(t, t.TempDir(), true)
	var objectives []float64
	for _, spec.Method = range exactMethods {
		if result := simulated(t, spec, 2); result.Status == jobs.Converged {
			objectives = append(objectives, float64(result.Objective))
		}
	}
	if len(objectives) < 2 || !(slices.Max(objectives)-slices.Min(objectives) <= 1e-8) {
		t.Errorf("the jobs that converged have %v", objectives)
	}
}
