package kernels

import (
	"fmt"
	"slices"
	"strings"
)

// Loss names the cost of one row, with z the row's outputs and y its label.
type Loss string

// lossTable has a line for each loss, in the order in which they are listed.
var lossTable = []*lossDefinition{&softmaxLoss, &logisticLoss, &squaredLoss, &absoluteLoss}

// labelKind is what a loss takes its labels for.
type labelKind int

const (
	numbers labelKind = iota + 1
	// twoClasses share one output, the logit of the second.
	twoClasses
	// manyClasses have a logit each.
	manyClasses
)

// lossDefinition is all that the program knows of a loss.
type lossDefinition struct {
	name   Loss
	labels labelKind
	// A smooth loss has a Lipschitz gradient, and a quadratic one the same curvature everywhere.
	smooth, quadratic bool
	// slopes returns the sum of the losses of some rows, and replaces their
	// outputs z by weight times the derivatives with respect to them.
	slopes func(z, labels []float64, weight float64) (sum float64)
	// curvature is a regression's second derivative. A classifier's follows from its probabilities.
	curvature func(z, label float64) float64
	// simd names the twin of slopes in simd_softmax.h or simd_regression.h. A loss
	// without one runs in plain Go.
	simd string
}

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

// Smooth reports whether the loss has a Lipschitz gradient.
func (l Loss) Smooth() bool { return l.definition().smooth }

// Quadratic reports whether the loss has the same curvature everywhere.
func (l Loss) Quadratic() bool { return l.definition().quadratic }

// Classifies reports whether the loss takes labels as class numbers.
func (l Loss) Classifies() bool {
	kind := l.definition().labels
	return kind == twoClasses || kind == manyClasses
}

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
