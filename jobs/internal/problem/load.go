package problem

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"gradmesh/data"
	"gradmesh/jobs/internal/record"
	"gradmesh/jobs/internal/spec"
	"gradmesh/kernels"
)

// mostWeights keeps a node's vectors within the memory of any server.
const mostWeights = 100_000_000

// Loaded is a task's rows, as one process has read them.
type Loaded struct {
	Form
	// Notes say what was understood of the data, and Warnings what is doubtful.
	Notes, Warnings []string

	request data.Request
	shards  []*data.Shard
	// test is nil without held-out rows.
	test *data.Shard
	// streams says that the shards only stand in for endless rows.
	streams bool
}

// Source is where the rows of a process's nodes come from.
type Source struct {
	Load  func(data.Group, data.Request) ([]*data.Shard, error)
	Seed  uint64
	Nodes int
	// Path is nil for a single fit, and Resumed for a fresh start.
	Path    *spec.Path
	Resumed *record.Objective
}

// Load reads a task's data, and fills in the defaults that depend on it.
func Load(group data.Group, t *spec.Task, source Source) (l *Loaded, err error) {
	l = &Loaded{Form: Form{Task: t}}
	if t.Objective != nil {
		return l, nil
	}
	l.request = request(t, source)
	l.streams = data.Stream(l.request, 0) != nil
	if l.streams && t.Loss != "" && t.Loss != kernels.Squared {
		return nil, fmt.Errorf("%s takes only the squared loss, not %s; give a number of rows in the place of stream", t.Input.Data, t.Loss)
	}
	if l.shards, err = source.Load(group, l.request); err != nil {
		return nil, err
	}
	first := l.shards[0]
	l.Schema, l.Rows = first.Schema, first.TotalRows
	t.Loss, t.Input.Scale = cmp.Or(t.Loss, kernels.DefaultLoss(len(l.Schema.Classes))), l.Schema.Scaling
	if l.Family, err = t.Loss.Family(); err != nil {
		return nil, err
	}
	if err := l.checkShape(); err != nil {
		return nil, err
	}
	if t.PenalizeIntercept == nil {
		if t.PenalizeIntercept = new(t.Loss.Classifies()); source.Resumed != nil {
			t.PenalizeIntercept = &source.Resumed.PenalizeIntercept
		}
	}
	l.Notes = []string{first.Describe()}
	if l.takeNotes(first, ""); l.streams {
		l.Notes = append(l.Notes, "those rows stand in for the population, whose loss they have; a batch draws fresh ones")
	}
	objective := fmt.Sprint(first.Fingerprint, " ", t.Loss, " ", t.L2, t.Intercept, t.Input.Scale, t.Options.Values.Constraint())
	if l.FreeIntercept() {
		objective += " free intercept"
	}
	if t.L1 > 0 {
		objective += fmt.Sprint(" l1 ", t.L1)
	}
	if l.Family.DefaultDelta > 0 {
		t.HuberDelta = cmp.Or(t.HuberDelta, l.Family.DefaultDelta)
		objective += fmt.Sprint(" delta ", t.HuberDelta)
	}
	if source.Path != nil {
		objective += fmt.Sprint(" path ", *source.Path, source.Seed)
	}
	l.Fingerprint = fmt.Sprintf("%x", sha256.Sum256([]byte(objective)))
	return l, l.loadTest(group)
}

func (l *Loaded) takeNotes(shard *data.Shard, prefix string) {
	for _, note := range shard.Notes {
		if slices.Contains(shard.Warnings, note) {
			l.Warnings = append(l.Warnings, prefix+note)
		} else if prefix == "" {
			l.Notes = append(l.Notes, note)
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

func (l *Loaded) checkShape() error {
	features, classes := l.Schema.Features(), len(l.Schema.Classes)
	if weights := (features + 1) * max(1, classes); weights > mostWeights {
		return fmt.Errorf("%d features and %d classes make %d weights; the limit is %d", features, classes, weights, mostWeights)
	}
	if features == 0 && !l.Task.Intercept {
		return errors.New("the data has no features, and there is no intercept to fit")
	}
	if l.Family.OutputPerClass() && l.Schema.HasOffset() {
		return errors.New("an offset would move all logits of a softmax alike; leave out --offset, or choose a --loss with one output, such as poisson for counts")
	}
	return l.Task.Loss.Check(classes)
}

// loadTest comes before the solve, so that a fault in the file costs none.
func (l *Loaded) loadTest(group data.Group) (err error) {
	path := l.Task.TestData
	if path == "" {
		return nil
	}
	options := l.Task.Input
	options.Labels = l.Task.TestLabels
	if l.test, err = data.LoadWith(group, path, options, l.Schema); err != nil {
		return err
	}
	if !l.test.Labelled {
		return fmt.Errorf("%s has no labels to score against; name their file with --test-labels, or use gradmesh predict", path)
	}
	l.takeNotes(l.test, "test data: ")
	return nil
}
