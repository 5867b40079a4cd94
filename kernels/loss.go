package kernels

import (
	"fmt"
	"slices"
	"strings"
)

// Loss names the cost of one row, with z the row's outputs and y its label.
type Loss string

// lossTable has a line for each loss, in the order in which they are listed.
var lossTable = []*lossDefinition{&softmaxLoss, &logisticLoss, &squaredLoss, &absoluteLoss, &huberLoss, &poissonLoss}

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

// lossDefinition is all that the program knows of a loss.
type lossDefinition struct {
	name   Loss
	labels labelKind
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
	// withDelta is the definition for a threshold, if the loss has one.
	withDelta func(delta float64) lossDefinition
	// simd names the twin of slopes in simd_softmax.h or simd_regression.h. A loss
	// without one runs in plain Go.
	simd string
}

// simdNumber is the loss's place in simdLosses, or -1.
func simdNumber(d lossDefinition) int { return slices.Index(simdLosses(), d.simd) }

// Losses lists the losses.
func Losses() (names []Loss) {
	for _, d := range lossTable {
		names = append(names, d.name)
	}
	return names
}

// DefaultLoss is the usual loss for so many classes, or for numbers if that is 0.
func DefaultLoss(classes int) Loss {
	switch classes {
	case 0:
		return Squared
	case 2:
		return Logistic
	}
	return Softmax
}

// definition is empty for a loss that is not in the table.
func (l Loss) definition() lossDefinition {
	if i := slices.IndexFunc(lossTable, func(d *lossDefinition) bool { return d.name == l }); i >= 0 {
		return *lossTable[i]
	}
	return lossDefinition{}
}

// Smooth reports whether the loss has no kink, so that its gradient is Lipschitz on any bounded set.
func (l Loss) Smooth() bool { return l.definition().smooth }

// Quadratic reports whether the loss has the same curvature everywhere.
func (l Loss) Quadratic() bool { return l.definition().quadratic }

// Bounded reports a regression whose curvature may say nothing of the way ahead, as
// it vanishes in places. Each row then has a bound of it, which holds up to the row's own optimum.
func (l Loss) Bounded() bool { return l.definition().bound != nil }

// Classifies reports whether the loss takes labels as class numbers.
func (l Loss) Classifies() bool {
	kind := l.definition().labels
	return kind == twoClasses || kind == manyClasses
}

// Counts reports whether the loss takes its labels as counts, and its output as the logarithm of their mean.
func (l Loss) Counts() bool { return l.definition().labels == counts }

// Check refuses an unknown loss, and a classifier that cannot have so many classes.
func (l Loss) Check(classes int) error {
	switch kind := l.definition().labels; {
	case kind == 0:
		var names []string
		for _, name := range Losses() {
			names = append(names, string(name))
		}
		return fmt.Errorf("unknown loss %q: choose from %s", l, strings.Join(names, ", "))
	case kind == twoClasses && classes != 2:
		return fmt.Errorf("the %s loss needs two classes, and the label has %d; use --loss %s", l, classes, DefaultLoss(classes))
	case kind == manyClasses && classes < 2:
		return fmt.Errorf("the %s loss needs at least 2 classes, not %d", l, classes)
	}
	return nil
}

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
