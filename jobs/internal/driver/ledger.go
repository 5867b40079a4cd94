package driver

import "gradmesh/data/trace"

// ledger keeps the solve's clock, and the account of a node's time and traffic.
type ledger struct {
	clock clock
	// origin is the engine's time at which the solve's clock reads zero.
	origin float64
	// account's Iterations counts the node's rounds, over all tasks.
	account trace.Rank
	// totalAge adds up the ages of the messages that were taken.
	totalAge float64
	// tunerPrice is what a multiply-add of the tuner costs, in those of a gradient.
	tunerPrice float64
}

func (l *ledger) now() float64 { return l.clock.Now() }

func (l *ledger) elapsed() float64 { return l.clock.Now() - l.origin }

func (l *ledger) round() int { return int(l.account.Iterations) }

func (l *ledger) spend(work float64) {
	l.account.Work += work
	l.clock.Spend(work)
}

func (l *ledger) sleep(until float64) {
	defer l.waitedSince(l.now())
	l.clock.Sleep(until)
}

func (l *ledger) idle(until float64) {
	defer l.waitedSince(l.now())
	l.clock.Idle(until)
}

func (l *ledger) waitedSince(start float64) { l.account.Wait += l.now() - start }

func (l *ledger) tookMessage(age float64) {
	l.account.Received++
	l.totalAge += age
	l.account.MaxAge = max(l.account.MaxAge, age)
}

// statement is the account as of now.
func (l *ledger) statement() trace.Rank {
	a := l.account
	a.Compute = max(0, l.elapsed()-a.Communicate-a.Wait)
	a.MeanAge = l.totalAge / float64(max(1, a.Received))
	return a
}

// carryOn goes on from the statement of an earlier start, that had solved for so long.
func (l *ledger) carryOn(statement trace.Rank, seconds float64) {
	statement.Rows = l.account.Rows
	statement.Packing, statement.Entries = statement.Packing+l.account.Packing, statement.Entries+l.account.Entries
	l.account, l.totalAge = statement, statement.MeanAge*float64(statement.Received)
	l.origin -= seconds
}
