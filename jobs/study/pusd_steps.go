package study

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"gradmesh/jobs"
)

// stepTuning is a search in factors of 2 for a lone task. It starts where p times the step is the job's step.
func (r *reproduction) stepTuning(lone *point, cost func(*run) float64) *tuning {
	centre := cmp.Or(float64(lone.step()), 1) / cmp.Or(lone.spec.Tasks[0].Options.P, 1)
	return &tuning{
		axes: []axis{{name: "step", centre: centre, factor: pick(r, 2.0, 4), reach: 1}},
		cost: func(trial *point) float64 { return stat.GeometricMean(trial.bySeed(cost), nil) },
		at: func(step []float64) *point {
			trial := lone.withStep(jobs.Step(step[0]), lone.labels[0]+", "+lone.spec.Tasks[0].Name)
			trial.spec.History = min(lone.spec.History, 4*trialSnapshots)
			return trial
		},
	}
}

// pusdTune takes each search down to factors of 2^¼, and gives its task the best step.
func (r *reproduction) pusdTune(ctx context.Context, e pusdExperiment, lone []*point, tunings []*tuning) error {
	for _, t := range tunings {
		t.refinements = pick(r, 2, 0)
	}
	if err := r.tune(ctx, "trying steps, "+e.loss+" loss", e.tuningSeeds, tunings...); err != nil {
		return err
	}
	for i, t := range tunings {
		lone[i].spec.Tasks[0].Step = jobs.Step(t.best[0])
	}
	return nil
}

// tuneFor gives each lone task the step of the lowest cost.
func (r *reproduction) tuneFor(ctx context.Context, e pusdExperiment, cost func(*run) float64, lone ...*point) error {
	var tunings []*tuning
	for _, p := range lone {
		tunings = append(tunings, r.stepTuning(p, cost))
	}
	return r.pusdTune(ctx, e, lone, tunings)
}

// costToReach is a run's rounds to its gap. A miss counts as the limit times the
// factor that it is short by, which leads a search from either side.
func costToReach(r *run) float64 {
	if r.outcome() == missed {
		return float64(r.spec.MaxIters) * last(r.gaps()) / r.gap
	}
	return r.atGap(iterations)
}

// tuneToSettle gives each lone task the step at which its gap settles soonest, and a limit that is ample for that.
// Such runs have no target to end them, so the trials start short, and double until the best of them settles.
func (r *reproduction) tuneToSettle(ctx context.Context, e pusdExperiment, level float64, lone ...*point) error {
	cost := func(r *run) float64 {
		gaps := r.gaps()
		if rounds := settling(r.along(iterations), gaps, level); !math.IsNaN(rounds) || r.outcome() == diverged {
			return rounds
		}
		return float64(r.spec.MaxIters) / 2 * max(1, stat.Mean(gaps[len(gaps)*3/4:], nil)/level)
	}
	var tunings []*tuning
	for _, p := range lone {
		p.spec.MaxIters = max(1, e.rounds/pick(r, 8, 1))
		t := r.stepTuning(p, cost)
		for {
			if err := r.tune(ctx, "trying steps, "+e.loss+" loss", e.tuningSeeds, t); err != nil {
				return err
			}
			if t.bestCell().cost < float64(p.spec.MaxIters)/2 || p.spec.MaxIters == e.rounds {
				break
			}
			p.spec.MaxIters, t.axes[0].centre, t.tried = min(2*p.spec.MaxIters, e.rounds), t.best[0], nil
		}
		tunings = append(tunings, t)
	}
	if err := r.pusdTune(ctx, e, lone, tunings); err != nil {
		return err
	}
	const ample = 6
	for i, t := range tunings {
		lone[i].spec.MaxIters = int(min(float64(e.rounds), math.Ceil(ample*max(1, t.bestCell().cost))))
	}
	return nil
}

// settling is the first round k at which a gap is within a level, and is so at most snapshots from k to 2k.
// The first touch would reward a step so long that the gap only dips there by chance. It is NaN if there is none.
func settling(rounds, gaps []float64, level float64) float64 {
	for i, k := range rounds {
		if !(gaps[i] <= level) || 2*k > last(rounds) {
			continue
		}
		end, _ := slices.BinarySearch(rounds, 2*k)
		within := 0
		for _, gap := range gaps[i : end+1] {
			if gap <= level {
				within++
			}
		}
		if from := max(0, i-1); 2*within > end+1-i {
			if gaps[from] <= level {
				return k
			}
			return crossing(rounds[from:], gaps[from:], level)
		}
	}
	return math.NaN()
}

// settledRounds is when one task's gap settles, for each seed.
func (p *point) settledRounds(task int, level float64) []float64 {
	return p.bySeed(func(r *run) float64 { return settling(r.along(iterations), r.taskGaps(task), level) })
}

// roundsEstimate counts a miss as endless.
func roundsEstimate(rounds []float64) estimate {
	endless := make([]float64, len(rounds))
	for seed, count := range rounds {
		endless[seed] = orNever(count)
	}
	return estimateOf(endless)
}
