package memory

import (
	"math"
	"runtime/debug"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// OfHost is the host's memory, or less if a container or Slurm has set a limit.
func OfHost() Size {
	least := math.Inf(1)
	for _, provider := range []memlimit.Provider{memlimit.FromSystem, memlimit.FromCgroup} {
		if bytes, err := provider(); err == nil && bytes > 0 {
			least = min(least, float64(bytes))
		}
	}
	return Size(least)
}

// Held is what Go has in use now.
func Held() Size { return heapClass("objects") }

// Confine has Go collect its garbage, and give freed pages back, before it holds more than a size.
// A lower limit, as from GOMEMLIMIT, stands.
func Confine(heap Size) (release func()) {
	before := debug.SetMemoryLimit(-1)
	if heap < Size(before) {
		debug.SetMemoryLimit(int64(heap))
	}
	return func() { debug.SetMemoryLimit(before) }
}
