package study

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"gradmesh/jobs"
	"gradmesh/jobs/report"
)

const (
	// nearlyLinear is the share of n that counts as a roughly linear speedup.
	nearlyLinear = 0.75
	// unevenness is the spread and the jitter of the uneven cores, unless the job's are more.
	unevenness = 0.3
	// unevenCores is what the paper leaves out.
	unevenCores = "the sizes of its shards, or how steady its cores were"
)

// lastSpeedup is that of the largest size, in a series that starts at one node.
func (s series) lastSpeedup() estimate { return ratioAtGap(seconds, s.points[0], last(s.points)) }

// speedup is Figs. 6 and 7a.
func (a *appgPaper) speedup(ctx context.Context) error {
	uneven, err := a.onUnevenCores(ctx)
	if err != nil {
		return err
	}
	linear := nearlyLinear * float64(a.nodes)
	for order, name := range appgOrders {
		common, best := a.common[order], a.best[order]
		a.judgeWaiting(order, uneven)

		few, most := ratioAtGap(iterations, common.points[1], common.points[0]), ratioAtGap(iterations, last(common.points), common.points[0])
		a.enter("6c", fmt.Sprintf("Summing %s: all sizes need about the same iterations (within a factor of 1.5 of one node's, at a common step)", name),
			allOf(few.withinFactor(1.5), most.withinFactor(1.5)), "%v times one node's %v on %d nodes, and %v times on %d, at step %v",
			few, common.points[0].rounds(), common.points[1].spec.Nodes, most, a.nodes, common.points[0].step())
		a.enter("7a", fmt.Sprintf("Summing %s: the speedup is roughly linear (%g or more on %d nodes, at a common step)", name, linear, a.nodes),
			common.lastSpeedup().atLeast(linear), "%v at step %v", common.lastSpeedup(), common.points[0].step())
		a.enter("7a", fmt.Sprintf("Summing %s: the same with each size at its best step, which is more than the paper claims", name),
			best.lastSpeedup().atLeast(linear), "%v, with steps from %v on 1 node to %v on %d", best.lastSpeedup(), best.points[0].step(), last(best.points).step(), a.nodes)
	}
	onEven, onUneven := a.common[synchronous].lastSpeedup(), uneven[synchronous].lastSpeedup()
	v, remark := eitherWay(onEven.atMost(linear), onUneven.atMost(linear), unevenCores)
	a.enter("7a", fmt.Sprintf("The synchronous version's speedup falls off on many nodes (below %g on %d, at a common step)", linear, a.nodes),
		v, "%v on even cores, %v on uneven ones%s", onEven, onUneven, remark)

	machine := last(uneven[0].points).spec
	section := report.Section{
		Title: "Convergence and speedup",
		Text: []string{
			"The paper can be read as summing 𝒴 after the gradient or before it, so each claim on APPG is judged for both orders. " +
				"A speedup above n means fewer iterations than one node needs at that step; one node could take a longer one.",
			fmt.Sprintf("Even cores have equal shards and speeds, with a jitter of %g. Uneven ones have a spread of %g and a jitter of %g, and a common step of their own. "+
				"The synchronous version is push-pull, whose nodes wait for their in-neighbours; the paper's wait at a barrier.", a.job.Jitter, machine.Spread, machine.Jitter),
		},
		Tables: []report.Table{scalingTable("setting", slices.Concat(a.common, a.best, uneven))},
	}
	for order, name := range appgOrders {
		section.Figures = append(section.Figures,
			gapFigure("appg-6a-"+name, "Fig. 6a: APPG, summing "+name+", at a common step", byTime, a.common[order].points),
			gapFigure("appg-6c-"+name, "Fig. 6c: APPG, summing "+name+", against iterations", byIterations, a.common[order].points))
	}
	both := speedupFigure("appg-7a", "Fig. 7a: speedup at a common step, and with each size at its best", inPairs(a.common, a.best, ", best steps"))
	pairUp(&both)
	section.Figures = append(section.Figures,
		gapFigure("appg-6b", "Fig. 6b: push-pull, at a common step", byTime, a.common[synchronous].points),
		both, speedupFigure("appg-7a-uneven", "Fig. 7a: speedup on uneven cores, at a common step", uneven))
	a.sections = append(a.sections, section)
	return nil
}

// inPairs puts each series before its variant, whose name gets a suffix.
func inPairs(plain, variants []series, suffix string) (all []series) {
	for i, variant := range variants {
		variant.name += suffix
		all = append(all, plain[i], variant)
	}
	return all
}

func (a *appgPaper) onUnevenCores(ctx context.Context) (uneven []series, err error) {
	for _, s := range a.common {
		s = s.vary(s.name, "uneven cores", func(spec *jobs.Spec) {
			if spec.Nodes > 1 { // A lone node stands for the mean core.
				spec.Spread, spec.Jitter = max(a.job.Spread, unevenness), max(a.job.Jitter, unevenness)
			}
		})
		s.points[1].repeats = 1
		last(s.points).repeats = a.moreSeeds
		uneven = append(uneven, s)
	}
	if err := a.tuneSteps(ctx, secondsToGap, largestOf(uneven)...); err != nil {
		return nil, err
	}
	for _, s := range uneven {
		a.setStep(float64(last(s.points).step()), s.points...)
	}
	return uneven, a.measureStable(ctx, "uneven cores", groupsOf(uneven)...)
}

// judgeWaiting compares one order with the synchronous version.
func (a *appgPaper) judgeWaiting(order int, uneven []series) {
	ours, theirs := a.common[order].points, a.common[synchronous].points
	few, most := ratioAtGap(seconds, ours[1], theirs[1]), ratioAtGap(seconds, last(ours), last(theirs))
	onUneven := ratioAtGap(seconds, last(uneven[order].points), last(uneven[synchronous].points))
	v, remark := eitherWay(allOf(few.wins(), most.wins()), onUneven.wins(), unevenCores)
	a.enter("6a, 6b", fmt.Sprintf("Summing %s: APPG is faster than the synchronous version (by over 5%%, each at its common step)", appgOrders[order]),
		v, "APPG's time over push-pull's: %v on %d even cores, %v on %d, and %v on %d uneven ones%s", few, ours[1].spec.Nodes, most, a.nodes, onUneven, a.nodes, remark)
}

// slowCore is Fig. 7b.
func (a *appgPaper) slowCore(ctx context.Context) error {
	var even []series
	for _, s := range a.common {
		s = s.vary(s.name, "none", func(*jobs.Spec) {})
		s.points[1].repeats = 1
		last(s.points).repeats = a.seeds
		even = append(even, s)
	}
	slow := paperSlowness(last(a.common[sumAfter].points))
	_, a.slowness, _ = strings.Cut(slow[0], ":")
	a.slowed = slowDown(even, slow)
	if err := a.measure(ctx, "without a slow core", pointsOf(even...)); err != nil {
		return err
	}
	if err := a.measureStable(ctx, "with a slow core", groupsOf(a.slowed)...); err != nil {
		return err
	}
	judge := func(contender int, claim string, test func(slowdown, speedup estimate) verdict) {
		p := last(a.slowed[contender].points)
		slowdown, speedup := ratioAtGap(seconds, p, last(even[contender].points)), ratioAtGap(seconds, even[contender].points[0], p)
		a.enter("7b", claim, test(slowdown, speedup), "%v times as long when rank 0 of %d waits %s, at step %v; speedup %v",
			slowdown, a.nodes, a.slowness, p.step(), speedup)
	}
	linear := nearlyLinear * float64(a.nodes)
	for order, name := range appgOrders {
		judge(order, fmt.Sprintf("Summing %s: with one slow core APPG keeps an almost linear speedup (%g or more on %d nodes)", name, linear, a.nodes),
			func(_, speedup estimate) verdict { return speedup.atLeast(linear) })
	}
	judge(synchronous, "One slow core holds the synchronous version back sharply (twice as long or more)", func(slowdown, _ estimate) verdict { return slowdown.atLeast(2) })
	figure := speedupFigure("appg-7b", "Fig. 7b: speedup with a slow core, at a common step", inPairs(even, a.slowed, ""))
	pairUp(&figure)
	a.sections = append(a.sections, report.Section{
		Title: "A slow core", Text: []string{"After each iteration the slow core waits 4/3 of the time that one takes on the most nodes, as the paper's waits 20 ms after 15."},
		Tables: []report.Table{slowdownTable(even, a.slowed)}, Figures: []report.Figure{figure},
	})
	return nil
}
