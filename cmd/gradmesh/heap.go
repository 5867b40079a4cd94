package main

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// Garbage may grow to so many bytes, or to tightPercent of a heap for which that is more.
const garbageBytes, tightPercent = 4 << 20, 10

// keepHeapTight collects a large heap's garbage early, until ctx ends. Such a heap is
// vectors without pointers, which cost the collector little, and memory is scarce on a
// full host. A small one would be collected all the time.
func keepHeapTight(ctx context.Context) {
	if os.Getenv("GOGC") != "" || ctx.Err() != nil {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(max(tightPercent, int(100*garbageBytes/max(garbageBytes, live[0].Value.Uint64()))))
	// The next collection frees this, and so calls again.
	runtime.AddCleanup(new(*byte), keepHeapTight, ctx)
}
