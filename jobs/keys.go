package jobs

import (
	"slices"
	"strings"

	"gradmesh/jobs/internal/spec"
)

// Key is one setting of a job: a flag, and a key of a job file.
type Key struct {
	Name, Group, Help string
	// Kind is "bool", "int", "number", "duration", "text" or "list".
	Kind string
	// Default is the value in a new Spec, or empty if that is unset.
	Default string
}

// Three groups of keys are not for every command.
const (
	// TaskGroup is the keys that make sense only in a job file's [[task]].
	TaskGroup = "Task"
	// SimulationGroup is the keys that [Run] passes over.
	SimulationGroup = "Simulation"
	// CrossValidationGroup is the keys of a path of penalties, which [Simulate] refuses.
	CrossValidationGroup = "Cross-validation"
)

var allKeys = spec.KeysOf(NewSpec().Task, NewSpec())

// Keys lists every setting.
func Keys() (keys []Key) {
	for _, k := range allKeys {
		keys = append(keys, Key{k.Name, k.Group, strings.Replace(k.Help, "{losses}", spec.LossNames(), 1), k.Kind, k.Default})
	}
	return keys
}

// Set gives a key its value as a flag would, in the job and in all its tasks.
// Only a list takes several values.
func (s *Spec) Set(name string, values ...string) error {
	key, err := allKeys.Find(name)
	if err == nil {
		err = s.set(key, values)
	}
	return BadInput(err)
}

func (s *Spec) set(key spec.Key, values []string) error {
	if !key.OfTask {
		s.methodOpen = s.methodOpen && key.Name != "method"
		return key.Set(s, values)
	}
	// A copy of the Spec must not see the change.
	s.Tasks = slices.Clone(s.Tasks)
	for i := range s.Tasks {
		if err := s.Tasks[i].set(key, values); err != nil {
			return err
		}
	}
	return s.Task.set(key, values)
}

func (t *Task) set(key spec.Key, values []string) error {
	if err := key.Set(t, values); err != nil {
		return err
	}
	t.markZeroed(key.Name, key.LooksUnset(t))
	return nil
}

func (t *Task) markZeroed(key string, zeroed bool) {
	keys := slices.DeleteFunc(slices.Clone(t.zeroed), func(other string) bool { return other == key })
	if zeroed {
		keys = append(keys, key)
	}
	t.zeroed = slices.Sorted(slices.Values(keys))
}
