package problem

import (
	"fmt"
	"math"

	"gradmesh/data"
	"gradmesh/jobs/internal/basis"
	"gradmesh/jobs/internal/tune"
	"gradmesh/jobs/method"
	"gradmesh/kernels"
)

// Part is one node's f_i, as a function of the problem's coordinates.
type Part struct {
	Objective kernels.Objective
	// Linear has the rows. It is nil for a program's own objective.
	Linear *kernels.Linear
}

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
func (p *Problem) Pack(h Holder, definition method.Definition) error {
	if p.Task.Objective != nil {
		return p.makeOwnParts(h)
	}
	p.sum = h.Sum
	set := basis.Data{First: h.First, Nodes: h.Nodes, Rows: p.Rows, Sum: h.Sum}
	for _, shard := range p.shards {
		set.Shards = append(set.Shards, shard)
	}
	p.shards, p.labels = nil, summarizeLabels(set, len(p.Schema.Classes), p.Family)
	if err := p.checkLabels(); err != nil {
		return err
	}
	set.MeanWeight = p.labels.meanWeight
	p.basis = basis.Choose(set, p.model(definition))
	p.penalty = basis.NewPenalty(p.basis, p.Convexity(), p.freeIntercept())

	config := p.linearConfig(float64(h.Nodes) / float64(p.Rows))
	// The kernel's own penalty is the quicker, where it is the same.
	plain := !p.basis.Changes() && (p.freeIntercept() || p.basis.Signature() == 0) && !p.streams && !p.ridgeVaries()
	if plain {
		config.Penalty = p.Convexity()
	}
	defer p.sumFloors(h) // also after a fault, as the other processes will
	for i, shard := range set.Shards {
		linear, err := kernels.NewLinear(p.basis.Rows(shard), config)
		if err != nil {
			return err
		}
		part := Part{linear, linear}
		if penalized := (basis.Penalized{Linear: linear, Penalty: p.penalty}); p.streams {
			part.Objective = streamed{penalized, p.basis.Rows(data.Stream(p.request, h.First+i)), p.Task.Intercept}
		} else if !plain {
			part.Objective = penalized
		}
		p.Parts = append(p.Parts, part)
	}
	return nil
}

// linearConfig is that of the loss alone.
func (p *Problem) linearConfig(weight float64) kernels.LinearConfig {
	return kernels.LinearConfig{
		Loss: p.Task.Loss, Classes: len(p.Schema.Classes), Intercept: p.Task.Intercept, FreeIntercept: p.freeIntercept(),
		Weight: weight, Delta: p.Task.HuberDelta,
	}
}

func (p *Problem) sumFloors(h Holder) {
	sum := []float64{0}
	for _, part := range p.Parts {
		sum[0] += part.Linear.Floor() / float64(h.Nodes)
	}
	h.Sum(sum)
	p.Floor = sum[0]
}

// Entries is about the number of non-zeros that Pack has read on all nodes.
func (p *Problem) Entries() float64 {
	if p.basis == nil {
		return 0
	}
	return p.basis.Entries * float64(p.Rows)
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
		Features: p.Schema.Features(), Intercept: t.Intercept, FreeIntercept: p.freeIntercept(),
		Penalty: p.Convexity() / p.labels.curvatureUnit(p.Family), Saturates: t.Loss.Classifies(), Bearable: math.Inf(1), KeepsAxes: t.L1 > 0,
	}
	for j, centre := range p.Schema.Center {
		m.Origin = append(m.Origin, centre/p.Schema.Scale[j])
	}
	rescales := definition.Rescalable && t.Options.Values.Precondition != "none" && t.Options.Values.Constraint() == nil
	if rescales {
		if m.Bearable = bearableOtherwise; definition.Tunable && tune.Factors(p.width()) {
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
			m.Offset, m.ShiftsOutputs = p.labels.logRate, true
		}
	case m.FreeIntercept && t.Loss.Quadratic():
		m.Offset = p.labels.mean
	case m.FreeIntercept:
		m.Offset = p.labels.median
	case rescales && math.Abs(p.labels.mean) > math.Sqrt(bearableOtherwise)*p.labels.deviation:
		m.Offset = p.labels.mean / (1 + m.Penalty/2)
	}
	return m
}
