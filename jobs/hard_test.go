package jobs_test

import (
	"fmt"
	"testing"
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
