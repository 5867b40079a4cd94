package problem

import (
	"fmt"
	"math"

	"gradmesh/data"
	"gradmesh/jobs/internal/basis"
	"gradmesh/jobs/internal/curvature"
	"gradmesh/jobs/internal/labels"
	"gradmesh/jobs/method"
	"gradmesh/kernels"
)

// Holder is a process's place among the nodes.
type Holder struct {
	// It has Count of the Nodes, from First on.
	First, Count, Nodes int
	// Sum adds the words over all processes, in place.
	Sum func(words []float64)
}

// The ratios of curvatures that methods cope with, in the coordinates of the data.
const (
	// bearableFactored leaves a Cholesky factor four digits beyond what it must resolve.
	bearableFactored = 1e7
	// bearableOtherwise costs a method that factors nothing some dozens of iterations.
	bearableOtherwise = 1e3
)

// Pack chooses the coordinates, makes the Parts, and lets the shards go. All
// processes call it together.
func (l *Loaded) Pack(h Holder, definition method.Definition) (*Problem, error) {
	return l.pack(h, definition, false)
}

func (l *Loaded) pack(h Holder, definition method.Definition, ridgeVaries bool) (*Problem, error) {
	p := &Problem{Form: l.Form, Test: l.test}
	if p.Task.Objective != nil {
		return p, p.makeOwnParts(h)
	}
	set := l.trainingSet(h)
	l.shards, p.Labels = nil, labels.Summarize(set, len(p.Schema.Classes), p.Family)
	if err := p.checkLabels(p.Labels); err != nil {
		return nil, err
	}
	set.MeanWeight = p.Labels.MeanWeight
	p.Basis = basis.Choose(set, p.model(definition))
	p.Ridge = basis.NewPenalty(p.Basis, p.Convexity(), p.FreeIntercept())

	config := p.linearConfig(float64(h.Nodes) / float64(p.Rows))
	// The kernel's own penalty is the quicker, where it is the same.
	plain := !p.Basis.Changes() && (p.FreeIntercept() || p.Basis.Signature() == 0) && !l.streams && !ridgeVaries
	if plain {
		config.Penalty = p.Convexity()
	}
	defer p.sumFloors(h) // also after a fault, as the other processes will
	for i, shard := range set.Shards {
		linear, err := kernels.NewLinear(p.Basis.Rows(shard), config)
		if err != nil {
			return nil, err
		}
		part := Part{linear, linear}
		if penalized := (basis.Penalized{Linear: linear, Penalty: p.Ridge}); l.streams {
			part.Objective = streamed{penalized, p.Basis.Rows(data.Stream(l.request, h.First+i)), p.Task.Intercept}
		} else if !plain {
			part.Objective = penalized
		}
		p.Parts = append(p.Parts, part)
	}
	return p, nil
}

func (l *Loaded) trainingSet(h Holder) basis.Data {
	set := basis.Data{First: h.First, Nodes: h.Nodes, Rows: l.Rows, Sum: h.Sum}
	for _, shard := range l.shards {
		set.Shards = append(set.Shards, shard)
	}
	return set
}

func (p *Problem) sumFloors(h Holder) {
	sum := []float64{0}
	for _, part := range p.Parts {
		sum[0] += part.Linear.Floor() / float64(h.Nodes)
	}
	h.Sum(sum)
	p.Floor = sum[0]
}

func (p *Problem) makeOwnParts(h Holder) error {
	for node := h.First; node < h.First+h.Count; node++ {
		objective := p.Task.Objective(node, h.Nodes)
		if start := p.Task.Start; objective == nil || objective.Dim() < 1 || start != nil && len(start) != objective.Dim() {
			return fmt.Errorf("node %d: the Objective needs one variable or more, and a Start as many as it has", node)
		}
		p.Parts = append(p.Parts, Part{Objective: objective})
	}
	return nil
}

func (p *Problem) model(definition method.Definition) basis.Model {
	t := p.Task
	m := basis.Model{
		Features: p.Schema.Features(), Intercept: t.Intercept, FreeIntercept: p.FreeIntercept(),
		Penalty: p.Convexity() / p.Labels.CurvatureUnit, Saturates: t.Loss.Classifies(), Bearable: math.Inf(1), KeepsAxes: t.L1 > 0,
	}
	for j, centre := range p.Schema.Center {
		m.Origin = append(m.Origin, centre/p.Schema.Scale[j])
	}
	rescales := definition.Rescalable && t.Options.Values.Precondition != "none" && t.Options.Values.Constraint() == nil
	if rescales {
		if m.Bearable = bearableOtherwise; definition.Tunable && !curvature.IsWide(p.width()) {
			m.Bearable = bearableFactored
		}
	}
	// A regression starts from the best constant model. A penalized intercept
	// starts from zero, as in the papers, unless the labels' offset is unbearable.
	switch {
	case t.Loss.Classifies() || !t.Intercept:
	case p.Family.LogLink:
		// From zero, the first step towards large labels would overflow.
		if m.FreeIntercept || p.Constraint() == nil {
			m.Offset, m.ShiftsOutputs = p.Labels.LogRate, true
		}
	case m.FreeIntercept && t.Loss.Quadratic():
		m.Offset = p.Labels.Mean
	case m.FreeIntercept:
		m.Offset = p.Labels.Median
	case rescales && math.Abs(p.Labels.Mean) > math.Sqrt(bearableOtherwise)*p.Labels.Deviation:
		m.Offset = p.Labels.Mean / (1 + m.Penalty/2)
	}
	return m
}
