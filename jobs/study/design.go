package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"gradmesh/jobs"
	"gradmesh/jobs/method"
)

// Design is what the four kinds of study have in common.
type Design struct {
	// Job is what each point departs from. Its Pace is that of the largest size;
	// a smaller one has more rows on each node, and a pace longer in proportion.
	Job jobs.Spec
	// Sizes are the numbers of nodes.
	Sizes []int
	// Methods is nil for the job's own, with push-pull beside appg.
	Methods []string
	// Gap is the F − F* at which a run ends. With 0 it is about a thousandth of
	// the starting gap, or a hundredth if a method is not exact.
	Gap float64
	// Repeats is the number of seeds for each point, from the job's own upwards.
	Repeats int
}

const (
	mostRepeats = 1000
	// longestRun is the default limit of the exact methods, whose own would make a miss take hours.
	longestRun = 10_000
)

func (d *Design) check() error {
	switch {
	case len(d.Sizes) == 0 || slices.Min(d.Sizes) < 1:
		return fmt.Errorf("--nodes is %v; want numbers of nodes, each 1 or more", d.Sizes)
	case d.Repeats < 1 || d.Repeats > mostRepeats:
		return fmt.Errorf("--repeats is %d; want 1 to %d", d.Repeats, mostRepeats)
	case !(d.Gap >= 0) || math.IsInf(d.Gap, 0):
		return fmt.Errorf("--gap is %g; want a number above 0", d.Gap)
	case d.Job.History < 10:
		return fmt.Errorf("history is %d; a study reads its times from the history, and needs 10 or more", d.Job.History)
	case slices.ContainsFunc(d.Job.AllTasks(), func(t *jobs.Task) bool { return t.Objective != nil }):
		return errors.New("a study needs a job with data, not a program's own Objective")
	}
	return nil
}

// grid has a series over the sizes for each method. A point's labels are its method and the given one.
func (d *Design) grid(label string) (grid []series, err error) {
	if err := d.check(); err != nil {
		return nil, jobs.BadInput(err)
	}
	d.Sizes = slices.Compact(slices.Sorted(slices.Values(d.Sizes)))
	if d.Methods == nil {
		if d.Methods = []string{d.Job.Method}; d.Job.Method == "appg" && len(d.Job.Tasks) < 2 {
			d.Methods = append(d.Methods, "push-pull")
		}
	}
	for _, name := range d.Methods {
		s := series{name: name}
		for _, nodes := range d.Sizes {
			p := &point{labels: []string{name, label}, spec: d.Job, gap: d.Gap, repeats: d.Repeats}
			p.spec.Method, p.spec.Nodes = name, nodes
			p.spec.Pace = d.Job.Pace * time.Duration(last(d.Sizes)) / time.Duration(nodes)
			s.points = append(s.points, p)
		}
		grid = append(grid, s)
	}
	return grid, nil
}

// aim checks the points, and gives them their gap and their limit.
func (l *Lab) aim(ctx context.Context, d *Design, points []*point) error {
	if err := l.admit(points); err != nil {
		return err
	}
	share := 1e-3
	for _, p := range points {
		if definition, _ := method.Lookup(p.spec.Method); definition.Exact {
			p.spec.MaxIters = cmp.Or(p.spec.MaxIters, longestRun)
		} else {
			share = 1e-2
		}
	}
	starting := math.Inf(1)
	for _, task := range points[0].spec.AllTasks() {
		best, err := l.optimum(ctx, points[0].spec, *task)
		if err != nil {
			return err
		}
		starting = min(starting, best.start-best.value)
	}
	if d.Gap = cmp.Or(d.Gap, rounded(share*starting, 1)); !(0 < d.Gap && d.Gap < starting) {
		return jobs.BadInput(fmt.Errorf("the job starts at a gap of %.3g, so there is nothing to time on the way to %g; give a smaller --gap", starting, d.Gap))
	}
	for _, p := range points {
		p.gap = d.Gap
	}
	return nil
}

// rounded keeps so many significant digits.
func rounded(value float64, digits int) float64 {
	value, _ = strconv.ParseFloat(strconv.FormatFloat(value, 'g', digits, 64), 64) // It reads what it wrote.
	return value
}
