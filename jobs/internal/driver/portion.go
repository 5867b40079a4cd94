package driver

import (
	"cmp"

	"gradmesh/jobs/internal/splitmix"
)

// portion is the part of [0, 1) in which a node's draw gives a task the core.
type portion struct{ from, to float64 }

// divideCores shares them among the unfinished tasks, or gives them to the first.
func divideCores(tasks []*task, sequential bool) {
	total := 0.0
	for _, t := range tasks {
		if t.portion = (portion{}); t.status == "" {
			total += t.spec.Share
		}
	}
	given := 0.0
	for _, t := range tasks {
		switch {
		case t.status != "":
		case sequential || len(tasks) == 1:
			t.portion = portion{0, cmp.Or(t.options.Values.P, 1)}
			return
		default:
			t.portion = portion{given / total, (given + t.spec.Share) / total}
			given += t.spec.Share
		}
	}
}

func (t *task) hasShare() bool { return t.portion.to > t.portion.from }

// active reports whether a node gives its core to the task in a round. It
// follows from the seed, so that neighbours know without a message.
func (t *task) active(node, round int) bool {
	draw := float64(splitmix.Hash(t.seed, uint64(node), uint64(round))>>11) / (1 << 53)
	return t.portion.from <= draw && draw < t.portion.to
}
