package study

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"gradmesh/jobs/report"
)

// verdict is what the runs say of a claim.
type verdict string

const (
	holds       verdict = "holds"
	doesNotHold verdict = "does not hold"
	// tie is for seeds that disagree, and for rivals that hardly differ.
	tie verdict = "tie"
	// notDecidable is for a result that turns on something that the paper leaves out.
	notDecidable verdict = "not decidable"
)

// allOf is the verdict on a claim with several parts.
func allOf(parts ...verdict) verdict {
	for _, worst := range []verdict{doesNotHold, notDecidable, tie} {
		if slices.Contains(parts, worst) {
			return worst
		}
	}
	return holds
}

// estimate is the median of a measure over seeds, and the sign test's interval for it.
type estimate spread

// estimateOf takes a value for each seed. A NaN could have been anything, so it widens the interval.
func estimateOf(values []float64) estimate {
	known := slices.DeleteFunc(slices.Sorted(slices.Values(values)), math.IsNaN)
	unknown := len(values) - len(known)
	if len(known) <= unknown {
		return estimate{math.NaN(), math.NaN(), math.NaN()}
	}
	e := estimate{(known[len(known)/2] + known[(len(known)-1)/2]) / 2, math.Inf(-1), math.Inf(1)}
	if outside := outliersAllowed(len(values)) - unknown; outside >= 0 {
		e.low, e.high = known[outside], known[len(known)-1-outside]
	}
	return e
}

// outliersAllowed on each side leave an interval of 90% confidence. Under five seeds even the range has less.
func outliersAllowed(seeds int) (count int) {
	const tail = 0.05
	for (distuv.Binomial{N: float64(seeds), P: 0.5}).CDF(float64(count+1)) <= tail {
		count++
	}
	return count
}

// ratioOf compares two settings seed by seed. NaN stands for a run that never got there.
func ratioOf(ours, theirs []float64) estimate {
	ratios := make([]float64, len(ours))
	for seed := range ours {
		ratios[seed] = orNever(ours[seed]) / orNever(theirs[seed])
	}
	return estimateOf(ratios)
}

func (e estimate) String() string {
	if math.IsNaN(e.median) {
		return "(not reached)"
	}
	text := func(value float64) string {
		if math.IsInf(value, 0) {
			return "unbounded"
		}
		return report.Number(value)
	}
	if text(e.low) == text(e.high) {
		return text(e.median)
	}
	return fmt.Sprintf("%s (%s to %s)", text(e.median), text(e.low), text(e.high))
}

// between judges the claim that the measure lies from low to high. One that most seeds lack does not.
func (e estimate) between(low, high float64) verdict {
	switch {
	case low <= e.low && e.high <= high:
		return holds
	case e.low <= high && low <= e.high:
		return tie
	}
	return doesNotHold
}

func (e estimate) atMost(bound float64) verdict  { return e.between(math.Inf(-1), bound) }
func (e estimate) atLeast(bound float64) verdict { return e.between(bound, math.Inf(1)) }

// withinFactor judges the claim that a ratio is about 1.
func (e estimate) withinFactor(factor float64) verdict { return e.between(1/factor, factor) }

// wins judges the claim that a ratio of costs is below 1.
func (e estimate) wins() verdict {
	const negligible = 1.05
	if near(e.median, 1, negligible) {
		return tie
	}
	return e.atMost(1)
}

// near reports that a and b are within a factor of each other.
func near(a, b, factor float64) bool { return a <= factor*b && b <= factor*a }

// eitherWay is the verdict on a claim that was tried at two values of something
// that the paper leaves out. The remark, if the verdict turns on it, ends the measurement.
func eitherWay(one, other verdict, leftOut string) (v verdict, remark string) {
	if one == other {
		return one, ""
	}
	return notDecidable, "; the paper does not give " + leftOut
}
