// Package problem turns a task's data into the nodes' objectives.
package problem

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"

	"gradmesh/data"
	"gradmesh/jobs/internal/joblog"
	"gradmesh/jobs/internal/spec"
	"gradmesh/kernels"
)

// mostWeights keeps a node's vectors within the memory of any server.
const mostWeights = 100_000_000

// Problem is one process's share of a task: one node's under MPI, all in a simulation.
type Problem struct {
	Task *spec.Task
	// Schema is nil for a program's own objective.
	Schema *data.Schema
	// Rows counts those of all nodes.
	Rows int
	// Fingerprint identifies the data and the objective.
	Fingerprint string
	// Test has the process's held-out rows, if the task has any.
	Test *data.Shard
	// Parts has an entry for each of the process's nodes, once Pack has made them.
	Parts []Part

	shards []*data.Shard
}

// Part is one node's f_i.
type Part struct {
	Objective kernels.Objective
	// Linear is nil for a program's own objective.
	Linear *kernels.Linear
}

// Source is where the rows of a process's nodes come from.
type Source struct {
	Group data.Group
	Load  func(data.Request) ([]*data.Shard, error)
	Seed  uint64
	Nodes int
}

// Load reads a task's data, and fills in the task's loss and scaling.
func Load(t *spec.Task, source Source, log *joblog.Logger) (p *Problem, err error) {
	if p = (&Problem{Task: t}); t.Objective != nil {
		return p, nil
	}
	if p.shards, err = source.Load(request(t, source)); err != nil {
		return nil, err
	}
	first := p.shards[0]
	p.Schema, p.Rows = first.Schema, first.TotalRows
	t.Loss, t.Input.Scale = cmp.Or(t.Loss, kernels.DefaultLoss(len(p.Schema.Classes))), p.Schema.Scaling
	if err := p.checkShape(); err != nil {
		return nil, err
	}
	log.Note("data: %s", first.Describe())
	for _, note := range first.Notes {
		log.Note("data: %s", note)
	}
	objective := fmt.Sprint(first.Fingerprint, " ", t.Loss, " ", t.L2, t.Intercept, t.Input.Scale, t.Options.Values.Constraint())
	p.Fingerprint = fmt.Sprintf("%x", sha256.Sum256([]byte(objective)))
	return p, p.loadTest(source.Group)
}

func request(t *spec.Task, source Source) data.Request {
	r := data.Request{Options: t.Input, Seed: source.Seed, Nodes: source.Nodes}
	switch {
	case t.Loss.Classifies():
		r.Target = data.Classes
	case t.Loss != "":
		r.Target = data.Numbers
	}
	return r
}

func (p *Problem) checkShape() error {
	features, classes := p.Schema.Features(), len(p.Schema.Classes)
	if weights := (features + 1) * max(1, classes); weights > mostWeights {
		return fmt.Errorf("%d features and %d classes make %d weights; the limit is %d", features, classes, weights, mostWeights)
	}
	if features == 0 && !p.Task.Intercept {
		return errors.New("the data has no features, and there is no intercept to fit")
	}
	return p.Task.Loss.Check(classes)
}

// loadTest comes before the solve, so that a fault in the file costs none.
func (p *Problem) loadTest(group data.Group) (err error) {
	path := p.Task.TestData
	if path == "" {
		return nil
	}
	if p.Test, err = data.LoadWith(group, path, p.Task.Input, p.Schema); err == nil && !p.Test.Labelled {
		return fmt.Errorf("%s has no labels to score against; gradmesh predict takes such a file", path)
	}
	return err
}

// Pack makes the Parts of so many nodes from the first on, and lets the shards go.
func (p *Problem) Pack(first, count, nodes int) error {
	for i := range count {
		part, err := p.pack(i, first+i, nodes)
		if err != nil {
			return err
		}
		p.Parts = append(p.Parts, part)
	}
	p.shards = nil
	return nil
}

func (p *Problem) pack(index, node, nodes int) (Part, error) {
	t := p.Task
	if t.Objective != nil {
		objective := t.Objective(node, nodes)
		if objective == nil || objective.Dim() < 1 || t.Start != nil && len(t.Start) != objective.Dim() {
			return Part{}, fmt.Errorf("node %d: the Objective needs one variable or more, and a Start as many as it has", node)
		}
		return Part{Objective: objective}, nil
	}
	linear, err := kernels.NewLinear(p.shards[index], kernels.LinearConfig{
		Loss: t.Loss, Classes: len(p.Schema.Classes), Intercept: t.Intercept,
		Weight: float64(nodes) / float64(p.Rows), Penalty: p.Penalty(),
	})
	return Part{linear, linear}, err
}

// Penalty is the curvature that the penalty adds to F.
func (p *Problem) Penalty() float64 {
	if p.Schema == nil {
		return 0
	}
	return p.Task.L2 / float64(p.Rows)
}
