package driver

import (
	"slices"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/joblog"
	"gradmesh/jobs/internal/record"
	"gradmesh/jobs/internal/spec"
	"gradmesh/jobs/internal/watch"
)

// supervisor takes a node's part in the decisions of all nodes, through a chain
// of sums. Each node adds its own words to a poll, and all draw the same
// conclusions from the total, each in its own time. No node leads, and no
// iteration waits for a poll.
type supervisor struct {
	watch   *watch.Watch
	worker  *worker
	checker *checker
	saver   *saver
	group   *collective.Group
	ledger  *ledger
	log     *joblog.Logger
	tasks   []*task
	limits  spec.Limits

	asynchronous, sequential bool
	// hurried says that a signal leaves the job only a moment to save.
	hurried bool
}

// run returns when every task has a status, with no message in flight.
func (s *supervisor) run() {
	stride := 1
	s.worker.overlaps = s.asynchronous
	for divideCores(s.tasks, s.sequential); s.hasWork(); {
		s.group.Start(pollSize(len(s.tasks)), s.fillPoll)
		var total poll
		if s.asynchronous {
			s.worker.advance()
			total = slices.Clone(s.worker.advanceToTotal())
		} else {
			total, stride = s.roundsToTotal(stride)
		}
		showProgress(s.log, s.tasks, s.limits, total, s.group.Size())
		if s.review(total); s.stopsEarly(total) {
			break
		}
		if watch.Poll(total).SaveIsDue() && s.hasWork() {
			s.worker.drain()
			s.worker.overlaps = false
			s.saver.checkpoint()
			s.worker.overlaps = s.asynchronous
		}
	}
	// A task that was accepted has drained the links already.
	if slices.ContainsFunc(s.tasks, func(t *task) bool { return !t.accepted }) {
		s.worker.drain()
	}
	s.worker.overlaps = false
}

func (s *supervisor) hasWork() bool { return slices.ContainsFunc(s.tasks, (*task).hasShare) }

func (s *supervisor) fillPoll(words []float64) {
	flag := collective.Flag
	s.watch.Fill(words)
	words[pollSeconds], words[pollRounds] = s.ledger.elapsed(), float64(s.ledger.round())
	for i, t := range s.tasks {
		mine := poll(words).ofTask(i)
		mine[pollIterations] = float64(t.counters.iterations)
		mine[pollAtLimit] = flag(t.counters.iterations >= s.limits.Iterations)
		mine[pollOverflow] = flag(t.overflows())
		mine[pollQuiet] = flag(t.counters.quietSteps >= s.group.Size())
		mine[pollLagging] = flag(s.asynchronous && s.checker.lags(t))
		mine[pollValue] = t.meter.value
	}
}

// roundsToTotal runs synchronous rounds while a poll is under way, and says how
// many the next may last. Every node reads the total at the same round, so all
// stop at the same one.
func (s *supervisor) roundsToTotal(stride int) (total poll, next int) {
	rounds := stride
	for _, t := range s.tasks {
		if t.hasShare() {
			rounds = min(rounds, min(s.limits.Iterations, t.counters.nextCheck)-t.counters.iterations)
		}
	}
	for range rounds {
		s.worker.doRound()
	}
	total = slices.Clone(s.group.Await())
	for i, t := range s.tasks {
		// The poll is older than these rounds, which every node can count.
		mine := total.ofTask(i)
		mine[pollIterations] = float64(t.counters.iterations * s.group.Size())
		mine[pollAtLimit] = collective.Flag(t.counters.iterations >= s.limits.Iterations)
	}
	if total[pollRounds] == 0 {
		return total, stride
	}
	// A poll needs a few rounds to get around, or it is a barrier. But a signal
	// waits for the end of the next one.
	const fewestRounds, mostRounds = 5, 1000
	usualSeconds, longestSeconds := 0.05, 0.25
	if s.hurried {
		usualSeconds, longestSeconds = 0.02, 0.05
	}
	rate := total[pollRounds] / total[pollSeconds]
	fitting := min(max(usualSeconds*rate, min(longestSeconds*rate, fewestRounds)), mostRounds)
	return total, max(1, min(int(fitting), 2*stride))
}

// review ends the tasks that are done, and hands their shares on.
func (s *supervisor) review(total poll) {
	nodes := float64(s.group.Size())
	var ended []*task
	for i, t := range s.tasks {
		if !t.hasShare() {
			continue
		}
		mine := total.ofTask(i)
		iterations := int(mine[pollIterations] / nodes)
		switch {
		case mine.raised(pollOverflow) && !t.solver.safeguarded():
			t.status = record.Diverged
		case mine.raised(pollAtLimit) && (!s.limits.ForSlowest || mine[pollAtLimit] == nodes):
			t.status = record.MaxIters
		case t.spec.Goal.LocalTol > 0 && mine[pollQuiet] == nodes:
			t.status = record.LocalRule
		// Only an asynchronous run may act on when a poll happened to come.
		case iterations >= t.counters.nextCheck && !mine.raised(pollLagging), mine.raised(pollOverflow) && s.asynchronous:
			s.checker.check(t, iterations)
		}
		if t.status != "" {
			ended = append(ended, t)
		}
	}
	if len(ended) == 0 {
		return
	}
	s.worker.drain()
	for _, t := range ended {
		s.noteEnd(t)
	}
	divideCores(s.tasks, s.sequential)
}

func (s *supervisor) noteEnd(t *task) {
	t.counters.endRound, t.counters.endSeconds = s.ledger.round(), s.ledger.elapsed()
}

// stopsEarly gives the unfinished tasks a status, if the whole job must end.
func (s *supervisor) stopsEarly(total poll) bool {
	status := watch.Poll(total).Status()
	if slices.ContainsFunc(s.tasks, func(t *task) bool { return t.status == record.Diverged }) {
		status = record.Interrupted
	}
	if status == "" {
		return false
	}
	for _, t := range s.tasks {
		if t.status == "" {
			t.status = status
			s.noteEnd(t)
		}
	}
	return true
}
