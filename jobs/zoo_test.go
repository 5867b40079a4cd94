package jobs_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"gradmesh/mpi"
	"gradmesh/mpi/mpitest"
)

var zooSeeds = flag.String("zoo", "", "the seeds of the zoo's tests, such as 7,100-200")

// seeds are those of the flag, or else the usual ones.
func seeds(t *testing.T, usual string) (list []uint64) {
	if *zooSeeds != "" {
		usual = *zooSeeds
	}
	for part := range strings.SplitSeq(usual, ",") {
		ends := strings.Split(part, "-")
		first, firstErr := strconv.ParseUint(ends[0], 10, 32)
		last, lastErr := strconv.ParseUint(ends[len(ends)-1], 10, 32)
		if firstErr != nil || lastErr != nil || last < first {
			t.Fatalf("%q is no seed, and no range of them", part)
		}
		for seed := first; seed <= last; seed++ {
			list = append(list, seed)
		}
	}
	return list
}

func drawRecipe(random *rand.Rand) recipe {
	r := recipe{loss: oneOf(random, smoothLosses...), raw: random.IntN(4) == 0, isLIBSVM: random.IntN(4) == 0}
	if r.loss == "softmax" {
		r.classes = oneOf(random, 3, 4, 9)
	}
	size := func(low, high float64) int { return int(logUniform(random, low, high)) }
	switch oneOf(random, "tall", "tall", "tall", "square", "square", "short", "short", "wide") {
	case "tall":
		r.rows, r.features = size(150, 1500), size(3, 30)
	case "square":
		r.features = size(30, 100)
		r.rows = r.features + random.IntN(r.features/2)
	case "short":
		r.rows, r.features = size(30, 60), 60+size(20, 300)/r.outputs()
	case "wide":
		r.rows, r.features = size(30, 300), size(1200, 1300)/r.outputs()+1
	}
	for range 1 + random.IntN(3) {
		r.kinds = append(r.kinds, oneOf(random, columnKinds...))
	}
	r.weighted = random.IntN(3) == 0 && !r.isLIBSVM
	r.offset = random.IntN(3) == 0 && !r.isLIBSVM && r.loss != "softmax"
	r.l2 = oneOf(random, 0, 0, 1, logUniform(random, 1e-4, 100))
	r.l1Fraction = oneOf(random, 0, 0, logUniform(random, 1e-3, 0.5))
	return r
}

// drawTrial also returns a number of nodes to simulate.
func drawTrial(seed uint64) (tr trial, nodes int) {
	random := rand.New(rand.NewPCG(seed, 1))
	nodes = oneOf(random, 1, 2, 2, 3, 4, 5, 8, 13, 24)
	for range oneOf(random, 1, 1, 1, 1, 1, 2, 3) {
		r := drawRecipe(random)
		// One core does the linear algebra of all simulated nodes.
		if r.features*r.outputs() > 300 {
			nodes = min(nodes, 4)
		}
		tr.tasks = append(tr.tasks, r.generate(random.Uint64()))
	}
	method := oneOf(random, "appg", "appg", "push-pull", "lbfgs")
	tol := oneOf(random, 1e-6, 1e-6, 1e-6, math.Pow10(-2-random.IntN(4)), math.Pow10(-7-random.IntN(8)), 0)
	tr.keys = fmt.Sprintf("seed = %d; method = %q; tol = %g; partition = %q", seed, method, tol,
		oneOf(random, "shuffled", "sorted", "contiguous", "dirichlet:0.2", "dirichlet:2"))
	if len(tr.tasks) > 1 && (method != "appg" || random.IntN(3) == 0) {
		tr.keys += "; sequential = true"
	}
	if random.IntN(6) == 0 || tol == 0 {
		tr.keys += fmt.Sprint("; max-iters = ", int(logUniform(random, 1, 300)))
	}
	if random.IntN(8) == 0 {
		tr.keys += fmt.Sprintf("; max-time = %q", time.Duration(logUniform(random, 1e4, 1e8)))
	}
	if random.IntN(6) == 0 {
		tr.keys += fmt.Sprint("; check-every = ", oneOf(random, 1, 3, 10, 50))
	}
	return tr, nodes
}

func TestZoo(t *testing.T) { checkZoo(t, "1-30") }

func TestSoakZoo(t *testing.T) { checkZoo(t, "31-100") }

func checkZoo(t *testing.T, usual string) {
	t.Parallel()
	for _, seed := range seeds(t, usual) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			tr, nodes := drawTrial(seed)
			tr.simulate(t, nodes)
		})
	}
}

func TestZooOnRanks(t *testing.T) { checkZooOnRanks(t, 2, "1-5") }

func TestSoakZooOnRanks(t *testing.T) { checkZooOnRanks(t, 3, "6-25") }

func checkZooOnRanks(t *testing.T, ranks int, usual string) {
	t.Parallel()
	list := seeds(t, usual)
	mpitest.Run(t, ranks, func(world *mpi.World, dir string) {
		for _, seed := range list {
			tr, _ := drawTrial(seed)
			tr.runOnRanks(t, world, dir)
		}
	})
}
