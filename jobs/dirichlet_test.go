package jobs_test

import (
	"testing"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs"
	"gradmesh/mpi"
	"gradmesh/mpi/mpitest"
)

func TestDirichletShardsKeepTheOptimumAndAgreeOnBothEngines(t *testing.T) {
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
