package study

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/report"
)

// ordinate is a measure of the FSPPD paper's figures.
type ordinate struct {
	label  string
	values func(*run) []float64
}

var (
	distance       = ordinate{"distance to the optimum", (*run).distances}
	consensusError = ordinate{"consensus error", (*run).disagreements}
)

// distances is the paper's measure: Σ‖xᵢ − x*‖² over its value at the start.
func (r *run) distances() (values []float64) {
	h, best := r.tasks[0].History, r.optima[0].weights
	for i, mean := range h.Weights {
		distance := floats.Distance(mean, best, 2)
		values = append(values, (distance*distance+h.Consensus[i])/floats.Dot(best, best))
	}
	return values
}

func (r *run) lastDistance() float64 {
	if r.outcome() == diverged {
		return math.Inf(1)
	}
	return orNever(last(r.distances()))
}

// disagreements is Σ‖xᵢ − x̄‖².
func (r *run) disagreements() []float64 {
	consensus := r.tasks[0].History.Consensus
	return floats.ScaleTo(make([]float64, len(consensus)), float64(r.spec.Nodes), consensus)
}

// mean is the curve of a measure over the seeds, which share their iterations until one diverges.
func (p *point) mean(x column, measure func(*run) []float64) (curve report.Series) {
	var all [][]float64
	for _, r := range p.runs {
		if all = append(all, measure(r)); curve.X == nil || len(r.along(x)) < len(curve.X) {
			curve.X = r.along(x)
		}
	}
	for i := range curve.X {
		values := make([]float64, len(all))
		for seed := range all {
			values[seed] = all[seed][i]
		}
		curve.Y = append(curve.Y, floats.Sum(values)/float64(len(values)))
		curve.Low, curve.High = append(curve.Low, slices.Min(values)), append(curve.High, slices.Max(values))
	}
	return curve
}

// valueAt interpolates a curve geometrically.
func valueAt(curve report.Series, x float64) float64 {
	i, _ := slices.BinarySearch(curve.X, x)
	if i == 0 || i == len(curve.X) {
		return curve.Y[max(0, i-1)]
	}
	return curve.Y[i-1] * math.Pow(curve.Y[i]/curve.Y[i-1], (x-curve.X[i-1])/(curve.X[i]-curve.X[i-1]))
}

// distanceRatio compares two points seed by seed, at the furthest x that both runs reach.
func distanceRatio(ours, theirs *point, x column) estimate {
	var mine, others []float64
	for seed, a := range ours.runs {
		b := theirs.runs[seed]
		end := min(last(a.along(x)), last(b.along(x)))
		mine, others = append(mine, a.distanceAt(x, end)), append(others, b.distanceAt(x, end))
	}
	return ratioOf(mine, others)
}

func (r *run) distanceAt(x column, at float64) float64 {
	if r.outcome() == diverged {
		return math.NaN()
	}
	return valueAt(report.Series{X: r.along(x), Y: r.distances()}, at)
}

func standings(contenders []*contender) report.Table {
	table := report.Table{
		Header: []string{"method", "tuned to", "outcome", "iterations", "distance", "lowest", "highest", "consensus error", "MB"},
		Note: fmt.Sprintf("Means of %d seeds. Distance is the squared distance of the nodes' outputs from the optimum, relative to the start. "+
			"The step falls from the first as 1/(offset + t); an offset is at most %d runs long. The pull is γη for FSPPD, γ for Choco-SGD, ε for Di-CS-GD "+
			"and β for DIMIX, at the start. Each grid grew until it held all neighbours of its best point, on seeds of its own.", len(contenders[0].runs), longestOffset),
	}
	for _, c := range contenders {
		curve := c.mean(megabytes, distance.values)
		disagreement := c.mean(iterations, consensusError.values)
		table.Add(c.label, c.labels[1], c.outcome(), fmt.Sprintf("%.0f", last(disagreement.X)), report.Number(last(curve.Y)),
			report.Number(last(curve.Low)), report.Number(last(curve.High)), report.Number(last(disagreement.Y)), report.Number(last(curve.X)))
	}
	return table
}

func (r *reproduction) meanFigure(name, title string, x abscissa, y ordinate, contenders []*contender) report.Figure {
	chart := report.Chart{X: report.Axis{Label: x.label, Log: x.label == byBytes.label}, Y: report.Axis{Label: y.label, Log: true, Ceiling: 1e3}}
	for i, c := range contenders {
		curve := c.mean(x.values, y.values)
		// Several curves nearly coincide. Dashes let them all show, and their ranges would hide them.
		chart.Series = append(chart.Series, report.Series{Name: c.label, X: curve.X, Y: curve.Y, Colour: i, Dash: i % 2})
	}
	return report.Figure{Name: name, Title: title + ": " + y.label, Subtitle: r.setting + ", and their mean is drawn", Drawing: chart}
}
