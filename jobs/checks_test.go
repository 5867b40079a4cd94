package jobs_test

import (
	"path/filepath"
	"slices"
	"testing"

	"gradmesh/data/trace"
	"gradmesh/mpi"
	"gradmesh/mpi/mpitest"
)

func TestTheHistoryRecordsEachCheck(t *testing.T) {
	_, record := recorded(t, parsed(t, forest, "method = 'push-pull'", "step = 0.05", "check-every = 5", "tol = 0", "max-iters = 22", "history = 1000"), 3)
	history := record.Tasks[0].History
	if len(history.Checks) != 4 {
		t.Fatalf("the checks are %+v", history.Checks)
	}
	for i, check := range history.Checks {
		snapshot := slices.Index(history.Iteration, float64(5*(i+1)))
		if snapshot < 0 {
			t.Fatalf("check %d has no snapshot among %v", i, history.Iteration)
		}
		gap := check.Objective - history.Objective[snapshot]
		if check.Iteration != int64(5*(i+1)) || !(gap*gap < 1e-24) || !(check.Step > 0 && check.Damping > 0) || check.Restarted != 0 {
			t.Errorf("check %d is %+v, where the history has F = %v", i, check, history.Objective[snapshot])
		}
	}
	_, record = recorded(t, parsed(t, forest, "precondition = 'none'", "step = 0.05", "max-iters = 22"), 3)
	if checks := record.Tasks[0].History.Checks; len(checks) > 0 {
		t.Errorf("a job that is not tuned has the checks %+v", checks)
	}
}

func TestAResumedJobKeepsItsChecks(t *testing.T) {
	mpitest.Run(t, 1, func(world *mpi.World, dir string) {
		spec := parsed(t, forest, "check-every = 2", "tol = 0", "resume = true")
		spec.Out = filepath.Join(dir, "t.h5")
		checksUpTo := func(iterations int) []trace.Check {
			spec.MaxIters = iterations
			ranOnRanks(t, world, spec)
			record, err := trace.Read(spec.Out)
			if err != nil {
				t.Fatal(err)
			}
			return record.Tasks[0].History.Checks
		}
		first, all := checksUpTo(7), checksUpTo(15)
		if len(first) == 0 || len(all) <= len(first) || !slices.Equal(all[:len(first)], first) {
			t.Errorf("%+v became %+v", first, all)
		}
	})
}
