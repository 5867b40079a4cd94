package trace

import (
	"errors"
	"fmt"
)

// The h5 tags of Trace and data.Schema name most parts of the file, and
// docs/trace.md describes them all.

const edgesPath = "/graph/edges"

// taskRoot is the group that holds the model and history of task i, without a
// final slash.
func taskRoot(i, tasks int) string {
	if tasks == 1 {
		return ""
	}
	return fmt.Sprint("/tasks/", i)
}

// check finds parts that contradict each other, so that no user of a trace
// indexes past a slice.
func (t *Trace) check() error {
	if len(t.Tasks) == 0 {
		return errors.New("it has no task")
	}
	nodes := len(t.Ranks)
	for _, edge := range t.Edges {
		if min(edge[0], edge[1]) < 0 || max(edge[0], edge[1]) >= nodes {
			return fmt.Errorf("the edge %v leaves the %d nodes", edge, nodes)
		}
	}
	if n := len(t.Checkpoint); n != 0 && n != nodes {
		return fmt.Errorf("the checkpoint has %d nodes, and the job %d", n, nodes)
	}
	for _, state := range t.Checkpoint {
		for name := range state {
			if !stateName.MatchString(name) {
				return fmt.Errorf("the state's name %q has more than letters, digits and underscores", name)
			}
		}
	}
	for i, task := range t.Tasks {
		root := taskRoot(i, len(t.Tasks))
		if err := task.Model.check(); err != nil {
			return fmt.Errorf("%s/model: %w", root, err)
		}
		if err := task.History.check(); err != nil {
			return fmt.Errorf("%s/history: %w", root, err)
		}
	}
	if t.Path != nil {
		if err := t.Path.check(t.Tasks); err != nil {
			return fmt.Errorf("%s: %w", pathGroup, err)
		}
	}
	return nil
}

func (m Model) check() error {
	if m.Outputs < 0 || len(m.Weights)%max(m.Outputs, 1) != 0 {
		return fmt.Errorf("%d weights do not make %d columns", len(m.Weights), m.Outputs)
	}
	if m.Schema == nil {
		return nil
	}
	rows := m.Schema.Features()
	if m.Intercept {
		rows++
	}
	if m.Outputs == 0 || len(m.Weights)/m.Outputs != rows {
		return fmt.Errorf("%d weights are not %d × %d", len(m.Weights), rows, m.Outputs)
	}
	if classes := len(m.Schema.Classes); m.Outputs > 1 && m.Outputs != classes {
		return fmt.Errorf("there are %d outputs for %d classes", m.Outputs, classes)
	}
	return m.Schema.Check()
}

func (h History) check() error {
	n := len(h.Time)
	if len(h.Iteration) != n || len(h.Objective) != n || len(h.Consensus) != n || len(h.Bytes) != n ||
		len(h.Weights) != 0 && len(h.Weights) != n {
		return errors.New("its columns differ in length")
	}
	for _, weights := range h.Weights {
		if len(weights) == 0 || len(weights) != len(h.Weights[0]) {
			return errors.New("its weights differ in length")
		}
	}
	return nil
}
