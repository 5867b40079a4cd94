package sim

import (
	"fmt"
	"math"
)

// Costs price the work of a simulated machine. They are keys of a job.
type Costs struct {
	Speed         float64 `toml:"speed" help:"multiply-adds a second on one node"`
	Spread        float64 `toml:"spread" help:"nodes' times for the same work differ by up to this fraction, either way"`
	Jitter        float64 `toml:"jitter" help:"each computation's time varies by up to this fraction, either way"`
	Latency       float64 `toml:"latency" help:"seconds that a message travels"`
	Reorder       float64 `toml:"reorder" help:"up to so many more seconds, at random, so that messages overtake each other"`
	Bandwidth     float64 `toml:"bandwidth" help:"bytes a second that one node can send"`
	MessageCost   float64 `toml:"message-cost" help:"seconds of a node's time to send or to take a message"`
	Packing       float64 `toml:"packing" help:"multiply-adds to pack one non-zero value for the kernels, before the first step"`
	TunerOverhead float64 `toml:"tuner-overhead" help:"how much longer a multiply-add of the tuner takes than one of a gradient, as a fraction"`
}

// DefaultCosts are round figures for the cores of one server.
func DefaultCosts() Costs {
	return Costs{Speed: 1e10, Jitter: 0.05, Latency: 2e-6, Bandwidth: 5e9, MessageCost: 1e-6, Packing: 300}
}

// Check names the first cost that is out of range.
func (c Costs) Check() error {
	const positive, fraction, seconds = "above 0", "from 0 to below 1", "0 or more"
	for _, cost := range []struct {
		key, want string
		value     float64
		fits      bool
	}{
		{"speed", positive, c.Speed, c.Speed > 0},
		{"spread", fraction, c.Spread, c.Spread >= 0 && c.Spread < 1},
		{"jitter", fraction, c.Jitter, c.Jitter >= 0 && c.Jitter < 1},
		{"latency", seconds, c.Latency, c.Latency >= 0},
		{"reorder", seconds, c.Reorder, c.Reorder >= 0},
		{"bandwidth", positive, c.Bandwidth, c.Bandwidth > 0},
		{"message-cost", seconds, c.MessageCost, c.MessageCost >= 0},
		{"packing", seconds, c.Packing, c.Packing >= 0},
		{"tuner-overhead", seconds, c.TunerOverhead, c.TunerOverhead >= 0},
	} {
		if !cost.fits || math.IsInf(cost.value, 0) {
			return fmt.Errorf("--%s must be a number %s, not %g", cost.key, cost.want, cost.value)
		}
	}
	return nil
}
