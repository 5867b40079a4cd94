package record

import (
	"cmp"
	"math"
	"slices"

	"gradmesh/data"
	"gradmesh/data/trace"
	"gradmesh/jobs/internal/spec"
)

// Walk is how far a job has come along its path of penalties.
type Walk struct {
	Path trace.Path
	// Weights is the latest model, or nil.
	Weights []float64
	Seconds float64
	Timing  string
	// Finished is the result, as JSON, of a job that is at its end.
	Finished string
}

// ShareWalk gives every process that of rank 0's trace, or nil if there is none.
func ShareWalk(g data.Group, previous *Previous) *Walk {
	var whole *Walk
	if previous != nil {
		t := previous.Trace
		whole = &Walk{*t.Path, t.Tasks[0].Model.Weights, t.SolveSeconds, t.Timing, t.Result}
	}
	return scatter(g, whole, func(int) Walk { return *whole })
}

// StoppedShortOf reports that a fit of the trace's path ended at a limit of iterations that is now higher.
func (p Previous) StoppedShortOf(now *spec.Plan) bool {
	return (slices.Contains(p.Trace.Path.Status, string(MaxIters)) || Status(p.Trace.Status) == MaxIters) && p.goesOn(MaxIters, now)
}

// mostPathWeights bounds what is kept of each model on a path.
const mostPathWeights = 5000

// AppendWeights adds to a path those of a fit to all rows that are not zero, or the largest of them.
func AppendWeights(path *trace.Path, weights []float64) {
	var places []int64
	for place, weight := range weights {
		if weight != 0 {
			places = append(places, int64(place))
		}
	}
	if len(places) > mostPathWeights {
		slices.SortFunc(places, func(a, b int64) int { return cmp.Compare(math.Abs(weights[b]), math.Abs(weights[a])) })
		places = places[:mostPathWeights]
		slices.Sort(places)
	}
	for _, place := range places {
		path.Index, path.Value = append(path.Index, place), append(path.Value, weights[place])
	}
	path.Ends = append(path.Ends, int64(len(path.Index)))
}
