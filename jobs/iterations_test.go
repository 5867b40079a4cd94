package jobs_test

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gradmesh/jobs"
)

// iterationGuard is a problem, and the iterations of the fastest simulated node on it.
type iterationGuard struct {
	name string
	// A problem is a recipe, or else a file of GRADMESH_DATA with its known optimum.
	recipe  recipe
	file    string
	optimum float64
	keys    string
	nodes   int
	// release is what 7840f6c takes with AVX-512. Other kernels round otherwise, so bound leaves some room.
	release, bound int
}

func guardedRecipe(loss string, rows, features int, l2, l1Fraction float64, kinds ...columnKind) recipe {
	return recipe{loss: loss, classes: map[string]int{"softmax": 4}[loss], rows: rows, features: features, l2: l2, l1Fraction: l1Fraction, kinds: kinds}
}

var iterationGuards = []iterationGuard{
	{name: "softmax", recipe: guardedRecipe("softmax", 1000, 20, 1, 0, correlated, oneHot), nodes: 4, release: 34, bound: 35},
	{name: "logistic", recipe: guardedRecipe("logistic", 1000, 20, 1, 0, heavyTailed, counts), nodes: 4, release: 37, bound: 35},
	{name: "squared", recipe: guardedRecipe("squared", 1000, 20, 0, 0, unscaled), nodes: 4, release: 35, bound: 25},
	{name: "huber", recipe: guardedRecipe("huber", 1000, 20, 1, 0, correlated), nodes: 4, release: 28, bound: 40},
	{name: "poisson", recipe: guardedRecipe("poisson", 1000, 20, 1, 0, normal, oneHot), nodes: 4, release: 41, bound: 45},
	{name: "short", recipe: guardedRecipe("logistic", 60, 200, 0.01, 0, correlated), nodes: 4, release: 112, bound: 60},
	{name: "ring", recipe: guardedRecipe("softmax", 1000, 20, 1, 0, correlated), keys: "topology = 'ring'; partition = 'sorted'", nodes: 8, release: 99, bound: 50},
	{name: "24 nodes", recipe: guardedRecipe("softmax", 1000, 20, 1, 0, correlated), keys: "partition = 'sorted'", nodes: 24, release: 23, bound: 30},
	{name: "push-pull", recipe: guardedRecipe("softmax", 1000, 20, 1, 0, correlated), keys: "method = 'push-pull'", nodes: 4, release: 15, bound: 20},
	{name: "lbfgs", recipe: guardedRecipe("softmax", 1000, 20, 1, 0, correlated), keys: "method = 'lbfgs'", nodes: 4, release: 12, bound: 15},
	{name: "wide logistic", recipe: guardedRecipe("logistic", 200, 1250, 1, 0, counts), nodes: 4, release: 135, bound: 150},
	{name: "wide softmax", recipe: guardedRecipe("softmax", 200, 320, 1, 0, counts), nodes: 4, release: 147, bound: 180},
	{name: "wide lbfgs", recipe: guardedRecipe("softmax", 200, 320, 1, 0, counts), keys: "method = 'lbfgs'", nodes: 4, release: 30, bound: 40},
	{name: "lasso", recipe: guardedRecipe("squared", 300, 60, 0, 0.01, correlated), nodes: 4, release: 29, bound: 25},
	{name: "softmax net", recipe: guardedRecipe("softmax", 300, 40, 1, 0.02, correlated, counts), nodes: 4, release: 40, bound: 35},
	{name: "wide lasso", recipe: guardedRecipe("logistic", 100, 1250, 0, 0.05, normal), nodes: 4, release: 113, bound: 65},

	{name: "Covertype", file: "covtype.data.gz", optimum: 0.636368880706646, keys: "l2 = 20", nodes: 4, release: 22, bound: 30},
	{name: "heart", file: "heart_scale", optimum: 0.353681165644, nodes: 4, release: 44, bound: 35},
	{name: "a9a", file: "a9a", optimum: 0.323371868315, nodes: 4, release: 22, bound: 30},
	{name: "dna", file: "dna.scale", optimum: 0.082753926287, nodes: 4, release: 61, bound: 70},
	{name: "iris", file: "iris.data", optimum: 0.230611698541, nodes: 4, release: 53, bound: 45},
	{name: "wine scores", file: "winequality-red.csv", optimum: 0.426752571770, keys: "loss = 'squared'; penalize-intercept = true", nodes: 4, release: 30, bound: 25},
	{name: "wine classes", file: "winequality-red.csv", optimum: 0.928260428931, keys: "loss = 'softmax'", nodes: 4, release: 34, bound: 35},
	{name: "adult", file: "adult.data", optimum: 0.316791792373, nodes: 4, release: 21, bound: 30},
}

func (g iterationGuard) fit(t *testing.T) *jobs.Result {
	if g.file == "" {
		return alone(g.recipe.generate(1), g.keys).simulate(t, g.nodes)
	}
	spec := parsed(t, append(strings.Split(g.keys, "; "), "history = 0")...)
	spec.Input.Data, spec.MaxIters = realData(t, g.file), crawl
	result := simulated(t, spec, g.nodes)
	if gap := float64(result.Objective) - g.optimum; !(math.Abs(gap) < 1e-7) {
		t.Errorf("the gap is %g", gap)
	}
	return result
}

func realData(t *testing.T, name string) string {
	folder := os.Getenv("GRADMESH_DATA")
	if folder == "" {
		t.Skip("needs real data: set GRADMESH_DATA to its folder")
	}
	return filepath.Join(folder, name)
}

func TestIterationsStayWithinTheirBounds(t *testing.T) {
	t.Parallel()
	for _, g := range iterationGuards {
		t.Run(g.name, func(t *testing.T) {
			t.Parallel()
			result := g.fit(t)
			iterations := slices.Max(result.Iterations)
			t.Logf("%d iterations; the release takes %d", iterations, g.release)
			if result.Status != jobs.Converged || iterations > g.bound {
				t.Errorf("%s after %d iterations, want at most %d", result.Status, iterations, g.bound)
			}
		})
	}
}
