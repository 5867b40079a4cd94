package driver

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"gradmesh/data/trace"
	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/record"
)

// historian takes snapshots while the clock runs, and turns them into the
// tasks' histories while it is stopped.
type historian struct {
	group  *collective.Group
	ledger *ledger
	tasks  []*task
	// length is the history's intended length, and words the memory for its snapshots.
	length, words int
	// watch is nil for the mean of the nodes.
	watch *int
	// byTime spaces the snapshots in seconds, not in rounds, which asynchronous nodes do not share.
	byTime bool
	pace   float64

	snapshots record.Snapshots
	// recordedRound is the mean round of the last entry in the histories.
	recordedRound float64
}

// open begins a fresh job's histories with its first point.
func (h *historian) open() {
	for _, t := range h.tasks {
		h.add(t, record.Entry{Objective: t.latest.Value, Weights: t.latest.X})
	}
}

func (h *historian) add(t *task, e record.Entry) {
	if h.group.Rank() == 0 {
		e.Objective, e.Weights = t.objective(e.Objective), t.coordinates.Weights(e.Weights)
		record.Append(&t.history, e, h.length)
	}
}

// addCheck records what the control has chosen at a check that found F at a value.
func (h *historian) addCheck(t *task, iteration int, value float64, restarted bool) {
	if h.group.Rank() == 0 {
		c := t.solver.control.Choices()
		record.AppendCheck(&t.history, trace.Check{
			Iteration: int64(iteration), Objective: t.objective(value),
			Step: c.Step, Damping: c.Damping, Momentum: c.Momentum, Restarted: int64(collective.Flag(restarted)),
		})
	}
}

// startRecording begins an empty set of snapshots here and now.
func (h *historian) startRecording() {
	words := 0
	for _, t := range h.tasks {
		words += t.meter.Dim()
	}
	origin, unit := float64(h.ledger.round()), 1.0
	if h.byTime {
		// Any unit would do that is no longer than an iteration.
		const shortestIteration = 1e-6
		origin, unit = h.group.MeanOf(h.ledger.elapsed()), max(shortestIteration, h.pace)
	}
	h.snapshots = record.NewSnapshots(min(h.length, max(2, h.words/words)), origin, unit)
}

// observe takes the snapshots that are due.
func (h *historian) observe() {
	switch {
	case !h.snapshots.Wanted():
	case h.byTime:
		h.advanceTo(h.ledger.elapsed())
	default:
		h.advanceTo(float64(h.ledger.round()))
	}
}

func (h *historian) advanceTo(position float64) {
	if !h.snapshots.Due(position) {
		return
	}
	now := record.Snapshot{Seconds: h.ledger.elapsed(), Round: float64(h.ledger.round()), Bytes: float64(h.ledger.account.Bytes)}
	for _, t := range h.tasks {
		now.Outputs = append(now.Outputs, slices.Clone(t.output()))
	}
	h.snapshots.Add(position, now)
}

// close brings the histories up to the assessed models. It evaluates no more
// snapshots than there is time for, at a pass each, and none once a node is interrupted.
func (h *historian) close(seconds, passes float64, interrupted func() bool) {
	total := h.group.SumOf(float64(h.ledger.round()), float64(h.ledger.account.Bytes))
	round := total[0] / float64(h.group.Size())
	if h.byTime && h.snapshots.Wanted() {
		h.advanceTo(h.group.Max(h.ledger.elapsed())) // Now all nodes have the same marks.
	}
	// The stretch since the last checkpoint gets its share of the whole run, so
	// that a long job's history grows only with the logarithm of its length.
	most := math.Ceil(float64(h.length) * (1 - h.recordedRound/max(1, round)))
	for _, snapshot := range h.snapshots.Close(int(min(most, passes))) {
		if h.group.SumOf(collective.Flag(interrupted()))[0] > 0 {
			break
		}
		h.evaluate(snapshot, seconds)
	}
	h.recordedRound = round
	for _, t := range h.tasks {
		e := record.Entry{Time: seconds, Iteration: round, Objective: t.assessed.Value, Bytes: total[1], Weights: t.assessed.X}
		if h.watch != nil {
			e.Objective, e.Consensus = h.measure(t, t.method.Output(), t.assessed.X)
		} else {
			distance := floats.Distance(t.method.Output(), t.assessed.X, 2)
			e.Consensus = h.group.MeanOf(distance * distance)
		}
		h.add(t, e)
	}
}

// evaluate adds a snapshot to the histories, unless no node has moved since the last.
// The last ones are taken after the clock has stopped at so many seconds.
func (h *historian) evaluate(s record.Snapshot, seconds float64) {
	total, nodes := h.group.SumOf(s.Seconds, s.Round, s.Bytes), float64(h.group.Size())
	e := record.Entry{Time: min(total[0]/nodes, seconds), Iteration: total[1] / nodes, Bytes: total[2]}
	if e.Iteration <= h.recordedRound {
		return
	}
	h.recordedRound = e.Iteration
	for i, t := range h.tasks {
		e.Weights = t.solver.oracle.Mean(s.Outputs[i])
		e.Objective, e.Consensus = h.measure(t, s.Outputs[i], e.Weights)
		h.add(t, e)
	}
}

// measure is F of the model that the history follows, and the mean squared
// distance of the outputs from their mean.
func (h *historian) measure(t *task, output, mean []float64) (value, consensus float64) {
	model := mean
	if h.watch != nil {
		model = h.group.From(h.group.Sum, *h.watch, output)
	}
	distance := floats.Distance(output, mean, 2)
	total := h.group.SumOf(t.part.Objective.Gradient(model, make([]float64, len(model))), distance*distance)
	return total[0]/float64(h.group.Size()) + t.solver.oracle.L1.Value(model), total[1] / float64(h.group.Size())
}
