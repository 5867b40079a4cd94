package kernels

import (
	"math"
	"math/rand/v2"
	"testing"
)

// table is Rows in memory.
type table struct {
	features int
	start    []int
	index    []int32
	value    []float64
	labels   []float64
	// These two are nil unless the recipe is weighted.
	weights, offsets []float64
}

func (t *table) Weight(i int) float64 {
	if t.weights == nil {
		return 1
	}
	return t.weights[i]
}

func (t *table) Offset(i int) float64 {
	if t.offsets == nil {
		return 0
	}
	return t.offsets[i]
}

func (t *table) Len() int            { return len(t.labels) }
func (t *table) Features() int       { return t.features }
func (t *table) Label(i int) float64 { return t.labels[i] }
func (t *table) Row(i int) ([]int32, []float64) {
	return t.index[t.start[i]:t.start[i+1]], t.value[t.start[i]:t.start[i+1]]
}

func (t *table) put(column int, value float64) {
	t.index, t.value = append(t.index, int32(column)), append(t.value, value)
}

func (t *table) endRow(label float64) {
	t.start, t.labels = append(t.start, len(t.index)), append(t.labels, label)
}

// A recipe describes generated rows. Their columns come in the order: first
// one-hot group, dense, other groups, scattered.
type recipe struct {
	rows, dense int
	levels      []int   // of each one-hot group; low levels are the common ones
	level       float64 // the value of a level, if not 1
	scattered   int     // columns of which a row has about perRow
	perRow      int
	loss        Loss
	classes     int
	intercept   bool
	weighted    bool // with weights of which some are 0 or 1, and offsets if the loss takes them
}

func (r recipe) config() LinearConfig {
	return LinearConfig{Loss: r.loss, Classes: r.classes, Intercept: r.intercept, Weight: 0.7 / float64(max(r.rows, 1)), Penalty: 0.01, Delta: 0.8}
}

func (r recipe) generate(random *rand.Rand) *table {
	t := &table{features: r.dense + r.scattered, start: []int{0}}
	for _, n := range r.levels {
		t.features += n
	}
	entries := r.rows * (r.dense + len(r.levels) + r.perRow)
	t.index, t.value = make([]int32, 0, entries), make([]float64, 0, entries)
	config, level := r.config(), r.level
	if level == 0 {
		level = 1
	}
	for range r.rows {
		at := 0
		oneHot := func(groups []int) {
			for _, n := range groups {
				t.put(at+int(float64(n)*random.Float64()*random.Float64()), level)
				at += n
			}
		}
		oneHot(r.levels[:min(1, len(r.levels))])
		for range r.dense {
			t.put(at, random.NormFloat64())
			at++
		}
		oneHot(r.levels[min(1, len(r.levels)):])
		// Gaps that grow with the column make early columns common, like words.
		growth := math.Log(float64(r.scattered+1)) / float64(max(r.perRow, 1))
		for j := 0; r.perRow > 0; j++ {
			if j += int(random.ExpFloat64() * growth * float64(j+8)); j >= r.scattered {
				break
			}
			t.put(at+j, random.NormFloat64())
		}
		if n := config.classes(); n > 0 {
			t.endRow(float64(random.IntN(n)))
		} else if r.loss.Counts() {
			t.endRow(math.Floor(2 * random.ExpFloat64()))
		} else {
			t.endRow(random.NormFloat64())
		}
	}
	for i := 0; r.weighted && i < r.rows; i++ {
		t.weights = append(t.weights, []float64{1, 0, random.ExpFloat64(), 30 * random.Float64()}[random.IntN(min(i+1, 4))])
	}
	if r.weighted && r.loss != Softmax {
		t.offsets = normals(random, r.rows, 0.5)
	}
	return t
}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }

func normals(random *rand.Rand, n int, scale float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = scale * random.NormFloat64()
	}
	return x
}

// failer is what testing.TB and rapid.T have in common.
type failer interface {
	Helper()
	Fatalf(string, ...any)
}

// onPath builds a Linear that runs on p, as far as p serves such rows.
func onPath(t failer, p path, rows Rows, c LinearConfig) *Linear {
	t.Helper()
	l, err := NewLinear(rows, c)
	if err != nil {
		t.Fatalf("%v", err)
	}
	l.use(p)
	return l
}

func forEachPath(t *testing.T, test func(*testing.T, path)) {
	for _, p := range availablePaths() {
		t.Run(p.String(), func(t *testing.T) { test(t, p) })
	}
}

// near compares within a tolerance relative to the largest wanted value.
func near(t failer, what string, got, want []float64, tolerance float64) {
	t.Helper()
	size := 0.0
	for _, v := range want {
		size = max(size, math.Abs(v))
	}
	for i := range want {
		if !(math.Abs(got[i]-want[i]) <= tolerance*size) {
			t.Fatalf("%s[%d] = %v, want %v (largest %v)", what, i, got[i], want[i], size)
		}
	}
}

// guarded returns a copy of values at an odd address between zones of NaN,
// which spoil any result that reads them, and a check that nothing wrote there.
func guarded(t failer, values []float64) ([]float64, func()) {
	const zone, mark = 17, 0x7ff8dead0000beef
	all := make([]float64, len(values)+2*zone)
	for i := range all {
		all[i] = math.Float64frombits(mark)
	}
	copy(all[zone:], values)
	return all[zone : zone+len(values)], func() {
		t.Helper()
		for i, v := range all {
			if (i < zone || i >= zone+len(values)) && math.Float64bits(v) != mark {
				t.Fatalf("written outside the slice, at %d of %d", i-zone, len(values))
			}
		}
	}
}
