package driver

import (
	"math"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/record"
	"gradmesh/jobs/internal/watch"
)

// brake lets a signal or the time limit cut short a long chain of sums, such as a
// wide model's build. A node that wants to stop spoils its next sum, so all nodes
// leave the chain at the same one, and until then it may skip any work.
type brake struct {
	group *collective.Group
	watch *watch.Watch
	// armed is set within guard.
	armed bool
}

// halt unwinds the work that a guard has begun.
type halt record.Status

// pulled reports that this node wants to stop.
func (b *brake) pulled() bool { return b.armed && (b.watch.Interrupted() || b.watch.TimeIsUp()) }

// guard does some work, and returns why that was cut short, if it was.
func (b *brake) guard(work func()) (status record.Status) {
	defer func() {
		b.armed = false
		switch cause := recover().(type) {
		case nil:
		case halt:
			status = record.Status(cause)
		default:
			panic(cause)
		}
	}()
	b.armed = true
	work()
	return ""
}

// fitTo gives a Summer the brake.
func (b *brake) fitTo(sum collective.Summer) collective.Summer {
	return func(size int, fill func(words []float64)) []float64 {
		total := sum(size, func(words []float64) {
			if !b.pulled() {
				fill(words)
			}
			if b.pulled() && size > 0 {
				words[0] = math.NaN()
			}
		})
		if !b.armed || size == 0 || !math.IsNaN(total[0]) {
			return total
		}
		// An overflow looks the same.
		total = collective.Share(b.group, func() []float64 { return append([]float64(nil), total...) })
		causes := sum(2, func(words []float64) {
			words[0], words[1] = collective.Flag(b.watch.Interrupted()), collective.Flag(b.watch.TimeIsUp())
		})
		switch {
		case causes[0] > 0:
			panic(halt(record.Interrupted))
		case causes[1] > 0:
			panic(halt(record.MaxTime))
		}
		return total
	}
}
