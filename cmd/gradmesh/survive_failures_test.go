package main

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"gradmesh/data/trace"
	"gradmesh/jobs"
	"gradmesh/jobs/method"
	"gradmesh/kernels"
	"gradmesh/mpi"
	"gradmesh/mpi/mpitest"
)

// resumesToTheOptimum checks that what a failure left is worth having.
func resumesToTheOptimum(t *testing.T, ranks int, out string) {
	t.Helper()
	result := gradmesh(t, ranks, runArgs(out, "--resume")...).exits(t, 0).says(t, "resuming").result(t)
	isOptimal(t, float64(result.Objective))
}

// smallDisk is a folder on a file system of 4 MB, which only a helper process has mounted.
func smallDisk(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	holder := mpitest.Command(t, 0, "unshare", "--map-root-user", "--mount",
		"sh", "-c", `mount -t tmpfs -o size=4m small "$0" && echo mounted && exec sleep 180`, dir)
	pipe, err := holder.StdoutPipe()
	must(t, err)
	must(t, holder.Start())
	t.Cleanup(func() { _ = holder.Wait() })
	if !bufio.NewScanner(pipe).Scan() {
		t.Skip("needs a mount namespace, which this system does not allow")
	}
	return fmt.Sprintf("/proc/%d/root%s", holder.Process.Pid, dir)
}

func TestAFullDiskEndsTheJobAndKeepsTheLastTrace(t *testing.T) {
	t.Parallel()
	disk := smallDisk(t)
	out := filepath.Join(disk, "t.h5")
	j := startEndless(t, 3, out)
	filler, err := os.Create(filepath.Join(disk, "filler"))
	must(t, err)
	eventually(t, "the job to notice", func() bool {
		if _, err := filler.Write(make([]byte, 4<<20)); !errors.Is(err, syscall.ENOSPC) {
			t.Fatalf("the disk is not full: %v", err)
		}
		return strings.Contains(j.log(), "gradmesh: ")
	})
	j.wait().exits(t, exitFailed).says(t, "cannot write "+out+": no space left on device")
	must(t, errors.Join(filler.Close(), os.Remove(filler.Name())))
	resumesToTheOptimum(t, 3, out)
}

// withoutLocks calls start on a thread whose children get ENOLCK for every lock, as
// on an NFS mount with no lock service.
func withoutLocks(start func() error) error {
	const load, ifEqual, secondArgument = unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, 24
	filter := []unix.SockFilter{
		{Code: load}, // the number of the call
		{Code: ifEqual, K: unix.SYS_FLOCK, Jt: 3},
		{Code: ifEqual, K: unix.SYS_FCNTL, Jf: 3},
		{Code: load, K: secondArgument},
		{Code: ifEqual, K: unix.F_OFD_SETLK, Jf: 1},
		{Code: unix.BPF_RET | unix.BPF_K, K: unix.SECCOMP_RET_ERRNO | uint32(unix.ENOLCK)},
		{Code: unix.BPF_RET | unix.BPF_K, K: unix.SECCOMP_RET_ALLOW},
	}
	done := make(chan error)
	go func() {
		runtime.LockOSThread() // The thread, and its filter, end with this goroutine.
		err := unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)
		program := unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
		if _, _, errno := unix.Syscall(unix.SYS_PRCTL, unix.PR_SET_SECCOMP, unix.SECCOMP_MODE_FILTER, uintptr(unsafe.Pointer(&program))); errno != 0 {
			err = errno
		}
		if err == nil {
			err = start()
		}
		done <- err
	}()
	return <-done
}

func TestWithoutLocksAJobWarnsAndGoesOn(t *testing.T) {
	t.Parallel()
	out := newOut(t)
	j := &liveJob{t: t, cmd: command(t, 3, runArgs(out)...)}
	j.cmd.Stderr = j
	must(t, withoutLocks(j.cmd.Start))
	j.wait().exits(t, 0).says(t, "warning: cannot lock "+out+": no locks available")
	isOptimal(t, readTrace(t, out).Tasks[0].Objective)
}

func TestASecondJobOnOneTraceIsRefused(t *testing.T) {
	t.Parallel()
	out := newOut(t)
	first := startEndless(t, 2, out)
	for _, flag := range []string{"--resume", "--force"} {
		gradmesh(t, 2, runArgs(out, flag)...).exits(t, exitBadInput).says(t, "another job is writing it")
	}
	first.interrupt(out, 1)
}

func TestResumingWaitsForAJobThatIsEnding(t *testing.T) {
	t.Parallel()
	out := newOut(t)
	ending, err := trace.Claim(out, false)
	must(t, err)
	j := watch(t, command(t, 0, runArgs(out, "--resume")...)).await("is in use")
	must(t, ending.Close())
	j.wait().exits(t, 0)
}

func TestAKilledRankEndsTheJob(t *testing.T) {
	t.Parallel()
	out := newOut(t)
	j := startEndless(t, 3, out)
	j.signalRank(1, syscall.SIGKILL)
	if o := j.wait(); mpi.IsOpenMPI() {
		o.exits(t, 128+int(syscall.SIGKILL)).says(t, "rank 1 ")
	} else {
		o.exits(t, int(syscall.SIGKILL))
	}
	resumesToTheOptimum(t, 3, out)
}

func TestASilentRankIsNamed(t *testing.T) {
	t.Parallel()
	for method, rank := range map[string]int{"appg": 2, "push-pull": 0} {
		t.Run(method, func(t *testing.T) {
			t.Parallel()
			out := newOut(t)
			j := startEndless(t, 3, out, "--method", method, "--silence", "2s")
			j.signalRank(rank, syscall.SIGSTOP)
			j.await(fmt.Sprintf("warning: rank %d on ", rank))
			j.signalRank(rank, syscall.SIGCONT)
			j.interrupt(out, 1)
			outcome{stderr: j.log()}.says(t, "has been silent")
		})
	}
}

func TestADamagedTraceGetsOnePlainMessage(t *testing.T) {
	t.Parallel()
	out, shards := newOut(t), newOut(t)
	gradmesh(t, 0, runArgs(out, "--max-iters", "3")...).exits(t, 0)
	gradmesh(t, 0, "convert", "--data", smallSet, "--out", shards).exits(t, 0)
	whole, err := os.ReadFile(out)
	must(t, err)
	for name, path := range map[string]string{
		"truncated": writeFile(t, "t.h5", string(whole[:len(whole)/2])),
		"empty":     writeFile(t, "t.h5", ""),
		"foreign":   shards,
	} {
		staysAsItIs(t, path)
		o := gradmesh(t, 2, runArgs(path, "--resume")...).exits(t, exitBadInput).says(t, "gradmesh: cannot read the trace "+path)
		if strings.Contains(o.stderr, "HDF5-DIAG") {
			t.Errorf("%s: the library's error stack shows:\n%s", name, o.stderr)
		}
	}
}

// fragile is ‖x − 1‖²/2 until a file exists, and then panics.
type fragile struct{ trigger string }

func (fragile) Dim() int { return 1 }

func (f fragile) Gradient(x, grad []float64) float64 {
	if _, err := os.Stat(f.trigger); err == nil {
		panic("a user's bug")
	}
	grad[0] = x[0] - 1
	return grad[0] * grad[0] / 2
}

func TestAPanicOnOneRankEndsThemAll(t *testing.T) {
	const outKey = "GRADMESH_TEST_PANIC_OUT"
	if out := os.Getenv(outKey); out != "" {
		spec := jobs.NewSpec()
		spec.Out, spec.Tol, spec.Pace, spec.CheckpointEvery = out, 0, 5*time.Millisecond, 30*time.Millisecond
		spec.Objective = func(node, _ int) kernels.Objective { return fragile{map[int]string{1: out}[node]} }
		_, err := jobs.Run(t.Context(), mpi.Start(), spec, os.Stderr)
		t.Fatalf("the job returned: %v", err)
	}
	t.Parallel()
	out := newOut(t)
	cmd := mpitest.Command(t, 3, os.Args[0], "-test.run", "^"+t.Name()+"$")
	cmd.Env = append(cmd.Env, outKey+"="+out)
	if o := start(t, cmd)().exits(t, exitFailed).says(t, "rank 1 panicked: a user's bug"); strings.Contains(o.stdout, "returned") {
		t.Error(o.stdout)
	}
	if record := readTrace(t, out); len(record.Checkpoint) != 3 {
		t.Errorf("the trace has %d states", len(record.Checkpoint))
	}
}

func brokenMethod(method.Node) method.Method { panic("a method's bug") }

func TestAPanicOnASimulatedNodeExitsAsOnARank(t *testing.T) {
	const asChild = "GRADMESH_TEST_BROKEN_METHOD"
	if os.Getenv(asChild) != "" {
		broken, _ := method.Lookup("dsd")
		broken.Name, broken.New = "broken", brokenMethod
		method.Register(broken)
		root.SetArgs(strings.Fields("simulate --nodes 3 --method broken --data synthetic:pusd-unit"))
		os.Exit(execute())
	}
	t.Parallel()
	cmd := mpitest.Command(t, 0, os.Args[0], "-test.run", "^"+t.Name()+"$")
	cmd.Env = append(cmd.Env, asChild+"=1")
	start(t, cmd)().exits(t, exitFailed).says(t, "gradmesh: simulated node ").says(t, "panicked: a method's bug").says(t, ".brokenMethod(")
}
