package driver

import (
	"slices"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/tune"
	"gradmesh/jobs/internal/wide"
)

// inquirer is a tune.Tuner or a tune.Newton: a value that asks for measurements.
type inquirer[T any] interface {
	comparable
	Probe() *tune.Probe
	Observe(answer []float64) T
	Adopt(inverse wide.Inverse) T
	Work() float64
}

// converse answers the probes of the inquirer that first makes, and returns the
// last one. It is nil if the first is.
func converse[T inquirer[T]](t *task, sum collective.Summer, first func() T) T {
	var none T
	asker := collective.Share(t.group, first)
	for asker != none {
		if work := asker.Work(); work > 0 {
			t.meter.ledger.spendOnTuning(work)
		}
		probe := asker.Probe()
		if probe == nil {
			break
		}
		if probe.Inverse != nil {
			t.meter.pacer.begin()
			recipe := *probe.Inverse
			if probe.Own {
				// That is newer than the mean, and the one at which the node's rows pull.
				recipe.X = slices.Clone(t.method.Output())
			}
			inverse := t.builder.Build(sum, recipe)
			asker = collective.Share(t.group, func() T { return asker.Adopt(inverse) })
			continue
		}
		answer := t.answer(sum, probe)
		asker = collective.Share(t.group, func() T { return asker.Observe(answer) })
	}
	return asker
}

func (t *task) answer(sum collective.Summer, probe *tune.Probe) []float64 {
	if probe.Curvature == nil {
		return t.evaluate(sum, probe.X).Gradient
	}
	return t.group.Mean(sum, probe.Curvature.Size, func(words []float64) {
		t.meter.pacer.begin()
		t.measureCurvature(probe.Curvature, probe.X, words)
	})
}
