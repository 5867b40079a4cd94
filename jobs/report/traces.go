package report

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gradmesh/data/plural"
	"gradmesh/data/trace"
	"gradmesh/jobs"
)

// Run is a trace, and its name in a report.
type Run struct {
	Name string
	*trace.Trace
}

// isUnfinishedPath reports a trace that has no objective, history or nodes yet.
func (r Run) isUnfinishedPath() bool { return r.Path != nil && len(r.Ranks) == 0 }

// mostOpen is how many runs, or models, a page shows without folding their sections.
const mostOpen = 3

// Timing spells out what a trace's Timing means for its seconds.
func Timing(timing string) string {
	switch timing {
	case "real":
		return "real time, a core for each rank"
	case "paced":
		return "real ranks, paced to a set time per iteration"
	case "oversubscribed":
		return "more ranks than cores, so times say nothing about speedup"
	case "simulated":
		return "simulated network, virtual time"
	}
	return timing
}

// Traces is the report on some runs. Optima is nil, or has F* for each different
// objective, in the order in which the runs' tasks first have it.
func Traces(runs []Run, optima []float64) (Page, error) {
	solved := slices.DeleteFunc(slices.Clone(runs), Run.isUnfinishedPath)
	floors, err := findFloors(solved, optima)
	if err != nil {
		return Page{}, err
	}
	var timings []string
	for _, run := range runs {
		if timing := Timing(run.Timing); !slices.Contains(timings, timing) {
			timings = append(timings, timing)
		}
	}
	page := Page{Title: fmt.Sprintf("%d runs compared", len(runs)), Subtitle: strings.Join(timings, "; ")}
	if len(runs) == 1 {
		if page.Title = runs[0].Name + ": " + runs[0].Method; !runs[0].isUnfinishedPath() {
			page.Title += " on " + plural.Count(len(runs[0].Ranks), "node")
		}
	}
	page.Sections = append([]Section{{Title: "Summary", Tables: []Table{summary(runs)}}}, modelSections(modelsOf(runs))...)
	if len(solved) > 0 {
		page.Sections = append(page.Sections, convergence(solved, floors, page.Subtitle))
	}
	if warnings := warningsOf(runs); warnings != nil {
		page.Sections = slices.Insert(page.Sections, 0, Section{Title: "Warnings", Text: warnings})
	}
	for i, run := range runs {
		suffix := ""
		if len(runs) > 1 {
			suffix = "-" + strconv.Itoa(i+1)
		}
		section := run.section(suffix)
		section.Folded = len(runs) > mostOpen
		page.Sections = append(page.Sections, section)
	}
	return page, nil
}

func warningsOf(runs []Run) (all []string) {
	for _, run := range runs {
		warnings := run.Warnings
		var result jobs.Result
		if warnings == nil && json.Unmarshal([]byte(run.Result), &result) == nil {
			warnings = result.Warnings
		}
		for _, warning := range warnings {
			all = append(all, run.Name+": "+warning)
		}
	}
	return all
}

func (r Run) nameOf(task trace.Task) string {
	if task.Name == "" {
		return r.Name
	}
	return r.Name + ": " + task.Name
}

func summary(runs []Run) Table {
	table := Table{Header: []string{"run", "method", "nodes", "status", "objective", "gradient norm", "iterations", "seconds", "timing", "MB sent"}}
	for _, run := range runs {
		var iterations, bytes int64
		for _, rank := range run.Ranks {
			iterations, bytes = max(iterations, rank.Iterations), bytes+rank.Bytes
		}
		for _, task := range run.Tasks {
			if run.isUnfinishedPath() {
				table.Add(run.nameOf(task), run.Method, Missing, task.Status, Missing, Missing, Missing, Number(run.SolveSeconds), run.Timing, Missing)
				continue
			}
			table.Add(run.nameOf(task), run.Method, strconv.Itoa(len(run.Ranks)), task.Status, fmt.Sprintf("%.12g", task.Objective),
				Number(task.GradNorm), strconv.FormatInt(iterations, 10), Number(run.SolveSeconds), run.Timing, Number(float64(bytes)/1e6))
		}
	}
	return table
}

// floor is the value from which the gaps of one objective are measured.
type floor struct {
	fingerprint string
	// lowest is the least that any run reached, and optimum the user's F*, or NaN.
	lowest, optimum float64
}

func floorOf(floors []floor, task trace.Task) int {
	return slices.IndexFunc(floors, func(f floor) bool { return f.fingerprint == task.Fingerprint })
}

func findFloors(runs []Run, optima []float64) (floors []floor, err error) {
	for _, run := range runs {
		for _, task := range run.Tasks {
			if floorOf(floors, task) < 0 {
				floors = append(floors, floor{task.Fingerprint, math.Inf(1), math.NaN()})
			}
			f := &floors[floorOf(floors, task)]
			for _, value := range append([]float64{task.Objective}, task.History.Objective...) {
				if value < f.lowest {
					f.lowest = value
				}
			}
		}
	}
	if optima != nil && len(optima) != len(floors) {
		return nil, jobs.BadInput(fmt.Errorf("--optimum has %s, and the traces have %s; give one for each, in order",
			plural.Count(len(optima), "value"), plural.Count(len(floors), "different objective")))
	}
	for i, optimum := range optima {
		if math.IsNaN(optimum) || math.IsInf(optimum, 0) {
			return nil, jobs.BadInput(fmt.Errorf("--optimum is %g; want a finite number", optimum))
		}
		floors[i].optimum = optimum
	}
	return floors, nil
}

func (f floor) value() float64 {
	if math.IsNaN(f.optimum) {
		return f.lowest
	}
	return f.optimum
}

func explainFloors(floors []floor) (axis string, text []string) {
	var values []string
	for _, f := range floors {
		values = append(values, fmt.Sprintf("%.15g", f.value()))
		if f.lowest < f.optimum-1e-9*math.Abs(f.optimum) {
			text = append(text, fmt.Sprintf("A run reached %.15g, so %.15g is not the optimum.", f.lowest, f.optimum))
		}
	}
	source := strings.Join(values, ", ")
	if len(floors) > 1 {
		source += ", one for each different objective"
	}
	const omitted = " Points with no gap left have no place on a log axis, and are left out."
	if len(floors) > 0 && !math.IsNaN(floors[0].optimum) {
		return "gap F - F*", append(text, "The gap is measured from the optimum that was given: "+source+"."+omitted)
	}
	return "F - lowest F reached", []string{"The optimum F* is not known here, so the gap is measured from the lowest objective reached: " + source +
		". The true gap is larger by whatever was left to gain, so the end of a curve can look better than it is. Give F* with --optimum." + omitted}
}

func convergence(runs []Run, floors []floor, timing string) Section {
	gapLabel, text := explainFloors(floors)
	gap := Axis{Label: gapLabel, Log: true}
	var byTime, byIteration, byBytes, consensus []Series
	for _, run := range runs {
		for _, task := range run.Tasks {
			h := task.History
			s := Series{Name: run.nameOf(task), Colour: len(byTime), Y: Gaps(h.Objective, floors[floorOf(floors, task)].value())}
			if task.Status == string(jobs.Diverged) {
				s.Name += " (diverged)"
			}
			if first := slices.IndexFunc(s.Y, gap.shows); first >= 0 {
				gap.Ceiling = max(gap.Ceiling, Headroom*s.Y[first])
			}
			s.X = h.Time
			byTime = append(byTime, s)
			s.X = h.Iteration
			byIteration = append(byIteration, s)
			s.X = make([]float64, len(h.Bytes))
			for i, bytes := range h.Bytes {
				s.X[i] = bytes / 1e6
			}
			byBytes = append(byBytes, s)
			s.X, s.Y = h.Iteration, h.Consensus
			consensus = append(consensus, s)
		}
	}
	iterations := Axis{Label: "iterations per node"}
	figures := []Figure{
		{Name: "gap-time", Title: "Gap against time", Drawing: Chart{Axis{Label: "seconds"}, gap, byTime}},
		{Name: "gap-iterations", Title: "Gap against iterations", Drawing: Chart{iterations, gap, byIteration}},
	}
	if slices.ContainsFunc(runs, func(r Run) bool { return len(r.Ranks) > 1 }) {
		figures = append(figures,
			Figure{Name: "gap-bytes", Title: "Gap against communication", Drawing: Chart{Axis{Label: "megabytes sent by all nodes"}, gap, byBytes}},
			Figure{Name: "consensus", Title: "Consensus error", Drawing: Chart{iterations, Axis{Label: "mean squared distance from the mean", Log: true, Ceiling: 1e12}, consensus}})
	}
	for i := range figures {
		figures[i].Subtitle = timing
	}
	return Section{Title: "Convergence", Text: text, Figures: figures}
}

// Headroom is how far above its start a chart follows a gap.
const Headroom = 100

// Gaps is each value's excess over the optimum, or 0 where rounding hides it.
func Gaps(values []float64, optimum float64) []float64 {
	const rounding = 1e-15
	gaps := make([]float64, len(values))
	for i, value := range values {
		if gaps[i] = value - optimum; gaps[i] < rounding*math.Abs(optimum) {
			gaps[i] = 0
		}
	}
	return gaps
}

// section is about the run's nodes. The suffix tells its figures' files from other runs'.
func (r Run) section(suffix string) Section {
	nodes, subtitle := len(r.Ranks), r.Name+"; "+Timing(r.Timing)
	if nodes == 0 {
		return Section{Title: "Job of " + r.Name, Listings: []Listing{{"The job, as resolved", r.Spec}}}
	}
	spent := Figure{Name: "time" + suffix, Title: "Where each node's time went", Subtitle: subtitle, Drawing: timeBars(r.Ranks)}
	if group := timeBars(r.Ranks).nodesPerBar(); group > 1 {
		spent.Caption = fmt.Sprintf("Each bar is the mean of %d adjacent nodes.", group)
	}
	section := Section{Title: "Nodes of " + r.Name, Figures: []Figure{spent}, Listings: []Listing{{"The job, as resolved", r.Spec}}}
	if nodes > 1 {
		section.Figures = append(section.Figures,
			Figure{
				Name: "age" + suffix, Title: "Age of messages", Subtitle: subtitle, Drawing: ageChart(r.Ranks),
				Caption: "The time from sending a message to taking it: how stale a node's news of its neighbours is.",
			},
			Figure{
				Name: "graph" + suffix, Title: "The graph", Drawing: graph{nodes, r.Edges},
				Subtitle: fmt.Sprintf("%s; %s, %s", r.Name, plural.Count(nodes, "node"), plural.Count(len(r.Edges), "directed link")),
			})
	}
	hosts := slices.Compact(slices.Sorted(slices.Values(r.Hosts)))
	const mostHosts = 4
	where := strings.Join(hosts, ", ")
	if len(hosts) > mostHosts {
		where = plural.Count(len(hosts), "host")
	}
	section.Text = []string{fmt.Sprintf("Run by gradmesh %s with the %s kernel on %s. The data took %s s to load.", r.Version, r.Kernel, where, Number(r.LoadSeconds))}
	return section
}
