package jobs

import (
	"fmt"
	"slices"

	"gradmesh/data/trace"
	"gradmesh/jobs/sim"
)

// Calibrate derives a simulation's costs from the trace of a real run: the
// nodes' speed, its spread, the price of packing and of tuning, and the cost of a
// message of that run's size. A trace cannot tell latency from waiting, so the
// rest keep their defaults.
func Calibrate(path string) (sim.Costs, error) {
	costs := sim.DefaultCosts()
	record, err := trace.Read(path)
	if err != nil {
		return costs, BadInput(err)
	}
	if record.Timing != "real" {
		return costs, BadInput(fmt.Errorf("the time in %s is %s; calibrate from a run with a core for each rank and no --pace", path, record.Timing))
	}
	var secondsPerWork []float64
	var communicating, calls, packing, entries float64
	for _, rank := range record.Ranks {
		if !(rank.Work > 0 && rank.Compute > rank.Packing) {
			return costs, BadInput(fmt.Errorf("a rank in %s did no work to calibrate from", path))
		}
		secondsPerWork = append(secondsPerWork, (rank.Compute-rank.Packing)/rank.Work)
		packing, entries = packing+rank.Packing, entries+rank.Entries
		communicating += rank.Communicate
		calls += float64(rank.Messages + rank.Received)
	}
	fastest, slowest := slices.Min(secondsPerWork), slices.Max(secondsPerWork)
	costs.Speed, costs.Spread = 2/(fastest+slowest), (slowest-fastest)/(slowest+fastest)
	if calls > 0 {
		costs.MessageCost = communicating / calls
	}
	if entries > 0 {
		// Like packing, the tuner gains little from wide SIMD, and so lags as far behind the gradients.
		price := packing * costs.Speed / entries
		costs.Packing, costs.TunerOverhead = price, max(0, price/costs.Packing-1)
	}
	return costs, nil
}
