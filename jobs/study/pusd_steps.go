package study

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/stat"

	"gradmesh/jobs"
)

// pusdTune gives each lone task the step of the lowest cost, and returns those costs.
// The search starts where p times the step is the job's step.
func (r *reproduction) pusdTune(ctx context.Context, e pusdExperiment, cost func(*point) float64, lone ...*point) (costs []float64, err error) {
	var tunings []*tuning
	for _, p := range lone {
		centre := cmp.Or(float64(p.step()), 1) / cmp.Or(p.spec.Tasks[0].Options.P, 1)
		tunings = append(tunings, &tuning{
			axes: []axis{{name: "step", centre: centre, factor: pick(r, 2.0, 3), reach: 1}}, refinements: pick(r, 2, 0), cost: cost,
			at: func(step []float64) *point {
				trial := p.withStep(jobs.Step(step[0]), p.labels[0]+", "+p.spec.Tasks[0].Name)
				trial.spec.History = trialSnapshots
				return trial
			},
		})
	}
	if err := r.tune(ctx, "trying steps, "+e.loss+" loss", e.tuningSeeds, tunings...); err != nil {
		return nil, err
	}
	for i, t := range tunings {
		lone[i].spec.Tasks[0].Step, costs = jobs.Step(t.best[0]), append(costs, t.bestCell().cost)
	}
	return costs, nil
}

// usualRounds is the geometric mean of a lone task's rounds to its gap. A miss counts
// as the limit times the factor that it is short by, which leads a search from either side.
func usualRounds(p *point) float64 {
	return stat.GeometricMean(p.bySeed(func(r *run) float64 {
		switch r.outcome() {
		case reached:
			return r.atGap(iterations)
		case missed:
			return float64(r.spec.MaxIters) * last(r.gaps()) / r.gap
		}
		return math.NaN()
	}), nil)
}

// roundsBySeed has NaN for a run that missed its gap.
func (p *point) roundsBySeed() []float64 {
	return p.bySeed(func(r *run) float64 { return r.atGap(iterations) })
}

// roundsEstimate counts a miss as endless.
func roundsEstimate(rounds []float64) estimate {
	endless := make([]float64, len(rounds))
	for seed, count := range rounds {
		endless[seed] = orNever(count)
	}
	return estimateOf(endless)
}
