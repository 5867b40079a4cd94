package kernels

import (
	"fmt"
	"math"
)

// LinearConfig describes f(W) = Weight·Σ loss(row; W) + Penalty/2·‖W‖². The
// losses of [WeightedRows] are multiplied by their own weights too.
type LinearConfig struct {
	Loss Loss
	// Classes is the number of outputs of Softmax. The other losses have one.
	Classes int
	// Intercept adds a last feature that is 1 in every row.
	Intercept bool
	// FreeIntercept leaves that feature out of the penalty.
	FreeIntercept   bool
	Weight, Penalty float64
	// Delta is the threshold of Huber.
	Delta float64
}

func (c *LinearConfig) check() error {
	if !(c.Weight >= 0 && c.Penalty >= 0) || math.IsInf(c.Weight+c.Penalty, 0) {
		return fmt.Errorf("the weight %v and the penalty %v must be finite and not negative", c.Weight, c.Penalty)
	}
	if c.Loss.definition().withDelta != nil && (!(c.Delta > 0) || math.IsInf(c.Delta, 0)) {
		return fmt.Errorf("the %s loss needs a finite delta above 0, not %v", c.Loss, c.Delta)
	}
	return c.Loss.Check(c.classes())
}

// classes is the number of classes, or 0 in a regression.
func (c *LinearConfig) classes() int {
	classes, _ := c.Loss.definition().labels.shape(c.Classes)
	return classes
}

// Linear is the objective of a linear model on one shard. W has a row for
// each feature, the intercept last, and a column for each output; x holds it
// by rows. Methods panic on slices of the wrong length. A Linear is not safe
// for concurrent use.
type Linear struct {
	config           LinearConfig
	loss             Family
	simdLoss         int // its place in simdLosses, or -1
	rows, width      int
	classes, outputs int
	path             path
	rowWork          float64
	shard            shard
	z                []float64 // outputs of the rows in work, on the Go paths
	samples          []sample
}

const (
	// Below smallWork, plain Go has finished before a call into C has begun.
	smallWork = 300
	// exponentialWork prices one class's share of a softmax in multiply-adds.
	exponentialWork = 24
)

// NewLinear packs its own copy of rows.
func NewLinear(rows Rows, c LinearConfig) (*Linear, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	l := &Linear{config: c, rows: rows.Len(), width: rows.Features(), loss: c.Loss.definition()}
	if l.loss.withDelta != nil {
		l.loss = l.loss.withDelta(c.Delta)
	}
	l.classes, l.outputs = l.loss.labels.shape(c.Classes)
	l.simdLoss = simdNumber(l.loss)
	if c.Intercept {
		l.width++
	}
	p, err := choosePath()
	if err != nil {
		return nil, err
	}
	if l.shard, err = pack(rows, c); err != nil {
		return nil, err
	}
	l.rowWork = 2*l.rowEntries()*float64(l.outputs) + float64(exponentialWork*l.classes)
	if l.loss.LogLink {
		l.rowWork += exponentialWork
	}
	l.use(p)
	return l, nil
}

func (l *Linear) use(p path) {
	l.path = p
	if p.simd() && l.simdLoss < 0 {
		l.path = openBLAS
	}
	if l.path == openBLAS && !l.shard.byRows {
		l.path = portable
	}
}

// rowEntries is the mean number of stored entries that a row has to itself,
// and one more for its pattern.
func (l *Linear) rowEntries() float64 {
	return float64(len(l.shard.columns)+1) + float64(len(l.shard.own.index))/float64(max(l.rows, 1))
}

// Dim is the number of entries of W.
func (l *Linear) Dim() int { return l.width * l.outputs }

// penalized is the number of W's first entries that the penalty covers.
func (l *Linear) penalized() int {
	if l.config.Intercept && l.config.FreeIntercept {
		return l.Dim() - l.outputs
	}
	return l.Dim()
}

// Rows is the number of rows in the shard.
func (l *Linear) Rows() int { return l.rows }

// Outputs is the number of columns of W.
func (l *Linear) Outputs() int { return l.outputs }

// Headroom is how many times steeper than at the origin the loss may curve. The
// softmax is flattest there: its curvature is 1/classes, and up to ½ elsewhere.
func (l *Linear) Headroom() float64 { return max(1, float64(l.classes)/2) }

// Floor is the constant that every value leaves out of f. It is the rows' least losses, as of [Poisson].
func (l *Linear) Floor() float64 { return l.config.Weight * l.shard.floor }

// Path names the code that Gradient runs: avx512, avx2, neon, openblas or portable.
func (l *Linear) Path() string {
	if l.small(l.rows) {
		return portable.String()
	}
	return l.path.String()
}

// Work is the rough number of multiply-adds in one Gradient. It is the same on every path.
func (l *Linear) Work() float64 { return float64(l.rows)*l.rowWork + float64(l.Dim()) }

// small reports whether plain Go is the fastest for so many rows. One row
// cannot fill the lanes, but the penalty of a large model can.
func (l *Linear) small(rows int) bool {
	dim := float64(l.Dim())
	return float64(rows)*l.rowWork+dim < smallWork || rows == 1 && dim < block*l.rowWork
}

// A sweep names the tiles first, first+step, … and the factors of their objective.
type sweep struct {
	first, step     int
	weight, penalty float64
}

// A task is what a SIMD pass computes, in the order of simd.h.
type task int

const (
	gradientTask task = iota
	correctTask
	probabilityTask
)

// Gradient overwrites grad with a (sub)gradient at x and returns f(x).
func (l *Linear) Gradient(x, grad []float64) float64 {
	return l.gradient(sweep{0, 1, l.config.Weight, l.config.Penalty}, x, grad)
}

// Parts returns into how many parts, n at most and 1 at least, the rows can be cut.
func (l *Linear) Parts(n int) int { return max(1, min(n, len(l.shard.tiles))) }

// PartGradient is Gradient on one part of the rows, with 1/parts of the
// penalty, so that the parts add up to Gradient. Tiles of rows are dealt to
// the parts in turn, which makes them alike even if the rows are sorted.
func (l *Linear) PartGradient(part, parts int, x, grad []float64) float64 {
	if part < 0 || part >= parts {
		panic(fmt.Sprintf("kernels: part %d of %d", part, parts))
	}
	return l.gradient(sweep{part, parts, l.config.Weight, l.config.Penalty / float64(parts)}, x, grad)
}

func (l *Linear) gradient(over sweep, x, grad []float64) float64 {
	checkLength(x, l.Dim())
	checkLength(grad, l.Dim())
	if l.path == portable || l.small(l.rows) {
		return l.portableGradient(over, x, grad)
	}
	w := borrow()
	defer w.release()
	return l.fastGradient(&l.shard, over, x, grad, w)
}

func (l *Linear) fastGradient(s *shard, over sweep, x, grad []float64, w *workspace) float64 {
	if l.path == openBLAS {
		return l.blasGradient(s, over, x, grad, w)
	}
	return l.simdPass(gradientTask, s, over, x, grad, w)
}

// BatchGradient is Gradient on the given rows, which may repeat, weighted so
// that it is unbiased when they are drawn uniformly. No rows give the penalty.
func (l *Linear) BatchGradient(x, grad []float64, rows []int) float64 {
	checkLength(x, l.Dim())
	checkLength(grad, l.Dim())
	for _, row := range rows {
		if row < 0 || row >= l.rows {
			panic(fmt.Sprintf("kernels: row %d of %d", row, l.rows))
		}
	}
	s := &l.shard
	over := sweep{0, 1, l.config.Weight * float64(l.rows) / float64(max(len(rows), 1)), l.config.Penalty}
	if l.path == portable || l.small(len(rows)) {
		return l.portableBatch(over, x, grad, rows)
	}
	w := borrow()
	defer w.release()
	w.slots = w.slots[:0]
	for _, row := range rows {
		w.slots = append(w.slots, int32(s.slot(row)))
	}
	w.gathered.shape(s.columns, s.byRows, min(s.tileRows, gatherRows))
	return l.fastGradient(w.gather(s, w.slots, s.slotOf != nil), over, x, grad, w)
}

// Correct counts the rows that x classifies correctly, whatever their weights; a
// tie goes to the first class. It is 0 in a regression.
func (l *Linear) Correct(x []float64) int {
	checkLength(x, l.Dim())
	switch {
	case l.classes == 0:
		return 0
	case !l.path.simd():
		return l.portableCorrect(x)
	}
	w := borrow()
	defer w.release()
	return int(l.simdPass(correctTask, &l.shard, sweep{step: 1}, x, nil, w))
}

// checkLength stands between a caller's mistake and C.
func checkLength(s []float64, want int) {
	if len(s) != want {
		panic(lengthError{len(s), want})
	}
}

type lengthError struct{ got, want int }

func (e lengthError) Error() string {
	return fmt.Sprintf("kernels: a slice has %d numbers, not %d", e.got, e.want)
}
