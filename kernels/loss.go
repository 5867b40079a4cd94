package kernels

import (
	"fmt"
	"slices"
	"strings"
)

// Loss names the cost of one row, with z the row's outputs and y its label.
type Loss string

// lossTable has a line for each loss, in the order in which they are listed.
var lossTable = []*Family{&softmaxLoss, &logisticLoss, &squaredLoss, &absoluteLoss, &huberLoss, &poissonLoss}

// simdNumber is the loss's place in simdLosses, or -1.
func simdNumber(d Family) int { return slices.Index(simdLosses(), d.simd) }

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

// Family is the loss's entry in the table, or an error if it has none.
func (l Loss) Family() (Family, error) {
	if f := l.definition(); f.name != "" {
		return f, nil
	}
	var names []string
	for _, name := range Losses() {
		names = append(names, string(name))
	}
	return Family{}, fmt.Errorf("unknown loss %q: choose from %s", l, strings.Join(names, ", "))
}

// definition is empty for a loss that is not in the table.
func (l Loss) definition() Family {
	if i := slices.IndexFunc(lossTable, func(d *Family) bool { return d.name == l }); i >= 0 {
		return *lossTable[i]
	}
	return Family{}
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

// Counts reports whether the loss takes its labels as counts: none is negative, and that of a 0 falls for ever.
func (l Loss) Counts() bool { return l.definition().labels == counts }

// Check refuses an unknown loss, and a classifier that cannot have so many classes.
func (l Loss) Check(classes int) error {
	f, err := l.Family()
	switch kind := f.labels; {
	case kind == twoClasses && classes != 2:
		return fmt.Errorf("the %s loss needs two classes, and the label has %d; use --loss %s", l, classes, DefaultLoss(classes))
	case kind == manyClasses && classes < 2:
		return fmt.Errorf("the %s loss needs at least 2 classes, not %d", l, classes)
	}
	return err
}
