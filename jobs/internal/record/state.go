package record

import (
	"fmt"
	"slices"
	"strings"

	"gradmesh/data/trace"
	"gradmesh/jobs/method"
)

// Node is what a checkpoint holds of one node.
type Node struct {
	Account trace.Rank
	State   State
}

// State is named vectors. Each name begins with its owner and the number of its task.
type State map[string][]float64

// Owner is the part of the program whose state a vector is.
type Owner string

// The owners, as traces spell them.
const (
	Driver Owner = "driver"
	Method Owner = "method"
	Tuner  Owner = "tuner"
)

func (o Owner) prefix(task int) string { return fmt.Sprint(o, task, "_") }

// only is the vectors of one owner, for all tasks.
func (s State) only(owner Owner) State {
	kept := State{}
	for name, vector := range s {
		if strings.HasPrefix(name, string(owner)) {
			kept[name] = vector
		}
	}
	return kept
}

// Put adds vectors that will not change.
func (s State) Put(owner Owner, task int, vectors map[string][]float64) {
	for name, vector := range vectors {
		s[owner.prefix(task)+name] = vector
	}
}

// Get is the reverse of Put.
func (s State) Get(owner Owner, task int) map[string][]float64 {
	found, prefix := map[string][]float64{}, owner.prefix(task)
	for name, vector := range s {
		if rest, ok := strings.CutPrefix(name, prefix); ok {
			found[rest] = vector
		}
	}
	return found
}

// Save copies in what persist names.
func (s State) Save(owner Owner, task int, persist func(method.Store)) {
	persist(saver{owner.prefix(task), s})
}

// Load overwrites what persist names. It returns a name that is missing or of
// another length, if any, and leaves that value as it is.
func (s State) Load(owner Owner, task int, persist func(method.Store)) (unfit string) {
	persist(loader{owner.prefix(task), s, &unfit})
	return unfit
}

type saver struct {
	prefix string
	state  State
}

func (s saver) Floats(name string, values []float64) { s.state[s.prefix+name] = slices.Clone(values) }
func (s saver) Float(name string, value *float64)    { s.Floats(name, []float64{*value}) }
func (s saver) Int(name string, value *int)          { s.Floats(name, []float64{float64(*value)}) }

type loader struct {
	prefix string
	state  State
	unfit  *string
}

func (l loader) Floats(name string, values []float64) {
	if saved := l.state[l.prefix+name]; len(saved) == len(values) {
		copy(values, saved)
	} else {
		*l.unfit = l.prefix + name
	}
}

func (l loader) Float(name string, value *float64) {
	one := []float64{*value}
	l.Floats(name, one)
	*value = one[0]
}

func (l loader) Int(name string, value *int) {
	number := float64(*value)
	l.Float(name, &number)
	*value = int(number)
}
