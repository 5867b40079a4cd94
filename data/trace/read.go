package trace

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"gradmesh/data"
	"gradmesh/data/internal/h5"
)

// Is reports whether path is a trace, of any version, rather than data.
func Is(path string) bool {
	f, err := h5.Open(path)
	if err != nil {
		return false
	}
	defer f.Close()
	return f.Is(h5.TraceFormat)
}

// Read returns the whole of a trace. For a file that is absent, the error
// matches fs.ErrNotExist.
func Read(path string) (*Trace, error) {
	t, err := read(path)
	if err == nil {
		return t, nil
	}
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	return nil, fmt.Errorf("cannot read the trace %s: %w", path, err)
}

func read(path string) (*Trace, error) {
	f, err := h5.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if err := f.Check(h5.TraceFormat); err != nil {
		return nil, err
	}
	t, err := decode(f)
	if err != nil {
		return nil, fmt.Errorf("it is damaged: %w", err)
	}
	return t, nil
}

func decode(f *h5.File) (t *Trace, err error) {
	t = new(Trace)
	if err := f.Struct("/", t); err != nil {
		return nil, err
	}
	tasks, err := f.IntAttr("/", "tasks")
	if err != nil {
		return nil, err
	}
	if t.Edges, err = readPairs(f, edgesPath); err != nil {
		return nil, err
	}
	for i := range int(tasks) {
		task, err := readTask(f, taskRoot(i, int(tasks)))
		if err != nil {
			return nil, err
		}
		t.Tasks = append(t.Tasks, task)
	}
	if t.Checkpoint, err = readCheckpoint(f, len(t.Ranks)); err != nil {
		return nil, err
	}
	if t.Path, err = readPath(f); err != nil {
		return nil, err
	}
	return t, t.check()
}

func readPairs(f *h5.File, name string) (pairs [][2]int, err error) {
	values, shape, err := f.Ints(name)
	if err != nil {
		return nil, err
	}
	if len(shape) != 2 || shape[1] != 2 {
		return nil, fmt.Errorf("%s has the shape %v and should have two columns", name, shape)
	}
	for pair := range slices.Chunk(values, 2) {
		pairs = append(pairs, [2]int{int(pair[0]), int(pair[1])})
	}
	return pairs, nil
}

func readTask(f *h5.File, root string) (t Task, err error) {
	model := root + "/model"
	if err := f.Struct(model, &t, &t.Model); err != nil {
		return t, err
	}
	var shape []int
	if t.Model.Weights, shape, err = f.Floats(model + "/weights"); err != nil {
		return t, err
	}
	if len(shape) != 2 || shape[1] != max(t.Model.Outputs, 1) {
		return t, fmt.Errorf("%s/weights has the shape %v, for %d outputs", model, shape, t.Model.Outputs)
	}
	if f.Has(model+"/center") || f.Has(model+"/scale") {
		t.Model.Schema = new(data.Schema)
		if err := f.Struct(model, t.Model.Schema); err != nil {
			return t, err
		}
	}
	if err := f.Struct(root+"/history", &t.History); err != nil {
		return t, err
	}
	name := root + "/history/weights"
	if !f.Has(name) {
		return t, nil
	}
	snapshots, shape, err := f.Floats(name)
	if err != nil {
		return t, err
	}
	if len(shape) != 2 || shape[1] == 0 {
		return t, fmt.Errorf("%s has the shape %v and should be a matrix", name, shape)
	}
	t.History.Weights = slices.Collect(slices.Chunk(snapshots, shape[1]))
	return t, nil
}
