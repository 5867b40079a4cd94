// Package linesearch finds how much of a step to take.
package linesearch

import "math"

// Trial evaluates a function at a length along the step. It returns the rise of
// the value since length 0, and the slope there.
type Trial func(length float64) (rise, slope float64)

// Backtrack returns the length of its last trial if the function fell there, and
// else 0. It is Armijo's rule with quadratic interpolation (Nocedal and Wright,
// "Numerical Optimization", section 3.5). slope is that at length 0, and a change
// of the value within rounding says nothing.
func Backtrack(slope, rounding float64, try Trial) (length float64) {
	const (
		sufficientDecrease, sufficientCurvature = 1e-4, 0.9
		leastCut, mostCut, mostTrials           = 0.5, 0.1, 40
	)
	if !(slope < 0) || math.IsInf(slope, 0) {
		return 0
	}
	length = 1
	for range mostTrials {
		rise, slopeThere := try(length)
		if rise <= sufficientDecrease*length*slope || math.Abs(rise) <= rounding && slopeThere <= -sufficientCurvature*slope {
			return length
		}
		// An overflow leaves no parabola, and takes the deepest cut.
		if cut := -slope * length / (2 * (rise - slope*length)); cut > mostCut {
			length *= min(cut, leastCut)
		} else {
			length *= mostCut
		}
	}
	return 0
}
