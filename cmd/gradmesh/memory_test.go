package main

import (
	"fmt"
	"os"
	"runtime"
	"strings"
	"testing"

	"gradmesh/mpi/mpitest"
)

// underLimit runs gradmesh with a limit on each rank, given as the arguments of ulimit.
func underLimit(t *testing.T, limit string, ranks int, args ...string) outcome {
	t.Helper()
	program, err := os.Executable()
	must(t, err)
	cmd := mpitest.Command(t, ranks, "bash", append([]string{"-c", "ulimit " + limit + ` && exec "$@"`, "-", program}, args...)...)
	// Each thread reserves address space, so their number must not follow the host's cores.
	cmd.Env = append(cmd.Env, asProgram+"=1", fmt.Sprint("GOMAXPROCS=", min(2, runtime.NumCPU())))
	return start(t, cmd)()
}

// withFeatures is the flags of a short job, for which a rank needs about 200 bytes a feature.
func withFeatures(t *testing.T, features int) []string {
	rows := writeFile(t, "rows.svm", strings.Repeat(fmt.Sprintf("0 1:1\n1 %d:1\n", features), 4))
	return []string{"--data", rows, "--max-iters", "2", "--precondition", "none", "--step", "0.1", "--tol", "0"}
}

func TestALimitOnTheProcessRefusesOnlyWhatCannotFit(t *testing.T) {
	t.Parallel()
	for limit, name := range map[string]string{"-v 3500000": "address space (ulimit -v) is 3584MB", "-d 1200000": "data (ulimit -d) is 1229MB"} {
		t.Run(limit, func(t *testing.T) {
			t.Parallel()
			// This needs less than the limit on the address space, and more than is left of it.
			tooLarge := withFeatures(t, 9_000_000)
			for _, command := range [][]string{{"run"}, {"run", "--memory", "100GB"}, {"simulate", "--nodes", "2"}} {
				o := underLimit(t, limit, 0, append(command, tooLarge...)...).exits(t, exitBadInput).says(t, name).says(t, "raise the limit")
				if strings.Contains(o.stderr, "--memory") {
					t.Errorf("the advice cannot help:\n%s", o.stderr)
				}
			}
			// This would be refused if the two ranks shared the limit.
			underLimit(t, limit, 2, append([]string{"run"}, withFeatures(t, 1_700_000)...)...).exits(t, 0)
		})
	}
}

func TestAJobNearALimitOnTheProcessIsWarned(t *testing.T) {
	t.Parallel()
	underLimit(t, "-d 700000", 0, append([]string{"run"}, withFeatures(t, 1_150_000)...)...).exits(t, 0).says(t, "may run out")
}
