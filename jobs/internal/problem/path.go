package problem

import (
	"fmt"
	"math"
	"slices"

	"gradmesh/jobs/internal/basis"
	"gradmesh/jobs/internal/spec"
	"gradmesh/jobs/method"
	"gradmesh/kernels"
)

// AllRows stands for a fold when none is held out.
const AllRows = -1

// PackWithout is a packed copy of a loaded problem, without the rows of a fold, for
// the penalties of a path. Its coordinates suit the least of them. All processes
// call it together.
func (p *Problem) PackWithout(fold int, path *spec.Path, least float64, h Holder, definition method.Definition) (*Problem, error) {
	packed := p.withOwnTask()
	path.SetPenalty(packed.Task, least)
	packed.path, packed.shards = path, slices.Clone(p.shards)
	heldOut := slices.Clone(p.shards)
	for i := 0; fold != AllRows && i < len(p.shards); i++ {
		packed.shards[i], heldOut[i] = p.shards[i].Fold(fold)
		packed.Rows = packed.shards[i].TotalRows
	}
	if err := packed.Pack(h, definition); err != nil || fold == AllRows {
		return packed, err
	}
	config := packed.linearConfig(1)
	for _, shard := range heldOut {
		linear, err := kernels.NewLinear(packed.basis.Rows(shard), config)
		if err != nil {
			return nil, err
		}
		weight := 0.0
		for i := range shard.Len() {
			weight += shard.Weight(i)
		}
		packed.heldOut = append(packed.heldOut, heldOutRows{linear, weight})
	}
	return packed, nil
}

// CheckFolds refuses, before any is fitted, a fold without which the intercept has
// no optimum. All processes call it together.
func (p *Problem) CheckFolds(path *spec.Path, h Holder) error {
	for fold := 0; fold < path.Folds && p.unpenalizedIntercept() && p.mayFallForEver(); fold++ {
		rest, set := *p, basis.Data{First: h.First, Nodes: h.Nodes, Sum: h.Sum}
		for _, shard := range p.shards {
			training, _ := shard.Fold(fold)
			set.Shards, set.Rows = append(set.Shards, training), training.TotalRows
		}
		rest.labels = summarizeLabels(set, len(p.Schema.Classes), p.Family)
		if err := rest.checkLabels(); err != nil {
			return fmt.Errorf("without the rows of fold %d: %w", fold+1, err)
		}
	}
	return nil
}

type heldOutRows struct {
	*kernels.Linear
	weight float64
}

func (p *Problem) withOwnTask() *Problem {
	other := *p
	other.Task = new(*p.Task)
	return &other
}

func (p *Problem) ridgeVaries() bool { return p.path != nil && p.path.Over == spec.OverL2 }

// At is the problem of PackWithout at one penalty. It shares the rows and the coordinates.
func (p *Problem) At(penalty float64) *Problem {
	next := p.withOwnTask()
	if p.path.SetPenalty(next.Task, penalty); p.ridgeVaries() {
		next.penalty, next.Parts = basis.NewPenalty(p.basis, next.Convexity(), p.freeIntercept()), slices.Clone(p.Parts)
		for i, part := range next.Parts {
			next.Parts[i].Objective = basis.Penalized{Linear: part.Linear, Penalty: next.penalty}
		}
	}
	return next
}

// HeldOutScores are the weighted mean loss of the fold's rows at a point, and the
// share that it classifies correctly. The first is NaN if they have no weight. All processes call it together.
func (p *Problem) HeldOutScores(x []float64) (loss, accuracy float64) {
	const losses, weights, correct, rows = 0, 1, 2, 3
	sums, gradient := make([]float64, rows+1), make([]float64, len(x))
	for _, held := range p.heldOut {
		sums[losses] += held.Gradient(x, gradient) + held.Floor()
		sums[weights] += held.weight
		sums[correct] += float64(held.Correct(x))
		sums[rows] += float64(held.Rows())
	}
	p.sum(sums)
	return sums[losses] / sums[weights], sums[correct] / sums[rows]
}

// L1Range is that of a path, given the gradient at the best model without
// coefficients. At its top the first one is about to leave zero. Where the rows
// could be fitted exactly it ends early, as glmnet's does.
func (p *Problem) L1Range(gradient []float64) (largest, least float64) {
	outputs := p.Outputs()
	for i, slope := range gradient[:p.Schema.Features()*outputs] {
		largest = max(largest, math.Abs(slope)*float64(p.Rows)/p.basis.Unit(i/outputs))
	}
	if p.Rows <= p.Schema.Features() {
		return largest, largest * 1e-2
	}
	return largest, largest * 1e-4
}

// L2Range is that of a path, in powers of ten. At its top the penalty curves F far
// more than all rows do in any feature, and at its bottom far less than one row.
func (p *Problem) L2Range() (largest, least float64) {
	const above, below = 10, 1e-3
	sizes := slices.DeleteFunc(slices.Clone(p.basis.Magnitude[:p.Schema.Features()]), func(size float64) bool { return size == 0 })
	if len(sizes) == 0 {
		return 0, 0
	}
	row := p.labels.curvatureUnit(p.Family)
	powerOfTen := func(penalty float64) float64 { return math.Pow10(int(math.Round(math.Log10(penalty)))) }
	return powerOfTen(above * row * float64(p.Rows) * math.Pow(slices.Max(sizes), 2)), powerOfTen(below * row * math.Pow(slices.Min(sizes), 2))
}
