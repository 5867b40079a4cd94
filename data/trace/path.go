package trace

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"gradmesh/data/internal/h5"
)

const pathGroup = "/path"

// Path is the record of fitting one task at a falling series of penalties:
// first without each fold in turn, and then to all rows.
type Path struct {
	// Over is the penalty that varies: "l1" or "l2".
	Over string `h5:"over"`
	// Folds is 0 for the path alone.
	Folds     int       `h5:"folds"`
	Penalties []float64 `h5:"penalties"`

	// HeldOutLoss is the mean loss of the held-out rows, at fold*len(Penalties)+i.
	// It is shorter while the job is unfinished. It is NaN for a fold without
	// weight, which no mean counts. Only a classifier has HeldOutAccuracy.
	HeldOutLoss     []float64 `h5:"held_out_loss"`
	HeldOutAccuracy []float64 `h5:"held_out_accuracy"`

	// Objective, NonZeros, Iterations and Ends have an entry for each fit to all
	// rows so far. NonZeros leaves out the intercepts.
	Objective  []float64 `h5:"objective"`
	NonZeros   []int64   `h5:"non_zeros"`
	Iterations []int64   `h5:"iterations"`
	// Ends says where each fit's entries end in Index and Value.
	Ends []int64 `h5:"ends"`
	// Index has the rising places in Model.Weights of a fit's non-zero weights,
	// or of a large model's largest. Value has those weights, for scaled features.
	Index []int64   `h5:"index"`
	Value []float64 `h5:"value"`

	// Status is that of every fit so far: those of the folds, then those to all rows.
	Status []string `h5:"status"`
	// Chosen is the place in Penalties of the trace's model, or -1 while unfinished.
	Chosen int `h5:"chosen"`
	// Restart is empty, or the weights from which an unfinished job's next fit starts.
	Restart []float64 `h5:"restart"`
}

// Loss is the mean held-out loss at penalty i, over the folds that have reached
// it, and its standard error. The first is NaN without a fold, the second without two.
func (p *Path) Loss(i int) (mean, standardError float64) { return p.overFolds(p.HeldOutLoss, i) }

// Accuracy is like Loss, for a classifier's held-out accuracy.
func (p *Path) Accuracy(i int) (mean, standardError float64) {
	return p.overFolds(p.HeldOutAccuracy, i)
}

// OneStandardError is the place of the largest penalty whose Loss is within a standard error of the chosen one's.
func (p *Path) OneStandardError() int {
	least, spread := p.Loss(max(0, p.Chosen))
	for place := range p.Chosen {
		if loss, _ := p.Loss(place); loss <= least+spread {
			return place
		}
	}
	return p.Chosen
}

func (p *Path) overFolds(scores []float64, i int) (mean, standardError float64) {
	var folds []float64
	for ; i < len(scores); i += len(p.Penalties) {
		if !math.IsNaN(scores[i]) {
			folds = append(folds, scores[i])
		}
	}
	if len(folds) == 0 {
		return math.NaN(), math.NaN()
	}
	mean, deviation := stat.MeanStdDev(folds, nil)
	return mean, stat.StdErr(deviation, float64(len(folds)))
}

// Weights returns the entries of Index and Value that belong to fit i to all rows.
func (p *Path) Weights(i int) (index []int64, value []float64) {
	var start int64
	if i > 0 {
		start = p.Ends[i-1]
	}
	return p.Index[start:p.Ends[i]], p.Value[start:p.Ends[i]]
}

func readPath(f *h5.File) (*Path, error) {
	if !f.Has(pathGroup) {
		return nil, nil
	}
	p := new(Path)
	return p, f.Struct(pathGroup, p)
}

func (p *Path) check(tasks []Task) error {
	count, heldOut, fits := len(p.Penalties), len(p.HeldOutLoss), len(p.Objective)
	weights := len(tasks[0].Model.Weights)
	switch {
	case len(tasks) != 1:
		return fmt.Errorf("it belongs to one task, and there are %d", len(tasks))
	case p.Over != "l1" && p.Over != "l2":
		return fmt.Errorf("it is over %q, not l1 or l2", p.Over)
	case count == 0:
		return errors.New("it has no penalty")
	case (heldOut+count-1)/count > p.Folds:
		return fmt.Errorf("there are %d held-out losses for %d folds and %d penalties", heldOut, p.Folds, count)
	case len(p.HeldOutAccuracy) != 0 && len(p.HeldOutAccuracy) != heldOut:
		return fmt.Errorf("there are %d held-out accuracies for %d losses", len(p.HeldOutAccuracy), heldOut)
	case fits > count:
		return fmt.Errorf("there are %d objectives for %d penalties", fits, count)
	case len(p.NonZeros) != fits || len(p.Iterations) != fits || len(p.Ends) != fits:
		return errors.New("objective, non_zeros, iterations and ends differ in length")
	case len(p.Status) != heldOut+fits:
		return fmt.Errorf("there are %d statuses for %d fits", len(p.Status), heldOut+fits)
	case p.Chosen < -1 || p.Chosen >= count:
		return fmt.Errorf("the chosen penalty %d is not one of the %d", p.Chosen, count)
	case len(p.Restart) != 0 && len(p.Restart) != weights:
		return fmt.Errorf("restart has %d weights, and the model %d", len(p.Restart), weights)
	}
	above := math.Inf(1)
	for i, penalty := range p.Penalties {
		if !(0 < penalty && penalty < above) {
			return fmt.Errorf("penalty %d is %g, and they must be positive, finite and falling", i, penalty)
		}
		above = penalty
	}
	return p.checkEntries(int64(weights))
}

func (p *Path) checkEntries(weights int64) error {
	mismatch := errors.New("ends, index and value do not match")
	var start int64
	for i, end := range p.Ends {
		if end < start || end > int64(len(p.Index)) {
			return mismatch
		}
		previous := int64(-1)
		for _, place := range p.Index[start:end] {
			if place <= previous || place >= weights {
				return fmt.Errorf("the index %d at penalty %d is out of order, or not one of the %d weights", place, i, weights)
			}
			previous = place
		}
		start = end
	}
	if start != int64(len(p.Index)) || len(p.Value) != len(p.Index) {
		return mismatch
	}
	return nil
}
