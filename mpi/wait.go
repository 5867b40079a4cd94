package mpi

import (
	"math"
	"slices"

	"golang.org/x/sys/unix"
)

// MPI's own waits spin. Ours poll eagerly for a moment, since most waits are
// short, and then nap for a growing share of the time already waited.
const (
	eagerSeconds = 200e-6
	napShare     = 1.0 / 8
	longestNap   = 2e-3
)

func (w *World) wait(ready func() bool) { w.waitUntil(math.Inf(1), ready) }

func (w *World) waitUntil(until float64, ready func() bool) {
	if ready() {
		return
	}
	for start, now := w.Now(), w.Now(); now < until; now = w.Now() {
		if waited := now - start; waited < eagerSeconds {
			yieldCore()
		} else {
			nap(min(waited*napShare, longestNap, until-now))
		}
		if w.keepWatch(); ready() {
			return
		}
	}
}

// Sleep waits until a time. It looks at MPI only to pass a sum along.
func (w *World) Sleep(until float64) {
	const longest = 0.05
	w.doze(until, longestNap, func() bool { return !w.summing || w.TestSum() != nil })
	w.doze(until, longest, func() bool { return false })
}

// Idle waits until a time, or until a message or the total of a sum is there.
func (w *World) Idle(until float64) {
	ready := func() bool {
		return w.summing && w.TestSum() != nil || slices.ContainsFunc(w.channels, func(c *channel) bool {
			return c.tag >= firstChannelTag && w.arrived(c, anyone) >= 0
		})
	}
	if w.oversubscribed {
		w.doze(until, longestNap, ready)
	} else {
		w.waitUntil(until, ready)
	}
}

// doze is a wait that expects to be long.
func (w *World) doze(until, longest float64, ready func() bool) {
	for now := w.Now(); now < until && !ready(); now = w.Now() {
		nap(min(longest, until-now))
		w.keepWatch()
	}
}

// Yield lets another rank run, if ranks share cores. Without it one would do
// many iterations on stale messages while its neighbours wait for the core.
func (w *World) Yield() {
	if w.oversubscribed {
		yieldCore()
	}
}

func yieldCore() {
	_, _, _ = unix.RawSyscall(unix.SYS_SCHED_YIELD, 0, 0, 0) // It cannot fail.
}

// nap sleeps in the kernel: time.Sleep would pass through two more threads.
func nap(seconds float64) {
	span := unix.NsecToTimespec(int64(seconds * 1e9))
	_ = unix.Nanosleep(&span, nil) // A signal only shortens it, and callers read the clock.
}
