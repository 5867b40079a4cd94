package memory

import (
	"fmt"
	"math"
	"os"
	"regexp"
	"runtime/metrics"
	"strconv"

	"golang.org/x/sys/unix"
)

// blasBuffer is what OpenBLAS maps at its first call, though it touches little of it.
const blasBuffer = 135 * megabyte

// ProcessLimit is one that the system holds each process to, whatever the host has free.
type ProcessLimit struct {
	name string
	size Size
	// Room is what it leaves for a job. It is infinite if no limit is set.
	Room Size
}

func (l ProcessLimit) String() string { return fmt.Sprintf("%s is %v", l.name, l.size) }

// OfProcess is the limit that leaves the least room. Go's heap counts as room,
// since the job's rows are in it and its free parts are used again.
func OfProcess() ProcessLimit {
	tightest := ProcessLimit{Room: Size(math.Inf(1))}
	for _, kind := range []struct {
		resource    int
		name, usage string
	}{
		{unix.RLIMIT_AS, "the limit on a process's address space (ulimit -v)", "VmSize"},
		{unix.RLIMIT_DATA, "the limit on a process's data (ulimit -d)", "VmData"},
	} {
		var limit unix.Rlimit
		if unix.Getrlimit(kind.resource, &limit) != nil || limit.Cur == unix.RLIM_INFINITY {
			continue
		}
		size := Size(limit.Cur)
		if room := max(0, size-blasBuffer-max(0, mapped(kind.usage)-mappedHeap())); room < tightest.Room {
			tightest = ProcessLimit{kind.name, size, room}
		}
	}
	return tightest
}

// mapped is a size in the process's status, or 0 if the system does not tell it.
func mapped(name string) Size {
	status, _ := os.ReadFile("/proc/self/status")
	line := regexp.MustCompile(name + `:\s*(\d+) kB`).FindSubmatch(status)
	if line == nil {
		return 0
	}
	kibibytes, _ := strconv.ParseFloat(string(line[1]), 64)
	return Size(1024 * kibibytes)
}

func mappedHeap() (size Size) {
	for _, class := range []string{"objects", "unused", "free", "released"} {
		size += heapClass(class)
	}
	return size
}

func heapClass(class string) Size {
	sample := []metrics.Sample{{Name: "/memory/classes/heap/" + class + ":bytes"}}
	metrics.Read(sample)
	return Size(sample[0].Value.Uint64())
}
