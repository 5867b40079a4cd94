package mpi_test

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"gradmesh/mpi"
	"gradmesh/mpi/mpitest"
)

const raisedSlack = "5000000"

// checkThreadsSlack counts the threads that sleep late.
func checkThreadsSlack(t *testing.T, want int) {
	threads, err := os.ReadDir("/proc/self/task")
	if err != nil {
		t.Fatal(err)
	}
	raised := 0
	for _, thread := range threads {
		slack, err := os.ReadFile("/proc/" + thread.Name() + "/timerslack_ns")
		if err != nil && !os.IsNotExist(err) && !errors.Is(err, syscall.ESRCH) { // A thread may have ended.
			t.Fatal(err)
		}
		raised += strings.Count(string(slack), raisedSlack)
	}
	if raised != want {
		t.Errorf("%d threads have the raised slack, want %d", raised, want)
	}
}

// checkChildrensSlack starts a child from each of several threads.
func checkChildrensSlack(t *testing.T) {
	slacks := make(chan string)
	for range 8 {
		go func() {
			runtime.LockOSThread() // The thread ends with the goroutine, so each is another.
			slack, _ := exec.CommandContext(t.Context(), "cat", "/proc/self/timerslack_ns").Output()
			slacks <- strings.TrimSpace(string(slack))
		}()
	}
	for range 8 {
		if slack := <-slacks; slack == raisedSlack || slack == "" {
			t.Errorf("a child has the slack %q", slack)
		}
	}
}

func skipUnlessOthersSlackShows(t *testing.T) {
	if _, err := os.ReadFile(fmt.Sprintf("/proc/%d/timerslack_ns", os.Getppid())); os.IsPermission(err) {
		t.Skip("needs CAP_SYS_NICE to read another thread's timer slack")
	}
}

func TestNoThreadSleepsLateInAProgramThatIsNoRank(t *testing.T) {
	skipUnlessOthersSlackShows(t)
	checkThreadsSlack(t, 0)
}

func TestOnlyARanksMonitorThreadSleepsLate(t *testing.T) {
	skipUnlessOthersSlackShows(t)
	mpitest.Run(t, 1, func(*mpi.World, string) { checkThreadsSlack(t, 1) })
}

func TestNoChildSleepsLate(t *testing.T) {
	checkChildrensSlack(t)
	mpitest.Run(t, 1, func(*mpi.World, string) { checkChildrensSlack(t) })
}
