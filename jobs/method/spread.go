package method

import "errors"

// stepFactor is the node's γ_i over the job's step. It is never 0.
func (n Node) stepFactor() float64 {
	if n.Options.StepSpread == 0 {
		return 1
	}
	return 1 + n.Options.StepSpread*(1-2*newStreams(n.Seed).open(forStep, n.ID, 0).Float64())
}

// ownStart writes the node's first point.
func (n Node) ownStart(x []float64) {
	if copy(x, n.Start); n.Options.StartSpread == 0 {
		return
	}
	random := newStreams(n.Seed).open(forStart, n.ID, 0)
	for k := range x {
		x[k] += n.Options.StartSpread * random.NormFloat64()
	}
}

func checkStartSpread(o Options) error {
	if o.StartSpread != 0 && (o.Step == 0 || o.Precondition != "none") {
		return errors.New("start-spread needs --step NUMBER and --precondition none, as the automatic tuning puts all nodes at one point")
	}
	return nil
}
