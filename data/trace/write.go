package trace

import (
	"slices"

	"gradmesh/data"
	"gradmesh/data/internal/h5"
	"gradmesh/kernels"
)

func encode(t *Trace) ([]byte, error) {
	// A trace that Read would refuse must not replace a good one.
	if err := t.check(); err != nil {
		return nil, err
	}
	format := h5.TraceFormat
	if !slices.ContainsFunc(t.Tasks, needsVersion2) {
		format.Version = 1
	}
	return h5.Build(func(w *h5.Writer) {
		w.Stamp(format)
		w.Struct("/", t)
		if len(t.Hosts) > 0 {
			w.StringAttr("/", "host", t.Hosts[0])
		}
		w.IntAttr("/", "tasks", int64(len(t.Tasks)))
		ends := make([]int64, 0, 2*len(t.Edges))
		for _, edge := range t.Edges {
			ends = append(ends, int64(edge[0]), int64(edge[1]))
		}
		w.Ints(edgesPath, ends, len(t.Edges), 2)
		for i := range t.Tasks {
			writeTask(w, taskRoot(i, len(t.Tasks)), &t.Tasks[i])
		}
		writeCheckpoint(w, t.Checkpoint)
		if t.Path != nil {
			w.Struct(pathGroup, t.Path)
		}
	})
}

// needsVersion2 is true of a model that the first release would misread: it would
// predict the logarithm of a mean, and take a weight or an offset for damage.
func needsVersion2(t Task) bool {
	family, _ := kernels.Loss(t.Model.Loss).Family() // A program's own objective has none.
	schema := t.Model.Schema
	return family.LogLink || schema != nil && slices.ContainsFunc(schema.Columns, func(c data.Column) bool {
		return c.Kind == data.KindWeight || c.Kind == data.KindOffset
	})
}

func writeTask(w *h5.Writer, root string, t *Task) {
	model, outputs := root+"/model", max(t.Model.Outputs, 1)
	w.Struct(model, t, &t.Model)
	w.Floats(model+"/weights", t.Model.Weights, len(t.Model.Weights)/outputs, outputs)
	if t.Model.Schema != nil {
		w.Struct(model, t.Model.Schema)
	}
	w.Struct(root+"/history", &t.History)
	if snapshots := t.History.Weights; len(snapshots) > 0 {
		w.Floats(root+"/history/weights", slices.Concat(snapshots...), len(snapshots), len(snapshots[0]))
	}
}
