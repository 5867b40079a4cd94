package study

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gradmesh/jobs"
	"gradmesh/jobs/report"
)

// point is one setting of a study, which is run with several seeds.
type point struct {
	// labels tell it from the others, as the first cells of its row in a table.
	labels []string
	spec   jobs.Spec
	// gap is where its runs end. With 0 they go on to their limit.
	gap     float64
	repeats int
	runs    []*run
}

func (p *point) name() string {
	return strings.Join(append(slices.Clone(p.labels), fmt.Sprint("n=", p.spec.Nodes)), ", ")
}

// with is a point like p that has yet to be run, under other labels.
func (p *point) with(labels ...string) *point {
	other := *p
	other.labels, other.runs, other.spec.Tasks = labels, nil, slices.Clone(p.spec.Tasks)
	return &other
}

// withStep is p at a fixed step.
func (p *point) withStep(step jobs.Step, labels ...string) *point {
	other := p.with(labels...)
	for _, task := range other.spec.AllTasks() {
		task.Step = step
	}
	return other
}

func (p *point) step() jobs.Step { return p.spec.AllTasks()[0].Step }

// outcome is that of the runs or, if they differ, of the worst, with a count.
func (p *point) outcome() string {
	for _, outcome := range []string{diverged, oversubscribed, missed} {
		switch count := len(slices.DeleteFunc(slices.Clone(p.runs), func(r *run) bool { return r.outcome() != outcome })); count {
		case 0:
		case len(p.runs):
			return outcome
		default:
			return fmt.Sprintf("%s in %d of %d", outcome, count, len(p.runs))
		}
	}
	return p.runs[0].outcome()
}

// timeTaken is the seconds to the gap, or why there are none.
func (p *point) timeTaken() string {
	if p.outcome() != reached {
		return p.outcome()
	}
	return report.Number(p.seconds()) + " s"
}

func (p *point) timing() string {
	if slices.ContainsFunc(p.runs, (*run).missedPace) {
		return "paced, pace not kept"
	}
	return p.runs[0].result.Timing
}

// spread is the median and the extremes over a point's runs. It is NaN if any
// run has no value: the others alone would flatter the point.
type spread struct{ median, low, high float64 }

// bySeed is a value for each run.
func (p *point) bySeed(value func(*run) float64) (values []float64) {
	for _, r := range p.runs {
		values = append(values, value(r))
	}
	return values
}

func (p *point) over(value func(*run) float64) spread {
	values := p.bySeed(value)
	if slices.Sort(values); math.IsNaN(values[0]) {
		return spread{values[0], values[0], values[0]}
	}
	return spread{(values[len(values)/2] + values[(len(values)-1)/2]) / 2, values[0], last(values)}
}

func (p *point) atGap(c column) spread { return p.over(func(r *run) float64 { return r.atGap(c) }) }

func (p *point) seconds() float64 { return p.atGap(seconds).median }
func (p *point) rounds() float64  { return p.atGap(iterations).median }

// typical is the run whose time is the median.
func (p *point) typical() *run {
	return slices.SortedStableFunc(slices.Values(p.runs), func(a, b *run) int {
		return cmp.Compare(orNever(a.atGap(seconds)), orNever(b.atGap(seconds)))
	})[len(p.runs)/2]
}

// orNever lets what never happened compare as later than all else.
func orNever(when float64) float64 {
	if math.IsNaN(when) {
		return math.Inf(1)
	}
	return when
}

// series is points that differ in their number of nodes alone, by rising number.
type series struct {
	name   string
	points []*point
	// base, if not nil, takes the first point's place as the measure of speedup.
	base *point
}

func pointsOf(all ...series) (points []*point) {
	for _, s := range all {
		points = append(points, s.points...)
	}
	return points
}

// speedup is T₁/Tₙ. A series that starts above one node counts its start as linear.
func (s series) speedup(p *point) spread {
	base := cmp.Or(s.base, s.points[0])
	alone, time := base.seconds()*float64(base.spec.Nodes), p.atGap(seconds)
	return spread{alone / time.median, alone / time.high, alone / time.low}
}

// vary is a series like s, with each point changed and its last label replaced.
func (s series) vary(name, label string, change func(*jobs.Spec)) series {
	other := series{name: name}
	for _, p := range s.points {
		p = p.with(p.labels[0], label)
		change(&p.spec)
		other.points = append(other.points, p)
	}
	return other
}
