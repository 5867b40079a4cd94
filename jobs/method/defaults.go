package method

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
)

// firstOrderIterations is that of the exact methods with a constant step and no
// preconditioner, which need some multiple of the condition number.
const firstOrderIterations = 1_000_000

// reachesTheOptimum is their promise.
const reachesTheOptimum = "the optimum, at a linear rate that falls with the condition number"

// scheduledIterations is the default limit of the methods with a step schedule.
const scheduledIterations = 10_000

// closesMostOfTheGap is their promise, for a problem that is scaled.
const closesMostOfTheGap = "within 1% of the starting gap F(0) − F* at the default limit"

// scheduled lists the keys that every such method reads, and then its own.
func scheduled(own ...string) []string {
	return slices.Concat([]string{"step", "schedule", "step-offset", "output", "batch"}, own)
}

// CheckProblem refuses options that the measured problem cannot support.
func (o Options) CheckProblem(p Problem) error {
	if o.Schedule == "strong" && o.Step == 0 && p.Convexity == 0 {
		return errors.New("schedule strong needs strong convexity: set l2 above 0, or give 2/(μp) as the step")
	}
	if o.Batch > 0 && p.Rows == 0 {
		return errors.New("batch needs an objective with rows")
	}
	return nil
}

// horizon is K, the number of iterations that a schedule is planned for.
func (p Problem) horizon() float64 { return float64(cmp.Or(p.Iterations, scheduledIterations)) }

// stepAt follows the schedule.
func (o *Options) stepAt(k int, p *Problem) float64 {
	switch o.Schedule {
	case "horizon":
		return o.Step / math.Sqrt(p.horizon())
	case "sqrt":
		return o.Step / math.Sqrt(o.StepOffset+float64(k))
	case "inverse":
		return o.Step / (o.StepOffset + float64(k))
	case "strong": // the step is 2/(μp)
		return o.Step / float64(k+1)
	}
	return o.Step
}

// safeStep is a step that any node can take on its own gradient: 1/L, or for a
// loss with kinks Polyak's step at the start.
func (p Problem) safeStep(batch int) float64 {
	step := 1 / p.LocalSmoothness
	if p.LocalSmoothness == 0 {
		step = math.Abs(p.Value) / (p.LocalGradNorm * p.LocalGradNorm)
		// That grows with the labels, but the penalty bears no more than its own 1/L.
		if p.Convexity > 0 {
			step = min(step, 1/p.Convexity)
		}
	}
	if step == 0 || math.IsNaN(step) || math.IsInf(step, 0) {
		step = 1
	}
	// Where shards differ in size, the smallest may be read whole while others are sampled.
	if 0 < batch && batch < max(p.Rows, p.MeanRows) {
		// One row can curve up to Dim times as much as the mean of many, though
		// in wide data it is far less.
		step /= 1 + float64(min(p.Dim, 100))/float64(batch)
	}
	return step
}

// plan is what a method tells defaultSchedule about itself.
type plan struct {
	// first is the largest step that is stable.
	first float64
	// mixing is about the share of disagreement that an iteration removes.
	mixing float64
	// output goes with a step that the user chose: it is that of the paper.
	output string
}

// defaultSchedule fills in the step, its schedule and the output. A step given
// alone is constant. An automatic one falls as a/(b + k): nodes disagree by
// about step/mixing, so it falls sooner where mixing is slow.
func (o *Options) defaultSchedule(p Problem, m plan) {
	if o.Step != 0 {
		if o.StepOffset == 0 {
			o.Schedule = cmp.Or(o.Schedule, "constant")
		}
		o.Schedule, o.Output = cmp.Or(o.Schedule, "inverse"), cmp.Or(o.Output, m.output)
		return
	}
	o.Schedule, o.Output = cmp.Or(o.Schedule, "inverse"), cmp.Or(o.Output, "k-mean")
	halfLife := p.halfLife(m.mixing)
	// A step that cannot fall is held at about what a falling one ends on.
	steady := m.first * min(1, 2*halfLife/p.horizon())
	switch o.Schedule {
	case "inverse":
		o.StepOffset = cmp.Or(o.StepOffset, halfLife)
		o.Step = m.first * (o.StepOffset + 1)
	case "sqrt":
		o.Step = m.first * math.Sqrt(o.StepOffset+1)
	case "horizon":
		o.Step = steady * math.Sqrt(p.horizon())
	case "strong":
		o.Step = 2 / (p.Convexity * cmp.Or(o.P, 1))
	default:
		o.Step = steady
	}
}

// halfLife is the number of iterations in which an automatic step halves. It
// is bounded, as a huge limit often means that a clock will end the job.
func (p Problem) halfLife(mixing float64) float64 {
	share := 0.05 * math.Sqrt(mixing)
	if p.LocalSmoothness == 0 {
		share /= 10 // a subgradient does not shrink near the optimum
	} else if p.Smoothness > 0 {
		// Small shards curve more than F does, and force a short first step.
		share *= min(math.Sqrt(p.LocalSmoothness/p.Smoothness), 5)
	}
	return math.Ceil(share * min(p.horizon(), 10*scheduledIterations))
}

// defaultBatch samples rows where the shards are large enough for it to pay.
func (o *Options) defaultBatch(p Problem) {
	const batch = 256
	if o.Batch == 0 && p.Rows > 4*batch {
		o.Batch = batch
	}
}

// defaultCoordinates sends a quarter of them, and returns the share that is sent.
func (o *Options) defaultCoordinates(p Problem) float64 {
	o.Coordinates = min(cmp.Or(o.Coordinates, (p.Dim+3)/4), p.Dim)
	return float64(o.Coordinates) / float64(p.Dim)
}

const defaultBits = 8

// defaultCompressor takes the method's usual compressor, unless bits or
// coordinates ask for another kind. It returns the share of coordinates sent.
func (o *Options) defaultCompressor(p Problem, usual, sparsifier string) float64 {
	if o.Bits != 0 {
		usual = "quantize"
	} else if o.Coordinates != 0 {
		usual = sparsifier
	}
	switch o.Compressor = cmp.Or(o.Compressor, usual); o.Compressor {
	case "quantize":
		o.Bits = cmp.Or(o.Bits, defaultBits)
	case "rand-k", "top-k":
		return o.defaultCoordinates(p)
	}
	return 1
}

// checkCompressor refuses a setting that the chosen compressor would ignore.
func checkCompressor(o Options) error {
	switch {
	case o.Bits != 0 && o.Coordinates != 0:
		return errors.New("give bits, to quantize, or coordinates, to sparsify, not both")
	case o.Bits != 0 && o.Compressor != "" && o.Compressor != "quantize":
		return fmt.Errorf("compressor %s does not take bits; quantize does", o.Compressor)
	case o.Coordinates != 0 && (o.Compressor == "quantize" || o.Compressor == "none"):
		return fmt.Errorf("compressor %s does not take coordinates; rand-k and top-k do", o.Compressor)
	}
	return nil
}
