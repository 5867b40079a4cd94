package jobs

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"gradmesh/jobs/internal/spec"
)

// ReadSpec reads a job file. Paths in it are relative to the file.
func ReadSpec(path string) (Spec, error) {
	text, err := spec.ReadFile(path)
	if err != nil {
		return Spec{}, BadInput(err)
	}
	s, err := ParseSpec(path, text)
	s.Rebase(filepath.Dir(path))
	s.source = path
	return s, err
}

// ParseSpec reads a job's TOML. The name is for error messages.
func ParseSpec(name string, text []byte) (Spec, error) {
	s := NewSpec()
	s.methodOpen = true
	if err := allKeys.Parse(name, text, jobFile{&s}); err != nil {
		return Spec{}, BadInput(err)
	}
	return s, nil
}

// jobFile is a Spec that is being read.
type jobFile struct{ spec *Spec }

func (f jobFile) AddTask() { f.spec.Tasks = append(f.spec.Tasks, f.spec.Task) }

func (f jobFile) Assign(key spec.Key, values []string) error {
	tasks := f.spec.Tasks
	switch {
	case len(tasks) == 0:
		return f.spec.set(key, values)
	case !key.OfTask:
		return fmt.Errorf("%s holds for the whole job; move it above the first [[task]]", key.Name)
	}
	return tasks[len(tasks)-1].set(key, values)
}

// Rebase puts a folder in front of the job's relative paths.
func (s *Spec) Rebase(folder string) {
	rebase := func(path string) string {
		if path == "" || path == "-" || filepath.IsAbs(path) || path == "synthetic" || strings.HasPrefix(path, "synthetic:") {
			return path
		}
		return filepath.Join(folder, path)
	}
	s.Tasks = slices.Clone(s.Tasks)
	for _, task := range s.AllTasks() {
		task.Input.Data, task.TestData = rebase(task.Input.Data), rebase(task.TestData)
		task.Input.Labels, task.TestLabels = rebase(task.Input.Labels), rebase(task.TestLabels)
	}
	s.Out = rebase(s.Out)
	if prefix, path, ok := strings.Cut(s.Topology, "file:"); ok {
		s.Topology = prefix + "file:" + rebase(path)
	}
}

// TOML writes the job so that [ParseSpec] reads it back. Unset keys are left
// out, and so are a simulation's costs if there are no nodes to simulate.
func (s Spec) TOML() string {
	var text strings.Builder
	for _, key := range allKeys {
		if !key.OfTask && !key.LooksUnset(&s) && (key.Group != SimulationGroup || s.Nodes != 0) {
			text.WriteString(key.Line(&s))
		}
	}
	for _, task := range s.AllTasks() {
		if len(s.Tasks) > 0 {
			text.WriteString("\n[[task]]\n")
		}
		for _, key := range allKeys {
			if key.OfTask && (!key.LooksUnset(task) || slices.Contains(task.zeroed, key.Name)) {
				text.WriteString(key.Line(task))
			}
		}
	}
	return text.String()
}
