package study

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"gradmesh/jobs"
	"gradmesh/jobs/report"
	"gradmesh/mpi/topology"
)

// The places in paperGraphs.
const (
	logGraph = iota
	sqrtGraph
	linearGraph
	fullGraph
)

// messagePrice is what the paper leaves out.
const messagePrice = "the price of a message"

// topologies is Fig. 8.
func (a *appgPaper) topologies(ctx context.Context) error {
	// At this price the log graph's ten messages take about as long as the gradient.
	const messagesPerGradient = 10
	r := last(a.common[sumAfter].points).runs[0]
	prices := []float64{a.job.MessageCost, rounded(r.result.SolveSeconds/max(1, last(r.along(iterations)))/messagesPerGradient, 1)}
	section := report.Section{Title: "Topologies", Text: []string{fmt.Sprintf(
		"The paper does not say what a message costs. Here it takes %v or %v of a node's time to send one, and as long to take one. "+
			"All graphs share the shortest of their best steps. Summing before needs the most iterations, so its runs are on %v.",
		asDuration(prices[0]), asDuration(prices[1]), a.sample)}}
	for order, name := range appgOrders {
		atPrice, bestSteps, err := a.onPaperGraphs(ctx, order, prices)
		if err != nil {
			return err
		}
		if err := a.judgeGraphs(name, largestOf(atPrice[0]), largestOf(atPrice[1])); err != nil {
			return err
		}
		section.Text = append(section.Text, fmt.Sprintf("Summing %s, the best steps are: %s.", name, bestSteps))
		section.Tables = append(section.Tables, scalingTable("topology", slices.Concat(atPrice...)))
		for i, price := range []string{"cheap", "dear"} {
			file, title := name+"-"+price, fmt.Sprintf("summing %s, %v a message", name, asDuration(prices[i]))
			section.Figures = append(section.Figures,
				gapFigure("appg-8a-"+file, fmt.Sprintf("Fig. 8a: APPG on %d nodes, %s", a.nodes, title), byTime, largestOf(atPrice[i])),
				speedupFigure("appg-8b-"+file, "Fig. 8b: speedup, "+title, atPrice[i]))
		}
	}
	a.sections = append(a.sections, section)
	return nil
}

func asDuration(seconds float64) time.Duration {
	return time.Duration(seconds*float64(time.Second) + 0.5)
}

// onPaperGraphs has a series for each price and graph.
func (a *appgPaper) onPaperGraphs(ctx context.Context, order int, prices []float64) (atPrice [][]series, bestSteps string, err error) {
	graphs := onGraphs(a.common[order].only(1, a.nodes/2, a.nodes), nil)
	if err := a.tuneSteps(ctx, secondsToGap, largestOf(graphs)...); err != nil {
		return nil, "", err
	}
	var steps []string
	var stable, unstable []*point
	hopeless := func(s series) bool { return slices.Contains(a.hopeless, last(s.points)) }
	for _, s := range graphs {
		if steps = append(steps, fmt.Sprint(s.name, " ", last(s.points).step())); hopeless(s) {
			steps[len(steps)-1] = s.name + " none, as it misses the gap at all of them"
		}
		a.setStep(float64(last(s.points).step()), s.points...)
	}
	for _, price := range prices {
		var group []series
		for _, tuned := range graphs {
			s := tuned.vary(tuned.name, fmt.Sprint(tuned.name, ", ", asDuration(price)), func(spec *jobs.Spec) {
				if spec.Nodes > 1 {
					spec.MessageCost = price
				} else {
					spec.Topology = a.job.Topology // One node has no graph, so its trace serves for all.
				}
			})
			if order == sumBefore {
				for i, p := range s.points {
					s.points[i] = a.sample.of(p)
				}
			}
			if group = append(group, s); hopeless(tuned) {
				unstable = append(unstable, s.points...)
			} else {
				stable = append(stable, s.points...)
			}
		}
		atPrice = append(atPrice, group)
	}
	if stable != nil {
		if err := a.measureStable(ctx, "topologies", stable); err != nil {
			return nil, "", err
		}
		a.setStep(float64(stable[0].step()), unstable...)
	}
	if unstable != nil {
		err = a.measure(ctx, "topologies that no step suits", unstable)
	}
	return atPrice, strings.Join(steps, ", "), err
}

// judgeGraphs takes a point for each of the paper's graphs, at each price.
func (a *appgPaper) judgeGraphs(order string, cheap, dear []*point) error {
	var degrees []int
	for _, name := range paperGraphs[:fullGraph] {
		graph, err := topology.New(name, a.nodes, a.job.Seed)
		if err != nil {
			return err
		}
		degrees = append(degrees, len(graph.Out(0)))
	}
	overLog := func(points []*point, graph int) estimate { return ratioAtGap(seconds, points[graph], points[logGraph]) }
	denserWins := func(points []*point) verdict {
		return allOf(overLog(points, sqrtGraph).wins(), overLog(points, linearGraph).wins())
	}
	low, high := asDuration(cheap[0].spec.MessageCost), asDuration(dear[0].spec.MessageCost)

	v, remark := eitherWay(denserWins(cheap), denserWins(dear), messagePrice)
	a.enter("8", fmt.Sprintf("Summing %s: the sqrt and linear graphs, being denser, are slightly faster than log (by over 5%%, on %d nodes)", order, a.nodes),
		v, "log, sqrt and linear have %d, %d and %d out-neighbours; sqrt and linear take %v and %v times log's time at %v a message, and %v and %v at %v%s",
		degrees[logGraph], degrees[sqrtGraph], degrees[linearGraph],
		overLog(cheap, sqrtGraph), overLog(cheap, linearGraph), low, overLog(dear, sqrtGraph), overLog(dear, linearGraph), high, remark)

	const sharply = 1.5
	v, remark = eitherWay(overLog(cheap, fullGraph).atLeast(sharply), overLog(dear, fullGraph).atLeast(sharply), messagePrice)
	a.enter("8", fmt.Sprintf("Summing %s: the full graph is sharply slower (%g times log's time or more)", order, sharply),
		v, "%v times log's time at %v a message, and %v at %v%s", overLog(cheap, fullGraph), low, overLog(dear, fullGraph), high, remark)
	return nil
}
