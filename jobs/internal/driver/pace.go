package driver

// pacer stretches a node's work to the job's pace, and notes how well it could.
// Its times are the engine's.
type pacer struct {
	ledger *ledger
	// pace is the least seconds of an iteration, and rest those to wait after each.
	pace, rest float64
	// oversubscribed says that nodes share cores.
	oversubscribed bool
	// suspended is set while the solve's clock is stopped.
	suspended bool

	// nextIteration is when that may begin.
	nextIteration float64
	// due is when the work so far should end.
	due float64
	// hidden is the seconds of waiting that count as part of that work.
	hidden float64
	// planned is the seconds that iterations should have taken, and late the
	// seconds more that they took.
	planned, late float64
}

// begin starts a stretch of paced work.
func (p *pacer) begin() { p.due, p.hidden = p.ledger.now(), 0 }

// stretch ends work worth so many gradients no sooner than the pace allows.
func (p *pacer) stretch(passes float64) {
	if p.pace == 0 || p.suspended {
		return
	}
	p.due += passes * p.pace
	p.ledger.sleep(p.due)
}

// excuse notes a wait for a neighbour. It adds to the paced work, unless ranks
// share cores: they then wait mostly for the core, which the pace hides.
func (p *pacer) excuse(seconds float64) {
	if p.oversubscribed {
		p.hidden += seconds
	} else {
		p.due += seconds
	}
}

func (p *pacer) beginIteration() {
	p.begin()
	p.nextIteration = p.due + p.pace
}

func (p *pacer) endIteration() {
	now := p.ledger.now()
	if p.pace > 0 {
		p.planned += p.pace
		p.late += max(0, now-p.hidden-max(p.nextIteration, p.due))
	}
	p.nextIteration = max(p.nextIteration, now) + p.rest
}
