package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"gradmesh/jobs"
	"gradmesh/mpi/mpitest"
)

// asProgram makes the test binary behave as gradmesh.
const asProgram = "GRADMESH_TEST_AS_PROGRAM"

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		main()
	}
	// The jobs spend much of their time asleep: paced, or while mpirun starts and ends them.
	if err := flag.Set("test.parallel", strconv.Itoa(2*runtime.GOMAXPROCS(0))); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// suitePart divides a table of cases between a Test, which make test runs, and
// its TestSoak, which make test-long runs.
type suitePart int

const (
	quick suitePart = iota
	soak
)

func (p suitePart) has(isQuick bool) bool { return isQuick == (p == quick) }

// command is gradmesh under mpirun, or alone if ranks is 0.
func command(t testing.TB, ranks int, args ...string) *exec.Cmd {
	t.Helper()
	program, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	cmd := mpitest.Command(t, ranks, program, args...)
	cmd.Env = append(cmd.Env, asProgram+"=1")
	return cmd
}

// outcome is what a user sees of a command.
type outcome struct {
	code           int
	stdout, stderr string
}

// start begins a command, and returns the function that waits for it.
func start(t testing.TB, cmd *exec.Cmd) (wait func() outcome) {
	t.Helper()
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	return func() outcome {
		t.Helper()
		err := cmd.Wait()
		if _, exited := errors.AsType[*exec.ExitError](err); err != nil && !exited {
			t.Fatalf("%v: %v\n%s", cmd.Args, err, &stderr)
		}
		return outcome{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
	}
}

func gradmesh(t testing.TB, ranks int, args ...string) outcome {
	t.Helper()
	return start(t, command(t, ranks, args...))()
}

// exits checks the exit code.
func (o outcome) exits(t testing.TB, code int) outcome {
	t.Helper()
	if o.code != code {
		t.Fatalf("exit code %d, want %d\n%s%s", o.code, code, o.stdout, o.stderr)
	}
	return o
}

// says checks that standard error has a text exactly once.
func (o outcome) says(t testing.TB, text string) outcome {
	t.Helper()
	if times := strings.Count(o.stderr, text); times != 1 {
		t.Fatalf("%q is said %d times, want once:\n%s", text, times, o.stderr)
	}
	return o
}

// result reads what --json printed.
func (o outcome) result(t testing.TB) (result jobs.Result) {
	t.Helper()
	if err := json.Unmarshal([]byte(o.stdout), &result); err != nil {
		t.Fatalf("%v in %q\n%s", err, o.stdout, o.stderr)
	}
	return result
}

// realData is the path of a real data set.
func realData(t testing.TB, name string) string {
	t.Helper()
	folder := os.Getenv("GRADMESH_DATA")
	if folder == "" {
		t.Skip("needs real data: set GRADMESH_DATA to its folder")
	}
	return filepath.Join(folder, name)
}

// writeFile makes a file in a new folder.
func writeFile(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
