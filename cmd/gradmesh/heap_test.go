package main

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"testing"
	"time"
)

func TestOnlyALargeHeapIsKeptTight(t *testing.T) {
	t.Setenv("GOGC", "")
	usual := debug.SetGCPercent(tightPercent)
	t.Cleanup(func() { debug.SetGCPercent(usual) })
	await := func(tight bool) {
		percent := []metrics.Sample{{Name: "/gc/gogc:percent"}}
		for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(time.Millisecond) {
			runtime.GC()
			metrics.Read(percent)
			if (percent[0].Value.Uint64() == tightPercent) == tight {
				return
			}
		}
		t.Fatalf("garbage may still grow to %d%%", percent[0].Value.Uint64())
	}
	keepHeapTight(t.Context())
	await(false)
	large := make([]byte, 128<<20)
	await(true)
	runtime.KeepAlive(large)
	await(false)
}
