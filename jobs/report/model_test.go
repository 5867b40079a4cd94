package report

import (
	"encoding/json"
	"fmt"
	"html"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"gradmesh/data"
	"gradmesh/data/predict"
	"gradmesh/data/trace"
	"gradmesh/jobs"
)

// fittedRun has a model of the features a and b, whose last weights are its intercepts.
func fittedRun(t *testing.T, fit jobs.Fit, classes []string, weights ...float64) Run {
	run := fakeRun("r", 1, 2, 1)
	schema := &data.Schema{Label: "y", Classes: classes, Names: []string{"a", "b"}, Center: []float64{0, 0}, Scale: []float64{1, 4}}
	run.Tasks[0].Model = trace.Model{Loss: "squared", Intercept: true, Schema: schema, Weights: weights, Outputs: len(weights) / 3}
	result, err := json.Marshal(jobs.Result{Fit: fit})
	if err != nil {
		t.Fatal(err)
	}
	run.Result = string(result)
	return run
}

// wantWords ignores the differences between kinds and runs of white space.
func wantWords(t *testing.T, text string, wanted ...string) {
	t.Helper()
	text = strings.Join(strings.Fields(html.UnescapeString(text)), " ")
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			t.Errorf("%q is not in %.3000s", want, text)
		}
	}
}

func TestAClassifierIsShownAndItsNamesStayText(t *testing.T) {
	const name = "<script>\x1b"
	classes := []string{"x", name, "z"}
	test := &predict.Summary{Rows: 45, AUC: new(0.875), Confusion: &predict.Confusion{Classes: classes, Counts: [][]float64{{11, 0, 12}, {0, 0, 0}, {0, 9, 13}}}}
	run := fittedRun(t, jobs.Fit{Accuracy: new(0.5), Test: test}, classes, 0, 1, 0, 0, -8, 2, 99, 99, 99)
	run.Tasks[0].Model.Schema.Label = name
	page, figures := render(t, nil, run)
	if strings.Contains(page, "<script") || strings.Contains(page, "RMSE") {
		t.Errorf("a name is not text, or a column is empty, in %.3000s", page)
	}
	wantWords(t, page, "<td>training rows</td><td>0</td><td>0.5</td><td>-</td>", "<td>test data</td><td>45</td><td>-</td><td>0.875</td>",
		"zero: 3 of 6.", "b <script> -8 -2 b z 2 0.5 a <script> 1 1 gradmesh inspect")
	wantWords(t, figures[0], "b (<script> ) -8 b (z) 2 a (<script> ) 1")
	wantWords(t, figures[1], "x x 11 12 <script> <script> z z 9 13")
}

func TestAwkwardModelsAreShown(t *testing.T) {
	ragged := &predict.Summary{Confusion: &predict.Confusion{Classes: []string{"x", "z"}, Counts: [][]float64{{1}}}}
	many := &predict.Confusion{Others: 2900, Counts: slices.Repeat([][]float64{slices.Repeat([]float64{1e9}, 101)}, 101)}
	for class := range 3000 {
		many.Classes = append(many.Classes, fmt.Sprint(strings.Repeat("long ", 50), class))
	}
	classes := many.Classes
	many.Classes = classes[:100]
	for want, run := range map[string]Run{
		"as the job diverged":    fittedRun(t, jobs.Fit{}, nil, math.NaN(), 1, 1),
		"zero: 2 of 2.":          fittedRun(t, jobs.Fit{}, nil, 0, 0, 1),
		"a 1.79769e+308":         fittedRun(t, jobs.Fit{}, nil, math.MaxFloat64, -math.MaxFloat64, 1),
		"b z 2 0.5":              fittedRun(t, jobs.Fit{Test: ragged}, []string{"x", "z"}, 1, 2, 3),
		"The 2976 classes with ": fittedRun(t, jobs.Fit{Test: &predict.Summary{Confusion: many}}, classes, slices.Repeat([]float64{1}, 9000)...),
	} {
		page, _ := render(t, nil, run)
		if wantWords(t, page, want); len(page) > 1<<20 {
			t.Errorf("the page with %q has %d bytes", want, len(page))
		}
	}
}

func TestTheLargestCoefficientsAreFound(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		weights := rapid.SliceOf(rapid.SampledFrom([]float64{0, 1, -1, 2, -3, 0.5})).Draw(t, "weights")
		most := rapid.IntRange(1, 6).Draw(t, "most")
		var want []int
		for place, weight := range weights {
			if weight != 0 {
				want = append(want, place)
			}
		}
		slices.SortStableFunc(want, func(a, b int) int { return int(2 * (math.Abs(weights[b]) - math.Abs(weights[a]))) })
		m := model{Task: trace.Task{Model: trace.Model{Schema: &data.Schema{Center: weights}, Outputs: 1, Weights: append(weights, 9)}}}
		if got, zeros := m.largestCoefficients(most); !slices.Equal(got, want[:min(most, len(want))]) || zeros != len(weights)-len(want) {
			t.Fatalf("found %v and %d zeros, want the first of %v", got, zeros, want)
		}
	})
}

func pathRun(t *testing.T) Run {
	run := fittedRun(t, jobs.Fit{}, []string{"no", "yes"}, 1, -2, 5)
	run.Path = &trace.Path{
		Over: "l1", Folds: 2, Penalties: []float64{100, 10, 1}, Chosen: 2,
		HeldOutLoss: []float64{9, 2.5, 1, 9, 2.5, 3}, HeldOutAccuracy: slices.Repeat([]float64{0.5}, 6),
		Objective: make([]float64, 3), NonZeros: []int64{0, 2, 2}, Status: append(slices.Repeat([]string{"converged"}, 8), "stalled"),
		Ends: []int64{1, 3, 6}, Index: []int64{2, 1, 2, 0, 1, 2}, Value: []float64{5, -1, 5, 1, -2, 5},
	}
	return run
}

func TestAPathIsShownWithItsChoice(t *testing.T) {
	run := pathRun(t)
	page, figures := render(t, nil, run)
	wantWords(t, page, "at l1 = 1, where the held-out loss is 2 ± 1. The strongest penalty within that standard error is 10.", "1 of the 9 fits did not converge")
	for i, title := range []string{"Held-out loss", "Held-out accuracy", "Coefficient path", "Size of the model"} {
		wantWords(t, figures[i], title, "chosen: 1")
	}
	wantWords(t, figures[2], "-2 -1.5 -1 -0.5 0 0.5 1")
	// The second fit has kept only one of its two coefficients.
	curves := modelsOf([]Run{run})[0].coefficientCurves()
	if got := fmt.Sprintln(len(curves), curves[0].Name, curves[0].Y, curves[1].Name, curves[1].Y); got != "2 b [0 -1 -2] a [0 NaN 1]\n" {
		t.Errorf("the curves are %s", got)
	}
}

func TestASmallSpreadGetsACloseUp(t *testing.T) {
	run := pathRun(t)
	run.Path.HeldOutLoss[0] = 900
	_, figures := render(t, nil, run)
	wantWords(t, figures[1], "Held-out loss near its least", "2 4 6 8 10")
}

func TestAnUnfinishedPathIsShown(t *testing.T) {
	for fits, want := range map[int]int{0: 1, 2: 2, 4: 2} {
		run := pathRun(t)
		run.Ranks, run.Edges, run.Result, run.Tasks[0].History = nil, nil, "", trace.History{}
		run.Path = &trace.Path{Over: "l2", Folds: 2, Penalties: run.Path.Penalties, HeldOutLoss: run.Path.HeldOutLoss[:fits], Status: run.Path.Status[:fits], Chosen: -1}
		page, figures := render(t, nil, run)
		if wantWords(t, page, fmt.Sprintf("it has made %d of 9 fits", fits)); len(figures) != want || strings.Contains(page, "0 nodes") {
			t.Errorf("after %d fits there are %d figures, want %d and no word of nodes", fits, len(figures), want)
		}
	}
}
