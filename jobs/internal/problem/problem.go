// Package problem turns a task's data into the nodes' objectives.
package problem

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"gradmesh/data"
	"gradmesh/jobs/internal/basis"
	"gradmesh/jobs/internal/record"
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
	// Family is that of the task's loss, if it has one.
	Family kernels.Family
	// Rows counts those of all nodes.
	Rows int
	// Floor is the constant of F that the Parts leave out. It is known once they are made.
	Floor float64
	// Fingerprint identifies the data and the objective.
	Fingerprint string
	// Test has the process's held-out rows, if the task has any.
	Test *data.Shard
	// Notes say what was understood of the data, and Warnings what is doubtful.
	Notes, Warnings []string
	// Parts has an entry for each of the process's nodes, once Pack has made them.
	Parts []Part

	request data.Request
	shards  []*data.Shard
	// streams says that the shards only stand in for endless rows.
	streams bool
	// These describe a linear model, once it is packed.
	labels  labels
	basis   *basis.Basis
	penalty *basis.Penalty
	// path and heldOut are those of PackWithout.
	path    *spec.Path
	heldOut []heldOutRows
	// sum is the Holder's.
	sum func(words []float64)
}

// Source is where the rows of a process's nodes come from.
type Source struct {
	Group data.Group
	Load  func(data.Request) ([]*data.Shard, error)
	Seed  uint64
	Nodes int
	// Path is nil for a single fit, and Resumed for a fresh start.
	Path    *spec.Path
	Resumed *record.Objective
}

// Load reads a task's data, and fills in the defaults that depend on it.
func Load(t *spec.Task, source Source) (p *Problem, err error) {
	if p = (&Problem{Task: t}); t.Objective != nil {
		return p, nil
	}
	p.request = request(t, source)
	p.streams = data.Stream(p.request, 0) != nil
	if p.streams && t.Loss != "" && t.Loss != kernels.Squared {
		return nil, fmt.Errorf("%s takes only the squared loss, not %s; give a number of rows in the place of stream", t.Input.Data, t.Loss)
	}
	if p.shards, err = source.Load(p.request); err != nil {
		return nil, err
	}
	first := p.shards[0]
	p.Schema, p.Rows = first.Schema, first.TotalRows
	t.Loss, t.Input.Scale = cmp.Or(t.Loss, kernels.DefaultLoss(len(p.Schema.Classes))), p.Schema.Scaling
	if p.Family, err = t.Loss.Family(); err != nil {
		return nil, err
	}
	if err := p.checkShape(); err != nil {
		return nil, err
	}
	if t.PenalizeIntercept == nil {
		if t.PenalizeIntercept = new(t.Loss.Classifies()); source.Resumed != nil {
			t.PenalizeIntercept = &source.Resumed.PenalizeIntercept
		}
	}
	p.Notes = []string{first.Describe()}
	if p.takeNotes(first, ""); p.streams {
		p.Notes = append(p.Notes, "those rows stand in for the population, whose loss they have; a batch draws fresh ones")
	}
	objective := fmt.Sprint(first.Fingerprint, " ", t.Loss, " ", t.L2, t.Intercept, t.Input.Scale, t.Options.Values.Constraint())
	if p.freeIntercept() {
		objective += " free intercept"
	}
	if t.L1 > 0 {
		objective += fmt.Sprint(" l1 ", t.L1)
	}
	if p.Family.DefaultDelta > 0 {
		t.HuberDelta = cmp.Or(t.HuberDelta, p.Family.DefaultDelta)
		objective += fmt.Sprint(" delta ", t.HuberDelta)
	}
	if source.Path != nil {
		objective += fmt.Sprint(" path ", *source.Path, source.Seed)
	}
	p.Fingerprint = fmt.Sprintf("%x", sha256.Sum256([]byte(objective)))
	return p, p.loadTest(source.Group)
}

func (p *Problem) takeNotes(shard *data.Shard, prefix string) {
	for _, note := range shard.Notes {
		if slices.Contains(shard.Warnings, note) {
			p.Warnings = append(p.Warnings, prefix+note)
		} else if prefix == "" {
			p.Notes = append(p.Notes, note)
		}
	}
}

func request(t *spec.Task, source Source) data.Request {
	r := data.Request{Options: t.Input, Seed: source.Seed, Nodes: source.Nodes, Uncentred: !t.Intercept, Counts: t.Loss.Counts(), ClassWeight: t.ClassWeight}
	if source.Path != nil {
		r.Folds = source.Path.Folds
	}
	if source.Resumed != nil {
		r.Resumed = source.Resumed.Schema
	}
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
	if p.Family.OutputPerClass() && p.Schema.HasOffset() {
		return errors.New("an offset would move all logits of a softmax alike; leave out --offset, or choose a --loss with one output, such as poisson for counts")
	}
	return p.Task.Loss.Check(classes)
}

// loadTest comes before the solve, so that a fault in the file costs none.
func (p *Problem) loadTest(group data.Group) (err error) {
	path := p.Task.TestData
	if path == "" {
		return nil
	}
	options := p.Task.Input
	options.Labels = p.Task.TestLabels
	if p.Test, err = data.LoadWith(group, path, options, p.Schema); err != nil {
		return err
	}
	if !p.Test.Labelled {
		return fmt.Errorf("%s has no labels to score against; name their file with --test-labels, or use gradmesh predict", path)
	}
	p.takeNotes(p.Test, "test data: ")
	return nil
}
