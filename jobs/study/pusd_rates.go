package study

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"gradmesh/jobs"
	"gradmesh/jobs/report"
)

// decay is one algorithm's gaps after some numbers of rounds, for each seed.
type decay struct {
	name   string
	rounds []float64
	gaps   [][]float64
}

func (r *reproduction) pusdRateSeeds() int { return pick(r, 5, 1) }

// pusdRates is Theorems 1 and 2, and Theorem 4, which extends them to Algorithm 2.
func (r *reproduction) pusdRates(ctx context.Context, absolute, squared pusdExperiment) error {
	absolute.seeds, squared.seeds = r.pusdRateSeeds(), r.pusdRateSeeds()
	section := report.Section{Title: "Rates", Text: []string{
		"The theorems bound the gap from above, so a faster fall agrees with them. A slope is that of log gap against log K, fitted for each seed, at p = 0.6.",
	}}
	if err := r.convexRate(ctx, absolute, &section); err != nil {
		return err
	}
	err := r.strongRate(ctx, squared, &section)
	r.sections = append(r.sections, section)
	return err
}

// convexRate has a run for each K, as the step depends on it.
func (r *reproduction) convexRate(ctx context.Context, e pusdExperiment, section *report.Section) error {
	horizons := pick(r, []float64{250, 1000, 4000, 16000}, []float64{50, 200, 800})
	middle := math.Round(stat.GeometricMean(horizons, nil))
	task := e.tasks[1]
	task.Options.Schedule, task.Options.Output, task.Step = "horizon", "step-mean", task.Step*jobs.Step(math.Sqrt(middle))
	e.rounds, e.history = int(middle), 2
	var decays []decay
	var points []*point
	for _, method := range pusdAlgorithms {
		tuned := r.pusdLone(e, method, task, pusdFavourite, 0)
		if err := r.tuneFor(ctx, e, overSeeds(finalGap), tuned); err != nil {
			return err
		}
		points = nil
		for _, k := range horizons {
			points = append(points, tuned.with(method, fmt.Sprint("K=", k)))
			last(points).spec.MaxIters = int(k)
		}
		if err := r.measure(ctx, "the convex rate", points); err != nil {
			return err
		}
		d := decay{name: fmt.Sprintf("%s, a = %v", method, tuned.step()), rounds: horizons, gaps: make([][]float64, e.seeds)}
		for _, p := range points {
			for seed, gap := range p.bySeed(finalGap) {
				d.gaps[seed] = append(d.gaps[seed], gap)
			}
		}
		decays = append(decays, d)
	}
	section.Text = append(section.Text, fmt.Sprintf("Theorem 1 allows any a in the step a/√K. Ours is the best at K = %g, on seeds that are not reported.", middle))
	section.Figures = append(section.Figures, r.judgeRate(1, "at step a/√K, the gap of the mean iterate falls as 1/√K", -0.5, decays, points))
	return nil
}

// strongRate reads every K from one run's history.
func (r *reproduction) strongRate(ctx context.Context, e pusdExperiment, section *report.Section) error {
	const claim = "at step 2/(μp(k + 1)), the gap of the k-weighted mean falls as 1/K"
	// Any run of the task will do to find its data.
	e.rounds, e.history = 1, 100
	brief := r.pusdLone(e, "pusd", e.tasks[1], pusdFavourite, 0)
	if err := r.measure(ctx, "the nodes' curvature", []*point{brief}); err != nil {
		return err
	}
	mu, _, err := nodeCurvature(brief.runs...)
	if err != nil {
		return err
	}
	if mu == 0 {
		r.enter("Thm. 2, 4", "With the squared loss, "+claim, notDecidable, "the paper leaves out nodes that are not strongly convex and quadratic, as in %s", e.tasks[1].Name)
		return nil
	}
	task := e.tasks[1]
	task.Options.Schedule, task.Options.Output, task.Step = "strong", "k-mean", jobs.Step(2/(mu*pusdFavourite))
	e.rounds = pick(r, 16000, 1600)
	var points []*point
	for _, method := range pusdAlgorithms {
		points = append(points, r.pusdLone(e, method, task, pusdFavourite, 0))
	}
	if err := r.measure(ctx, "the strongly convex rate", points); err != nil {
		return err
	}
	const span = 16
	var decays []decay
	for _, p := range points {
		rounds := p.runs[0].along(iterations)
		from, _ := slices.BinarySearch(rounds, last(rounds)/span)
		d := decay{name: p.spec.Method, rounds: rounds[from:]}
		for _, r := range p.runs {
			// A run that diverged has a shorter history.
			gaps := append(r.gaps(), slices.Repeat([]float64{math.NaN()}, len(rounds))...)
			d.gaps = append(d.gaps, gaps[from:len(rounds)])
		}
		decays = append(decays, d)
	}
	section.Text = append(section.Text, fmt.Sprintf("Theorem 2 fixes the step. Its μ is %s, the least curvature of any node on any seed.", report.Number(mu)))
	section.Figures = append(section.Figures, r.judgeRate(2, claim, -1, decays, points))
	return nil
}

// slopes are those of log gap against log rounds, by least squares.
func (d decay) slopes() (slopes []float64) {
	logs := func(values []float64) (logs []float64) {
		for _, value := range values {
			logs = append(logs, math.Log(value))
		}
		return logs
	}
	for _, gaps := range d.gaps {
		_, slope := stat.LinearRegression(logs(d.rounds), logs(gaps), nil, false)
		slopes = append(slopes, slope)
	}
	return slopes
}

// judgeRate enters a theorem's claim, and draws the median gaps beside its slope.
func (r *reproduction) judgeRate(theorem int, claim string, slope float64, decays []decay, points []*point) report.Figure {
	// A fit to a rate that is just met falls on either side of it.
	const slack = 0.9
	var found pusdFindings
	chart := report.Chart{X: report.Axis{Label: "rounds K", Log: true}, Y: report.Axis{Label: "gap F - F*", Log: true}}
	for i, d := range decays {
		fitted := estimateOf(d.slopes())
		found.add(fitted.atMost(slack*slope), "%s: %v", d.name, fitted)
		curve := report.Series{Name: d.name, X: d.rounds, Colour: i}
		for k := range d.rounds {
			var gaps []float64
			for _, own := range d.gaps {
				gaps = append(gaps, own[k])
			}
			curve.Y = append(curve.Y, estimateOf(gaps).median)
		}
		chart.Series = append(chart.Series, curve)
	}
	from, to, start := decays[0].rounds[0], last(decays[0].rounds), chart.Series[0].Y[0]
	chart.Series = append(chart.Series, report.Series{Name: fmt.Sprint("slope ", slope), X: []float64{from, to}, Y: []float64{start, start * math.Pow(to/from, slope)}, Guide: true})
	loss := points[0].spec.Tasks[0].Loss
	r.enterAll(fmt.Sprintf("Thm. %d, 4", theorem), fmt.Sprintf("With the %s loss, %s (a slope of %g or steeper, for K from %g to %g)", loss, claim, slack*slope, from, to), found)
	return report.Figure{
		Name: fmt.Sprint("pusd-theorem-", theorem), Title: fmt.Sprintf("Theorem %d: the rate with the %s loss", theorem, loss),
		Subtitle: fmt.Sprintf("%s; the median of %d runs", subtitle(points), points[0].repeats), Drawing: chart,
	}
}
