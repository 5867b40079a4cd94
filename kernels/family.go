package kernels

import "math"

// Family is all that the program knows of a loss. Training, predictions, scores,
// traces and reports read it, and do not ask for the loss's name.
type Family struct {
	name   Loss
	labels labelKind
	// checkLabel, unless it is nil, refuses a finite label outside the loss's domain.
	checkLabel func(label float64) error

	// LogLink says that a regression's output is the logarithm of the label's mean,
	// and not the mean itself.
	LogLink bool
	// VariancePower goes with LogLink. It is the p for which a label's variance grows
	// as its mean μ to the p, so that a row curves as μ to the 2 − p.
	VariancePower float64
	// ResidualPower is p if the loss is |z − y| to the p, and otherwise 0.
	ResidualPower int
	// DevianceFactor times a row's loss, less its least value, is its deviance. It is
	// 0 for a loss that has none.
	DevianceFactor float64
	// DefaultDelta is the usual threshold, if the loss has one, and withDelta the entry for another.
	DefaultDelta float64
	withDelta    func(delta float64) Family

	// A smooth loss has no kink, and a quadratic one the same curvature everywhere.
	smooth, quadratic bool
	// slopes returns the sum of the losses of some rows, and replaces their
	// outputs z by weight times the derivatives with respect to them.
	slopes func(z, labels []float64, weight float64) (sum float64)
	// curvature is a regression's second derivative. A classifier's follows from its probabilities.
	curvature func(z, label float64) float64
	// bound, unless it is nil, is the curvature of a parabola that lies above the
	// loss, from z to where that is least. It is for a curvature that may vanish.
	bound func(z, label float64) float64
	// steepest goes with bound. It is the most curvature on that way.
	steepest func(z, label float64) float64
	// least, unless it is nil, is where the loss is least, and its value there. The
	// functions above then take z and give losses as distances from these.
	least func(label float64) (z, value float64)
	// simd names the twin of slopes in simd_softmax.h or simd_regression.h. A loss
	// without one runs in plain Go.
	simd string
}

// OutputPerClass reports whether a model has an output for each class. Otherwise it has one.
func (f *Family) OutputPerClass() bool { return f.labels == manyClasses }

// Mean is a regression's prediction for the output z.
func (f *Family) Mean(z float64) float64 {
	if f.LogLink {
		return math.Exp(z)
	}
	return z
}

// Deviance is that of a regression's row with the output z. It is NaN if the loss
// has none, or the label is outside its domain.
func (f *Family) Deviance(z, label float64) float64 {
	if f.DevianceFactor == 0 || f.checkLabel != nil && f.checkLabel(label) != nil {
		return math.NaN()
	}
	if f.least != nil {
		best, _ := f.least(label)
		z -= best
	}
	row := []float64{z, label}
	return f.DevianceFactor * f.slopes(row[:1], row[1:], 1)
}

// labelKind is what a loss takes its labels for.
type labelKind int

const (
	numbers labelKind = iota + 1
	// counts are numbers that are not negative.
	counts
	// twoClasses share one output, the logit of the second.
	twoClasses
	// manyClasses have a logit each.
	manyClasses
)

// shape is the numbers of classes and of outputs, where the data has so many classes.
func (k labelKind) shape(given int) (classes, outputs int) {
	switch k {
	case manyClasses:
		return given, given
	case twoClasses:
		return 2, 1
	}
	return 0, 1
}
