package record

import "gradmesh/data/trace"

const (
	// largestPathModel is the most weights for which the history keeps them all.
	largestPathModel = 1000
	// longestHistory bounds a history that many checkpoints have added to.
	longestHistory = 4000
)

// Entry is one row of a task's history. trace.History documents the fields.
type Entry struct {
	Time, Iteration, Objective, Consensus, Bytes float64
	Weights                                      []float64
}

// Append adds an entry, in place of one of the same iteration. A history that
// has grown far past its intended length is thinned first.
func Append(h *trace.History, e Entry, intended int) {
	if last := len(h.Time) - 1; last > 0 && h.Iteration[last] >= e.Iteration {
		keepEntries(h, func(i int) bool { return i < last })
	}
	if len(h.Time) >= max(longestHistory, 2*intended) {
		keepEntries(h, func(i int) bool { return i%2 == 0 })
	}
	h.Time, h.Iteration = append(h.Time, e.Time), append(h.Iteration, e.Iteration)
	h.Objective, h.Consensus = append(h.Objective, e.Objective), append(h.Consensus, e.Consensus)
	h.Bytes = append(h.Bytes, e.Bytes)
	if len(e.Weights) <= largestPathModel {
		h.Weights = append(h.Weights, e.Weights)
	}
}

// AppendCheck adds a check. A full table first loses every other one.
func AppendCheck(h *trace.History, c trace.Check) {
	if len(h.Checks) >= longestHistory {
		h.Checks = filter(h.Checks, func(i int) bool { return i%2 == 0 })
	}
	h.Checks = append(h.Checks, c)
}

// keepEntries makes new columns, as a checkpoint may be reading the old ones.
func keepEntries(h *trace.History, keep func(i int) bool) {
	for _, column := range []*[]float64{&h.Time, &h.Iteration, &h.Objective, &h.Consensus, &h.Bytes} {
		*column = filter(*column, keep)
	}
	h.Weights = filter(h.Weights, keep)
}

func filter[T any](items []T, keep func(i int) bool) (kept []T) {
	for i, item := range items {
		if keep(i) {
			kept = append(kept, item)
		}
	}
	return kept
}
