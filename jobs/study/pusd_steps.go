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
func (r *reproduction) stepTuning(lone *point, cost func(*point) float64) *tuning {
	centre := cmp.Or(float64(lone.step()), 1) / cmp.Or(lone.spec.Tasks[0].Options.P, 1)
	return &tuning{
		axes: []axis{{name: "step", centre: centre, factor: pick(r, 2.0, 4), reach: 1}},
		cost: cost,
		at: func(step []float64) *point {
			trial := lone.withStep(jobs.Step(step[0]), lone.labels[0]+", "+lone.spec.Tasks[0].Name)
			trial.spec.History = min(lone.spec.History, 4*trialSnapshots)
			return trial
		},
	}
}

// overSeeds makes a trial's cost the geometric mean of its runs'.
func overSeeds(cost func(*run) float64) func(*point) float64 {
	return func(trial *point) float64 { return stat.GeometricMean(trial.bySeed(cost), nil) }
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
func (r *reproduction) tuneFor(ctx context.Context, e pusdExperiment, cost func(*point) float64, lone ...*point) error {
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
		return float64(r.spec.MaxIters) * finalGap(r) / r.gap
	}
	return r.atGap(iterations)
}

// tuneToArrive gives each lone task the step at which its gap arrives at a level soonest, and a limit that is ample for that.
func (r *reproduction) tuneToArrive(ctx context.Context, e pusdExperiment, level float64, lone ...*point) error {
	var tunings []*tuning
	for _, p := range lone {
		if !e.settles {
			p.gap, tunings = level, append(tunings, r.stepTuning(p, overSeeds(costToReach)))
			continue
		}
		t, err := r.searchToSettle(ctx, e, level, p)
		if err != nil {
			return err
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

// searchToSettle has trials with no target to end them, so they start short, and double until the best of them settles.
func (r *reproduction) searchToSettle(ctx context.Context, e pusdExperiment, level float64, lone *point) (*tuning, error) {
	t := r.stepTuning(lone, overSeeds(func(r *run) float64 {
		gaps := r.gaps()
		if rounds := settling(r.along(iterations), gaps, level); !math.IsNaN(rounds) || r.outcome() == diverged {
			return rounds
		}
		return float64(r.spec.MaxIters) / 2 * max(1, stat.Mean(gaps[len(gaps)*3/4:], nil)/level)
	}))
	limit := &lone.spec.MaxIters
	for *limit = max(1, e.rounds/pick(r, 8, 1)); ; *limit = min(2**limit, e.rounds) {
		if err := r.tune(ctx, "trying steps, "+e.loss+" loss", e.tuningSeeds, t); err != nil {
			return nil, err
		}
		if t.bestCell().cost < float64(*limit)/2 || *limit == e.rounds {
			return t, nil
		}
		t.axes[0].centre, t.tried = t.best[0], nil
	}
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

// arrival is the round from which a gap of PUSD counts as within a level, or NaN.
func (e pusdExperiment) arrival(r *run, gaps []float64, level float64) float64 {
	if e.settles {
		return settling(r.along(iterations), gaps, level)
	}
	return crossing(r.along(iterations), gaps, level)
}

// taskRounds is the arrival of one task's gap, for each seed.
func (e pusdExperiment) taskRounds(p *point, task int, level float64) []float64 {
	return p.bySeed(func(r *run) float64 { return e.arrival(r, r.taskGaps(task), level) })
}

// counting says what arrival means.
func (e pusdExperiment) counting() string {
	if e.settles {
		return "A gap of PUSD at its best step counts from the round k at which it settles: it is within the level then, and most of the time up to 2k."
	}
	return "A gap counts from the round at which it first touches the level. It need not stay there."
}

// roundsEstimate counts a miss as endless.
func roundsEstimate(rounds []float64) estimate {
	endless := make([]float64, len(rounds))
	for seed, count := range rounds {
		endless[seed] = orNever(count)
	}
	return estimateOf(endless)
}
