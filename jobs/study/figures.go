package study

import (
	"fmt"
	"slices"
	"strings"

	"gradmesh/data/trace"
	"gradmesh/jobs/report"
)

// abscissa is what a gap is drawn against.
type abscissa struct {
	label  string
	values column
}

var (
	byTime       = abscissa{"seconds", seconds}
	byIterations = abscissa{"iterations per node", iterations}
	byBytes      = abscissa{"megabytes sent by all nodes", megabytes}
)

func megabytes(h trace.History) (values []float64) {
	for _, bytes := range h.Bytes {
		values = append(values, bytes/1e6)
	}
	return values
}

// subtitle says what the points' seconds are worth, and what their data is.
func subtitle(points []*point) string {
	var facts []string
	add := func(fact string) {
		if !slices.Contains(facts, fact) {
			facts = append(facts, fact)
		}
	}
	for _, p := range points {
		if add(report.Timing(p.runs[0].result.Timing)); slices.ContainsFunc(p.runs, (*run).missedPace) {
			add("the pace was not always kept")
		}
	}
	for _, p := range points {
		for _, task := range p.spec.AllTasks() {
			add(dataName(task.Input.Data))
		}
	}
	return strings.Join(facts, "; ")
}

func dataName(path string) string {
	if path == "" || strings.HasPrefix(path, "synthetic:") {
		return "synthetic data"
	}
	return path[strings.LastIndex(path, "/")+1:]
}

// legendNames are the points' names, less what all have in common.
func legendNames(points []*point) []string {
	parts := func(p *point) []string { return append(slices.Clone(p.labels), fmt.Sprint("n=", p.spec.Nodes)) }
	var names []string
	for _, p := range points {
		var own []string
		for _, part := range parts(p) {
			if len(points) == 1 || slices.ContainsFunc(points, func(q *point) bool { return !slices.Contains(parts(q), part) }) {
				own = append(own, part)
			}
		}
		if own == nil {
			own = parts(p)
		}
		name := strings.Join(own, ", ")
		if outcome := p.outcome(); outcome != reached && outcome != ended {
			name += " (" + outcome + ")"
		}
		names = append(names, name)
	}
	return names
}

// gapFigure draws each point's typical run.
func gapFigure(name, title string, x abscissa, points []*point) report.Figure {
	chart := report.Chart{X: report.Axis{Label: x.label}, Y: report.Axis{Label: "gap F - F*", Log: true}}
	if len(points[0].spec.Tasks) > 1 {
		chart.Y.Label = "sum of the tasks' gaps"
	}
	end := 0.0
	for i, name := range legendNames(points) {
		r := points[i].typical()
		chart.Series = append(chart.Series, report.Series{Name: name, X: r.along(x.values), Y: r.gaps(), Colour: i})
		chart.Y.Ceiling, end = max(chart.Y.Ceiling, report.Headroom*r.gaps()[0]), max(end, last(r.along(x.values)))
	}
	if gap := points[0].gap; gap > 0 && len(points[0].spec.Tasks) < 2 {
		chart.Series = append(chart.Series, report.Series{Name: "target", X: []float64{0, end}, Y: []float64{gap, gap}, Guide: true})
	}
	figure := report.Figure{Name: name, Title: title, Subtitle: subtitle(points), Drawing: chart}
	if repeats := len(points[0].runs); repeats > 1 {
		figure.Subtitle += fmt.Sprintf("; the median of %d runs", repeats)
	}
	return figure
}

// sizeFigure draws a measure of each series against the number of nodes.
func sizeFigure(name, title, label string, group []series, measure func(series, *point) spread) report.Figure {
	chart := report.Chart{X: report.Axis{Label: "nodes"}, Y: report.Axis{Label: label}}
	for i, s := range group {
		curve := report.Series{Name: s.name, Colour: i, Marked: true}
		for _, p := range s.points {
			addSpread(&curve, float64(p.spec.Nodes), measure(s, p))
			chart.X.Ticks = append(chart.X.Ticks, float64(p.spec.Nodes))
			if p.outcome() != reached {
				curve.Name += fmt.Sprintf(" (n=%d %s)", p.spec.Nodes, p.outcome())
			}
		}
		chart.Series = append(chart.Series, curve)
	}
	const widestLinear = 32
	slices.Sort(chart.X.Ticks)
	chart.X.Ticks = slices.Compact(chart.X.Ticks)
	chart.X.Log = last(chart.X.Ticks) > widestLinear*chart.X.Ticks[0]
	return report.Figure{Name: name, Title: title, Subtitle: subtitle(pointsOf(group...)), Drawing: chart}
}

func speedupFigure(name, title string, group []series) report.Figure {
	figure := sizeFigure(name, title, "speedup", group, series.speedup)
	chart := figure.Drawing.(report.Chart)
	chart.Y.Log = chart.X.Log
	chart.Series = append(chart.Series, report.Series{Name: "linear speedup", X: chart.X.Ticks, Y: chart.X.Ticks, Guide: true})
	figure.Drawing = chart
	figure.Subtitle += fmt.Sprintf("; time to a gap of %g", group[0].points[0].gap)
	return figure
}

func addSpread(curve *report.Series, x float64, s spread) {
	curve.X, curve.Y = append(curve.X, x), append(curve.Y, s.median)
	curve.Low, curve.High = append(curve.Low, s.low), append(curve.High, s.high)
}
