package kernels

import (
	"math"
	"runtime"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// Generated rows with the shapes of well-known sets.
var shapes = []struct {
	name string
	recipe
}{
	{"covertype", recipe{rows: 581_012, dense: 10, levels: []int{4, 40}, loss: Softmax, classes: 7, intercept: true}},
	{"covertype-24th", recipe{rows: 24_209, dense: 10, levels: []int{4, 40}, loss: Softmax, classes: 7, intercept: true}},
	{"weighted-24th", recipe{rows: 24_209, dense: 10, levels: []int{4, 40}, loss: Softmax, classes: 7, intercept: true, weighted: true}},
	{"covertype-binary", recipe{rows: 581_012, dense: 10, levels: []int{4, 40}, loss: Logistic, intercept: true}},
	{"covertype-dense", recipe{rows: 581_012, dense: 54, loss: Softmax, classes: 7, intercept: true}},
	{"fashion", recipe{rows: 60_000, dense: 784, loss: Softmax, classes: 10, intercept: true}},
	{"many-classes", recipe{rows: 10_000, dense: 512, loss: Softmax, classes: 200, intercept: true}},
	{"a9a", recipe{rows: 32_561, levels: []int{5, 8, 5, 16, 5, 7, 14, 6, 5, 2, 2, 2, 5, 41}, loss: Logistic, intercept: true}},
	{"news20", recipe{rows: 15_935, scattered: 62_061, perRow: 100, loss: Softmax, classes: 20, intercept: true}},
	{"squared", recipe{rows: 100_000, dense: 20, loss: Squared}},
	{"huber", recipe{rows: 100_000, dense: 20, loss: Huber}},
	{"poisson", recipe{rows: 100_000, dense: 20, loss: Poisson}},
	{"tiny-squared", recipe{rows: 20, dense: 3, loss: Squared}},
	{"tiny-absolute", recipe{rows: 20, dense: 3, loss: Absolute}},
}

// benchmark times a call on every shape, on the path that GRADMESH_KERNEL
// names. A nil call skips the shape.
func benchmark(b *testing.B, prepare func(l *Linear, rows Rows, x, out []float64) func()) {
	for _, shape := range shapes {
		b.Run(shape.name, func(b *testing.B) {
			rows := shape.generate(seeded(1))
			l, err := NewLinear(rows, shape.config())
			if err != nil {
				b.Fatal(err)
			}
			call := prepare(l, rows, normals(seeded(2), l.Dim(), 0.1), make([]float64, l.Dim()))
			if call == nil {
				b.Skip("not meant for this shape")
			}
			for b.Loop() {
				call()
			}
			b.ReportMetric(fastest(b, call), "best-ns/op")
		})
	}
}

// fastest returns the least CPU time of some short runs, which a busy machine
// bends less than the mean.
func fastest(b *testing.B, call func()) float64 {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	now := func() float64 {
		var t unix.Timespec
		if err := unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &t); err != nil {
			b.Fatal(err)
		}
		return float64(t.Nano())
	}
	best, repeats := math.Inf(1), 1+int(time.Millisecond*time.Duration(b.N)/(b.Elapsed()+1))
	for round, begin := 0, now(); round < 3 || now()-begin < 1e8; round++ {
		start := now()
		for range repeats {
			call()
		}
		best = min(best, (now()-start)/float64(repeats))
	}
	return best
}

func BenchmarkGradient(b *testing.B) {
	benchmark(b, func(l *Linear, _ Rows, x, grad []float64) func() { return func() { l.Gradient(x, grad) } })
}

func benchmarkBatch(b *testing.B, size int) {
	benchmark(b, func(l *Linear, _ Rows, x, grad []float64) func() {
		random, batch := seeded(3), make([]int, size)
		return func() {
			for i := range batch {
				batch[i] = random.IntN(l.Rows())
			}
			l.BatchGradient(x, grad, batch)
		}
	})
}

func BenchmarkBatchOf1(b *testing.B)  { benchmarkBatch(b, 1) }
func BenchmarkBatchOf64(b *testing.B) { benchmarkBatch(b, 64) }

func BenchmarkHessian(b *testing.B) {
	benchmark(b, func(l *Linear, _ Rows, x, _ []float64) func() {
		if l.Dim() > 1200 {
			return nil
		}
		out := make([]float64, triangle(l.Dim()))
		return func() { l.Hessian(x, 30_000, out) }
	})
}

func BenchmarkKronecker(b *testing.B) {
	benchmark(b, func(l *Linear, _ Rows, x, _ []float64) func() {
		if l.width > 1200 {
			return nil
		}
		gram, classes := make([]float64, triangle(l.width)), make([]float64, l.outputs*l.outputs)
		return func() { l.Kronecker(x, 10_000, gram, classes) }
	})
}

func BenchmarkHessianDiagonal(b *testing.B) {
	benchmark(b, func(l *Linear, _ Rows, x, out []float64) func() { return func() { l.HessianDiagonal(x, out) } })
}

func BenchmarkSample(b *testing.B) {
	benchmark(b, func(l *Linear, _ Rows, _, _ []float64) func() {
		return func() {
			l.samples = nil
			l.sample(l.Rows()/20 + 1)
		}
	})
}

func BenchmarkNewLinear(b *testing.B) {
	benchmark(b, func(l *Linear, rows Rows, _, _ []float64) func() {
		return func() { onPath(b, l.path, rows, l.config) }
	})
}
