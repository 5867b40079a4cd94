package driver

import (
	"fmt"
	"math"
	"slices"
	"time"
)

// forecast says how far a task is on its way to the tolerance, and how long the rest may take.
type forecast struct{ marks []mark }

// mark is the furthest that the task had come at a time, as a share of the digits that it needs.
type mark struct{ seconds, share float64 }

// observe takes a check's gradient, relative to the first.
func (f *forecast) observe(seconds, relative, tol float64) {
	const mostMarks = 256
	share := max(0, min(math.Log(relative)/math.Log(tol), 1))
	if math.IsNaN(share) || tol == 0 {
		return
	}
	if len(f.marks) > 0 {
		share = max(share, f.marks[len(f.marks)-1].share)
	}
	if f.marks = append(f.marks, mark{seconds, share}); len(f.marks) > mostMarks {
		f.marks = slices.Delete(f.marks, 0, mostMarks/2)
	}
}

// secondsLeft is known once the last two quarters of the checks went at like rates.
func (f *forecast) secondsLeft() (seconds float64, steady bool) {
	const fewestMarks, alike = 8, 2
	n := len(f.marks)
	if n < fewestMarks {
		return 0, false
	}
	rate := func(from, to mark) float64 { return (to.share - from.share) / (to.seconds - from.seconds) }
	half, threeQuarters, last := f.marks[n/2-1], f.marks[3*n/4-1], f.marks[n-1]
	earlier, later := rate(half, threeQuarters), rate(threeQuarters, last)
	return (1 - last.share) / rate(half, last), last.share < 1 && later > 0 && later <= alike*earlier && earlier <= alike*later
}

// describe is for a job that has used a share of its limits, at a time. One without a goal runs to a limit.
func (f *forecast) describe(seconds, shareOfLimit float64, hasGoal bool) string {
	share, left, known := shareOfLimit, 0.0, false
	if len(f.marks) > 0 {
		last := f.marks[len(f.marks)-1]
		left, known = f.secondsLeft()
		share, left = max(share, last.share), left-(seconds-last.seconds)
	}
	// A limit says when the job ends only if nothing ends it sooner.
	if untilLimit := seconds * (1/shareOfLimit - 1); shareOfLimit > 0 && (!hasGoal || known && untilLimit < left) {
		left, known = untilLimit, true
	}
	// Newton's step has yet to confirm a gradient that meets the tolerance.
	text := fmt.Sprintf("%.0f%%", math.Floor(100*min(share, 0.99)))
	const year = 3e7
	if known && left >= 1 && left < year {
		text += fmt.Sprint(", about ", roughly(left), " left")
	}
	return text
}

// roughly keeps about two digits.
func roughly(seconds float64) time.Duration {
	d := time.Duration(seconds * float64(time.Second))
	if d > 10*time.Minute {
		return d.Round(time.Minute)
	}
	return d.Round(time.Second)
}
