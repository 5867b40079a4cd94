package driver

import (
	"cmp"
	"math"

	"gradmesh/data/trace"
	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/joblog"
	"gradmesh/jobs/internal/record"
	"gradmesh/jobs/internal/watch"
)

// After a signal the history gets so many seconds, as Open MPI 5 leaves a quarter
// of one for everything. At the time limit it gets more, and so it does in a
// periodic checkpoint, or this share of its interval.
const (
	limitBudget    = 0.3
	signalBudget   = 0.02
	periodicBudget = 0.15
	periodicShare  = 0.02
)

// saver gathers the job's trace on node 0, which writes it in the background.
// No message may be in flight when it is called.
type saver struct {
	historian *historian
	group     *collective.Group
	ledger    *ledger
	pacer     *pacer
	log       *joblog.Logger
	tasks     []*task
	watch     *watch.Watch
	header    trace.Trace
	realTime  bool

	// withholding says that the last checkpoint was not written.
	withholding bool
}

// begin starts the stretch up to the next save.
func (s *saver) begin() {
	s.historian.startRecording()
	s.watch.ScheduleSave()
}

// checkpoint pauses the nodes only to hand their states to node 0.
func (s *saver) checkpoint() {
	s.pacer.suspended = true
	statement := s.ledger.statement()
	seconds := s.group.MeanOf(s.ledger.elapsed())
	budget := max(periodicBudget, periodicShare*s.watch.SaveEvery.Seconds())
	s.historian.close(seconds, budget/assess(s.tasks, s.group, s.ledger), s.watch.Interrupted)
	// Measuring is not on the clock. Saving is.
	s.ledger.origin += s.group.MeanOf(s.ledger.elapsed()) - seconds
	s.ledger.account = statement
	if whole := s.gather(record.Running, statement, seconds, true); whole != nil {
		taken := s.watch.Output.Offer(whole, s.floors())
		if !taken && !s.withholding {
			s.log.Alert("the objective has risen; no checkpoint is written until it has fallen again")
		}
		s.withholding = !taken
	}
	s.begin()
	s.pacer.suspended = false
}

// finish writes the last trace. Only node 0 has a result, and can fail.
func (s *saver) finish(end ending, resumable bool, result string) (written bool, err error) {
	budget, interrupted := math.Inf(1), s.watch.Interrupted
	switch {
	case end.status == record.Interrupted:
		budget, interrupted = signalBudget, func() bool { return false } // That allows for the signal.
	case end.status == record.MaxTime && s.realTime:
		budget = limitBudget
	}
	s.historian.close(end.seconds, budget/end.passSeconds, interrupted)
	if whole := s.gather(end.status, end.statement, end.seconds, resumable); whole != nil {
		whole.Result = result
		written = s.watch.Output.Offer(whole, s.floors())
		err = s.watch.Output.Wait()
	}
	return s.group.SumOf(collective.Flag(written))[0] > 0, err
}

func (s *saver) floors() (floors []float64) {
	for _, t := range s.tasks {
		floors = append(floors, t.problem.Floor)
	}
	return floors
}

// gather returns the trace on node 0, and nil elsewhere.
func (s *saver) gather(status record.Status, statement trace.Rank, seconds float64, resumable bool) *trace.Trace {
	mine := record.Node{Account: statement}
	if resumable {
		mine.State = s.state()
	}
	nodes := record.Gather(s.group, mine)
	if nodes == nil {
		return nil
	}
	whole := s.header
	whole.Status, whole.SolveSeconds, whole.Warnings = string(status), seconds, s.log.Warnings()
	for _, node := range nodes {
		if whole.Ranks = append(whole.Ranks, node.Account); resumable {
			whole.Checkpoint = append(whole.Checkpoint, node.State)
		}
	}
	for _, t := range s.tasks {
		whole.Tasks = append(whole.Tasks, trace.Task{
			Name: t.spec.Name, Status: string(cmp.Or(t.status, record.Running)), Given: record.GivenText(t.options),
			Fingerprint: t.problem.Fingerprint, Rows: int64(t.problem.Rows),
			Objective: t.objective(t.assessed.Value), GradNorm: t.solver.goal.Stationarity(t.assessed), Model: t.model(), History: t.history,
		})
	}
	return &whole
}

func (s *saver) state() record.State {
	state := record.State{}
	for i, t := range s.tasks {
		state.Save(record.Driver, i, t.counters.persist)
		state.Save(record.Driver, i, t.solver.persist)
		state.Put(record.Driver, i, map[string][]float64{signatureName: {t.coordinates.Signature()}})
		state.Save(record.Method, i, t.method.Persist)
		if t.solver.steers && s.group.Rank() == 0 { // All nodes' controls are alike.
			state.Put(record.Tuner, i, t.solver.control.Save())
		}
	}
	return state
}
