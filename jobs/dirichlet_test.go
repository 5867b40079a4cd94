package jobs_test

import (
	"fmt"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs"
	"gradmesh/mpi"
	"gradmesh/mpi/mpitest"
)

func TestDirichletShardsKeepTheOptimumAndAgreeOnBothEngines(t *testing.T) {
	t.Parallel()
	const ranks = 3
	mpitest.Run(t, ranks, func(world *mpi.World, dir string) {
		for _, p := range knownProblems()[:3] {
			spec, gapLeft := p.sharedSpec(t, world, dir), p.yardstick(t).gapLeft
			for _, spec.Input.Partition = range []string{"dirichlet:0.3", "dirichlet:1e-6"} {
				// Three rounds in, the mean model still depends on who has which rows.
				early := spec
				early.Method, early.MaxIters, early.Step = "nids", 3, 0.05
				if got, want := ranOnRanks(t, world, early).Weights, simulated(t, early, ranks).Weights; world.Rank() == 0 && !floats.EqualApprox(got, want, 1e-12) {
					t.Errorf("%s, %s: %v on MPI, %v simulated", p.loss, spec.Input.Partition, got, want)
				}
				for _, spec.Method = range []string{"appg", "nids"} {
					if result := ranOnRanks(t, world, spec); result.Status != jobs.Converged || !(gapLeft(result.Weights) < 1e-9) {
						t.Errorf("%s, %s, %s: %s with %.2g of the gap left", spec.Method, p.loss, spec.Input.Partition, result.Status, gapLeft(result.Weights))
					}
				}
			}
		}
	})
}

func TestAShardOfOneRowDoesNotHideThatOthersAreSampled(t *testing.T) {
	const nodes = 16 // more than there are bins of the label
	spec := jobs.NewSpec()
	spec.Input.Data, spec.Input.Partition = "synthetic:pusd-unit", "dirichlet:1e-6"
	spec.Method, spec.MaxIters, spec.Nodes = "dsd", 1, nodes
	step := func(batch int) (step float64) {
		var log strings.Builder
		spec.Options.Batch = batch
		if _, err := jobs.Simulate(t.Context(), spec, &log); err != nil {
			t.Fatal(err)
		}
		_, after, _ := strings.Cut(log.String(), " step=")
		if _, err := fmt.Sscan(after, &step); err != nil {
			t.Fatalf("no step in %s", &log)
		}
		return step
	}
	if sampled, exact := step(1), step(-1); !(sampled < exact/2) {
		t.Errorf("the step is %v for a batch of one row, and %v for all rows", sampled, exact)
	}
}
