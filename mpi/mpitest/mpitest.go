// Package mpitest runs tests under a real mpirun, on this host alone.
package mpitest

import (
	"context"
	"flag"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"gradmesh/mpi"
)

// deadline is far more than any test needs, even on a busy machine.
const deadline = 3 * time.Minute

// Command is the program under mpirun on so many ranks, or by itself if ranks is
// 0. It is ended when the test is, or at a deadline.
func Command(t testing.TB, ranks int, program string, args ...string) *exec.Cmd {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), deadline)
	t.Cleanup(cancel)
	if ranks > 0 {
		options := []string{"-launcher", "fork", "-hosts", "localhost"}
		if mpi.IsOpenMPI() {
			options = []string{"--oversubscribe", "--bind-to", "none"}
		}
		program, args = mpi.Mpirun(), slices.Concat(options, []string{"-np", strconv.Itoa(ranks), program}, args)
	}
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Env = append(os.Environ(),
		"OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1",
		"OMPI_MCA_btl=self,vader", "OMPI_MCA_pml=ob1", "OMPI_MCA_oob_tcp_if_include=lo", "UCX_TLS=self,sm",
		// Probing the CPU and the devices is a tenth of the time of a short job.
		"HWLOC_COMPONENTS=-x86,-pci,-linuxio,-opencl,-gl",
		// A program under test collects garbage as it does for a user, whatever make test asks of its own process.
		"GOGC=",
		// Two mpiruns that start at once race to make the same session folder.
		"OMPI_MCA_orte_tmpdir_base="+shortTempDir(t),
	)
	// mpirun takes its ranks along on TERM, but not on KILL.
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.WaitDelay = 10 * time.Second
	return cmd
}

// shortTempDir has room below it for the name of a socket, which t.TempDir may lack.
func shortTempDir(t testing.TB) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "mpi")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

const (
	testKey = "GRADMESH_MPITEST"
	dirKey  = "GRADMESH_MPITEST_DIR"
)

// Run calls body on each of so many ranks, with a folder that they share. It
// does so by running the test binary again for this test alone, so a test calls
// it once, and what comes before it runs on every rank too. The package's own
// flags are passed on.
func Run(t *testing.T, ranks int, body func(world *mpi.World, dir string)) {
	t.Helper()
	if os.Getenv(testKey) == t.Name() {
		world := mpi.Start()
		returned := false
		defer func() {
			if returned {
				world.Stop()
			}
		}()
		body(world, os.Getenv(dirKey))
		returned = true
		return
	}
	var pattern []string
	for name := range strings.SplitSeq(t.Name(), "/") {
		pattern = append(pattern, "^"+regexp.QuoteMeta(name)+"$")
	}
	args := []string{"-test.v", "-test.run", strings.Join(pattern, "/")}
	flag.Visit(func(f *flag.Flag) {
		if !strings.HasPrefix(f.Name, "test.") {
			args = append(args, "-"+f.Name+"="+f.Value.String())
		}
	})
	cmd := Command(t, ranks, os.Args[0], args...)
	cmd.Env = append(cmd.Env, testKey+"="+t.Name(), dirKey+"="+t.TempDir())
	output, err := cmd.CombinedOutput()
	if passes := strings.Count(string(output), "--- PASS: "+t.Name()+" "); err != nil || passes != ranks {
		t.Fatalf("%d of %d ranks passed (%v):\n%s", passes, ranks, err, output)
	}
}
