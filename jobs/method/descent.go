package method

import (
	"slices"

	"gradmesh/kernels"
)

// descent is what the methods with a step schedule have in common: an iterate,
// its exact or sampled gradient, and the answer that is made from the iterates.
type descent struct {
	Node
	x       []float64
	streams *streams

	grad  []float64
	rows  kernels.RowObjective
	batch []int // nil for exact gradients

	mean   []float64 // x itself if the output is the last iterate
	weight float64   // of all the iterates in mean
}

func newDescent(n Node) descent {
	d := descent{Node: n, x: slices.Clone(n.Start), streams: newStreams(n.Seed), grad: make([]float64, len(n.Start))}
	n.Options.Project(d.x)
	if f, ok := n.F.(kernels.RowObjective); ok && n.Problem.Rows > 0 && 0 < n.Options.Batch && n.Options.Batch < f.Rows() {
		d.rows, d.batch = f, make([]int, n.Options.Batch)
	}
	if d.mean = d.x; d.averages() {
		d.mean = slices.Clone(d.x)
	}
	return d
}

// gradient is ∇f_i at x, or its estimate from the node's draw-th batch. It is
// valid until the next call.
func (d *descent) gradient(draw int) []float64 {
	if d.batch == nil {
		d.F.Gradient(d.x, d.grad)
		return d.grad
	}
	rows, random := d.rows.Rows(), d.streams.open(forBatch, d.ID, draw)
	for i := range d.batch {
		d.batch[i] = random.IntN(rows)
	}
	d.rows.BatchGradient(d.x, d.grad, d.batch)
	return d.grad
}

// eta is the step of iteration k.
func (d *descent) eta(k int) float64 { return d.Options.stepAt(k, &d.Problem) }

func (d *descent) averages() bool { return d.Options.Output != "last" }

// record counts x into the output as iterate k, whose step was eta.
func (d *descent) record(k int, eta float64) {
	if !d.averages() {
		return
	}
	weight := eta
	switch d.Options.Output {
	case "mean":
		weight = 1
	case "k-mean":
		weight = float64(k)
	case "k-squared-mean":
		// Relative to the first weight, so that no offset makes it overflow.
		weight = (d.Options.StepOffset + float64(k)) / (d.Options.StepOffset + 1)
		weight *= weight
	}
	d.weight += weight
	share := weight / d.weight
	for i, v := range d.x {
		d.mean[i] += share * (v - d.mean[i])
	}
}

func (d *descent) Output() []float64 { return d.mean }

func (d *descent) Persist(s Store) {
	s.Floats("x", d.x)
	if d.averages() {
		s.Floats("mean", d.mean)
		s.Float("mean_weight", &d.weight)
	}
}
