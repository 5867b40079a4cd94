// Package problem turns a task's data into the nodes' objectives. [Load] reads the
// rows, and [Loaded.Pack] makes a [Problem] of them, or [Loaded.PackWithout] a [Fold].
package problem

import (
	"errors"
	"fmt"
	"slices"

	"gradmesh/data"
	"gradmesh/data/trace"
	"gradmesh/jobs/internal/labels"
	"gradmesh/jobs/internal/spec"
	"gradmesh/jobs/method"
	"gradmesh/kernels"
)

// Form is what a task's model looks like. It needs no rows.
type Form struct {
	Task *spec.Task
	// Schema is nil for a program's own objective.
	Schema *data.Schema
	// Family is that of the task's loss, if it has one.
	Family kernels.Family
	// Rows counts those of all nodes.
	Rows int
	// Fingerprint identifies the data and the objective.
	Fingerprint string
}

// FreeIntercept reports an intercept that the L2 penalty leaves out.
func (f Form) FreeIntercept() bool {
	t := f.Task
	return t.Intercept && t.PenalizeIntercept != nil && !*t.PenalizeIntercept && t.Objective == nil
}

// unpenalizedIntercept also holds for the lasso, whose only penalty never covers it.
func (f Form) unpenalizedIntercept() bool {
	return f.FreeIntercept() || f.Task.Intercept && f.Task.L2 == 0 && f.Task.L1 > 0
}

// width counts the features and the intercept.
func (f Form) width() int {
	if f.Task.Intercept {
		return f.Schema.Features() + 1
	}
	return f.Schema.Features()
}

// Outputs is that of a linear model, or 0 for a program's own objective.
func (f Form) Outputs() int {
	switch {
	case f.Schema == nil:
		return 0
	case f.Family.OutputPerClass():
		return len(f.Schema.Classes)
	}
	return 1
}

// Convexity is the curvature that the penalty gives a weight.
func (f Form) Convexity() float64 {
	if f.Schema == nil {
		return 0
	}
	return f.Task.L2 / float64(f.Rows)
}

// mayFallForEver reports a loss that is least, for some labels, at no finite output.
func (f Form) mayFallForEver() bool { return f.Task.Loss.Classifies() || f.Task.Loss.Counts() }

// Unbounded reports a model that nothing keeps finite if its classes, or its counts of 0, are separable.
func (f Form) Unbounded() bool {
	return f.mayFallForEver() && f.Task.L2 == 0 && f.Task.L1 == 0 && f.Constraint() == nil
}

// Bound returns options whose box or ball leaves a free intercept alone.
func (f Form) Bound(o method.Options) method.Options {
	if f.FreeIntercept() {
		return o.Unbounding(f.Outputs())
	}
	return o
}

// Constraint is the task's box or ball, or nil.
func (f Form) Constraint() kernels.Set { return f.Bound(f.Task.Options.Values).Constraint() }

// Model is the task's, with some weights.
func (f Form) Model(weights []float64) trace.Model {
	if f.Schema == nil {
		return trace.Model{Weights: weights, Outputs: 1}
	}
	return trace.Model{Loss: string(f.Task.Loss), Intercept: f.Task.Intercept, Schema: f.Schema, Weights: weights, Outputs: f.Outputs()}
}

// NonZeros counts the weights of features that are not zero.
func (f Form) NonZeros(weights []float64) (count int) {
	for _, weight := range weights[:f.Schema.Features()*f.Outputs()] {
		if weight != 0 {
			count++
		}
	}
	return count
}

// linearConfig is that of the loss alone.
func (f Form) linearConfig(weight float64) kernels.LinearConfig {
	return kernels.LinearConfig{
		Loss: f.Task.Loss, Classes: len(f.Schema.Classes), Intercept: f.Task.Intercept, FreeIntercept: f.FreeIntercept(),
		Weight: weight, Delta: f.Task.HuberDelta,
	}
}

// checkLabels refuses those that would send a free intercept to −∞, whatever the penalty.
func (f Form) checkLabels(l labels.Summary) error {
	if !f.unpenalizedIntercept() {
		return nil
	}
	if f.Task.Loss.Counts() && l.Mean == 0 {
		return errors.New("every count is 0, so the intercept has no finite optimum; check --label")
	}
	if class := slices.Index(l.Counts, 0); class >= 0 {
		return fmt.Errorf("the class %q has no weight, so a free intercept has no finite optimum; remove its rows, or penalize the intercept with --penalize-intercept and an --l2 above 0", f.Schema.Classes[class])
	}
	return nil
}
