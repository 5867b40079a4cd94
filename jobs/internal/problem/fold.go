package problem

import (
	"fmt"
	"math"
	"slices"

	"gradmesh/data"
	"gradmesh/jobs/internal/basis"
	"gradmesh/jobs/internal/labels"
	"gradmesh/jobs/internal/spec"
	"gradmesh/jobs/method"
	"gradmesh/kernels"
)

// AllRows stands for a fold when none is held out.
const AllRows = -1

// Fold is a problem without the rows of one fold, for all the penalties of a path.
type Fold struct {
	// Problem is at the least penalty, which its coordinates suit.
	*Problem
	path    *spec.Path
	heldOut []heldOutRows
}

type heldOutRows struct {
	*kernels.Linear
	weight float64
}

// without is a copy that lacks the rows of a fold, and those rows.
func (l Loaded) without(fold int) (rest *Loaded, heldOut []*data.Shard) {
	l.Task, l.shards = new(*l.Task), slices.Clone(l.shards)
	for i := 0; fold != AllRows && i < len(l.shards); i++ {
		training, held := l.shards[i].Fold(fold)
		l.shards[i], l.Rows, heldOut = training, training.TotalRows, append(heldOut, held)
	}
	return &l, heldOut
}

// CheckFolds refuses, before any is fitted, a fold without which the intercept has
// no optimum. All processes call it together.
func (l *Loaded) CheckFolds(path *spec.Path, h Holder) error {
	for fold := 0; fold < path.Folds && l.unpenalizedIntercept() && l.mayFallForEver(); fold++ {
		rest, _ := l.without(fold)
		if err := rest.checkLabels(labels.Summarize(rest.trainingSet(h), len(l.Schema.Classes), l.Family)); err != nil {
			return fmt.Errorf("without the rows of fold %d: %w", fold+1, err)
		}
	}
	return nil
}

// PackWithout is like Pack, but keeps the shards for the next fold.
func (l *Loaded) PackWithout(fold int, path *spec.Path, least float64, h Holder, definition method.Definition) (*Fold, error) {
	rest, heldOut := l.without(fold)
	path.SetPenalty(rest.Task, least)
	p, err := rest.pack(h, definition, path.Over == spec.OverL2)
	if err != nil {
		return nil, err
	}
	f := &Fold{Problem: p, path: path}
	for _, shard := range heldOut {
		linear, err := kernels.NewLinear(p.Basis.Rows(shard), p.linearConfig(1))
		if err != nil {
			return nil, err
		}
		weight := 0.0
		for i := range shard.Len() {
			weight += shard.Weight(i)
		}
		f.heldOut = append(f.heldOut, heldOutRows{linear, weight})
	}
	return f, nil
}

// At is the problem at one penalty. It shares the rows and the coordinates.
func (f *Fold) At(penalty float64) *Problem {
	p := *f.Problem
	p.Task = new(*p.Task)
	f.path.SetPenalty(p.Task, penalty)
	if f.path.Over == spec.OverL2 {
		p.Ridge, p.Parts = basis.NewPenalty(p.Basis, p.Convexity(), p.FreeIntercept()), slices.Clone(p.Parts)
		for i, part := range p.Parts {
			p.Parts[i].Objective = basis.Penalized{Linear: part.Linear, Penalty: p.Ridge}
		}
	}
	return &p
}

// HeldOutScores are the weighted mean loss of the fold's rows at a point, and the
// share that it classifies correctly. The first is NaN if they have no weight. All processes call it together.
func (f *Fold) HeldOutScores(x []float64, h Holder) (loss, accuracy float64) {
	const losses, weights, correct, rows = 0, 1, 2, 3
	sums, gradient := make([]float64, rows+1), make([]float64, len(x))
	for _, held := range f.heldOut {
		sums[losses] += held.Gradient(x, gradient) + held.Floor()
		sums[weights] += held.weight
		sums[correct] += float64(held.Correct(x))
		sums[rows] += float64(held.Rows())
	}
	h.Sum(sums)
	return sums[losses] / sums[weights], sums[correct] / sums[rows]
}

// L1Range is that of a path, given the gradient at the best model without
// coefficients. At its top the first one is about to leave zero. Where the rows
// could be fitted exactly it ends early, as glmnet's does.
func (f *Fold) L1Range(gradient []float64) (largest, least float64) {
	outputs := f.Outputs()
	for i, slope := range gradient[:f.Schema.Features()*outputs] {
		largest = max(largest, math.Abs(slope)*float64(f.Rows)/f.Basis.Unit(i/outputs))
	}
	if f.Rows <= f.Schema.Features() {
		return largest, largest * 1e-2
	}
	return largest, largest * 1e-4
}

// L2Range is that of a path, in powers of ten. At its top the penalty curves F far
// more than all rows do in any feature, and at its bottom far less than one row.
func (f *Fold) L2Range() (largest, least float64) {
	const above, below = 10, 1e-3
	sizes := slices.DeleteFunc(slices.Clone(f.Basis.Magnitude[:f.Schema.Features()]), func(size float64) bool { return size == 0 })
	if len(sizes) == 0 {
		return 0, 0
	}
	row := f.Labels.CurvatureUnit
	powerOfTen := func(penalty float64) float64 { return math.Pow10(int(math.Round(math.Log10(penalty)))) }
	return powerOfTen(above * row * float64(f.Rows) * math.Pow(slices.Max(sizes), 2)), powerOfTen(below * row * math.Pow(slices.Min(sizes), 2))
}
