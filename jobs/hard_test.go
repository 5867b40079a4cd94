package jobs_test

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs"
)

// These are kinds of problem that have made the solver panic, crawl or say something untrue.

// eachMethod runs a parallel subtest for each exact method, with the key that chooses it.
func eachMethod(t *testing.T, test func(t *testing.T, method string)) {
	t.Parallel()
	for _, method := range exactMethods {
		t.Run(method, func(t *testing.T) {
			t.Parallel()
			test(t, fmt.Sprintf("method = %q", method))
		})
	}
}

func TestL1AtALooseTolerance(t *testing.T) {
	eachMethod(t, func(t *testing.T, method string) {
		for _, seed := range []uint64{0, 5, 7} {
			d := recipe{loss: "logistic", rows: 100, features: 50, l1Fraction: 3e-5}.generate(seed)
			alone(d, method+"; tol = 1e-3").simulate(t, 1)
			alone(d, method+"; tol = 1e-2").simulate(t, 2)
		}
	})
}

func TestTwoL1TasksEndAtTheirLimits(t *testing.T) {
	t.Parallel()
	var tasks []*dataset
	for _, fraction := range []float64{0.01, 0.05} {
		tasks = append(tasks, recipe{loss: "squared", rows: 400, features: 7, l1Fraction: fraction}.generate(1))
	}
	for _, limits := range []string{"check-every = 80; max-iters = 40", "check-every = 1; max-iters = 2", "check-every = 80; max-time = '100us'"} {
		for _, nodes := range []int{1, 3} {
			trial{tasks, limits}.simulate(t, nodes)
		}
	}
}

func TestWideL1OnSeveralNodes(t *testing.T) {
	eachMethod(t, func(t *testing.T, method string) {
		for _, nodes := range []int{2, 3} {
			d := recipe{loss: "squared", rows: 50, features: 1260, kinds: []columnKind{scattered}, raw: true, isLIBSVM: true, l1Fraction: 0.002}.generate(uint64(nodes))
			alone(d, method).simulate(t, nodes)
		}
	})
}

func TestAnOffsetThatTellsTheClassesIsNotSeparation(t *testing.T) {
	eachMethod(t, func(t *testing.T, method string) {
		for _, size := range []float64{5, 8, 12} {
			d := recipe{loss: "logistic", rows: 150, features: 3, offset: true}.generate(1)
			for i := range d.offsets {
				d.table.labels[i], d.offsets[i] = float64(i%2), size*float64(i%2*2-1)
			}
			if result := alone(d, method).simulate(t, 2); result.Status != jobs.Converged {
				t.Errorf("offsets of ±%v end as %s", size, result.Status)
			}
		}
	})
}

func TestFewUnscaledRowsWithManyColumns(t *testing.T) {
	eachMethod(t, func(t *testing.T, method string) {
		for _, loss := range []string{"squared", "poisson"} {
			alone(recipe{loss: loss, rows: 24, features: 1230, kinds: []columnKind{unscaled}, raw: true, l2: 1}.generate(1), method).simulate(t, 1)
		}
	})
}

func TestTheLassoDoesNotCrawlOnUnlikeShards(t *testing.T) {
	t.Parallel()
	for partition, r := range map[string]recipe{
		"sorted":      {loss: "poisson", rows: 120, features: 600, kinds: []columnKind{counts}, offset: true, l1Fraction: 2e-3},
		"dirichlet:1": {loss: "softmax", classes: 10, rows: 36, features: 70, kinds: []columnKind{oneHot, unscaled}, l1Fraction: 1e-3},
	} {
		for seed := range uint64(2) {
			t.Run(fmt.Sprint(partition, " ", seed), func(t *testing.T) {
				t.Parallel()
				if result := alone(r.generate(seed), "partition = '"+partition+"'").simulate(t, 4); slices.Max(result.Iterations) > 500 {
					t.Errorf("it takes %v iterations", result.Iterations)
				}
			})
		}
	}
}

func TestAColumnThatIsARoundedCopyOfAnother(t *testing.T) {
	eachMethod(t, func(t *testing.T, method string) {
		for _, r := range []recipe{
			{loss: "squared", rows: 32, features: 27},
			{loss: "poisson", rows: 130, features: 60, offset: true, raw: true},
		} {
			// Without a penalty, the rounding errors alone in the copies' place leave the same optimum, and an easy one.
			hard, easy := r.generate(1), r.generate(1)
			for i, row := range hard.table.rows {
				for j := 1; j < r.features; j += 9 {
					row[j], _ = strconv.ParseFloat(fmt.Sprintf("%.7g", 3*row[j-1]), 64)
					easy.table.rows[i][j] = 1e7 * math.FMA(-3, row[j-1], row[j])
				}
			}
			result, twin := alone(hard, method).simulate(t, 2), newReference(easy)
			if got, best := twin.excess(float64(result.Objective)), twin.descend(twin.zero()); !best.settled || !(math.Abs(got-best.value) < 1e-6*best.value) {
				t.Errorf("%s ends at %v, and the optimum is %+v", r.loss, got, best)
			}
		}
	})
}

// As in Wampler's tests of least squares, the residuals are orthogonal to every
// power: a sixth difference of a quintic is 0. All cells are whole, and so exact.
func TestAQuinticsCoefficientsHaveEightDigits(t *testing.T) {
	want := []float64{2, -1, 3, 1, -2, 5} // of x to x⁵, and the intercept
	eachMethod(t, func(t *testing.T, method string) {
		for _, noise := range []float64{0, 10, 1000} {
			rows := new(table)
			for x := range 21 {
				powers := []float64{float64(x)}
				for len(powers) < 5 {
					powers = append(powers, powers[len(powers)-1]*float64(x))
				}
				residual := noise * []float64{1, -6, 15, -20, 15, -6, 1}[x%7] * []float64{3, -1, 2}[x/7]
				rows.withRow(floats.Dot(powers, want[:5])+want[5]+residual, powers...)
			}
			for _, nodes := range []int{1, 2, 5} {
				result, model := simulator(t, nodes).fit(t, rows, "t.csv", fmt.Sprint("loss = 'squared'; l2 = 0; ", method, "; max-iters = ", crawl))
				got := append(floats.DivTo(make([]float64, 5), model.Weights[:5], model.Schema.Scale), output(model, make([]float64, 5)))
				if result.Status != jobs.Converged || !floats.EqualApprox(got, want, 1e-8) {
					t.Errorf("noise %v on %d nodes: %s at %v", noise, nodes, result.Status, got)
				}
			}
		}
	})
}
