package jobs_test

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"gradmesh/jobs"
)

func wantWarning(t rapid.TB, result *jobs.Result, text string) {
	t.Helper()
	if !slices.ContainsFunc(result.Warnings, func(warning string) bool { return strings.Contains(warning, text) }) {
		t.Errorf("%s by %s with the warnings %q, want one with %q", result.Status, result.Method, result.Warnings, text)
	}
}

func TestDoubtsAboutAModelAreWarnedOfAndNoOthers(t *testing.T) {
	t.Parallel()
	numbers, classes := newTable(30, 200, 3, false), newTable(31, 200, 3, true)
	rare, noise := newTable(32, 1000, 2, true), newTable(33, 200, 2, true)
	for i := range rare.labels {
		rare.labels[i] *= float64(min(1, i%40) ^ 1)
	}
	for i := range noise.labels {
		noise.labels[i] = float64(i % 2)
	}
	sum := newTable(34, 200, 3, false).changeRows(func(row []float64) { row[2] = row[0] + 0.1*row[1] })
	const fixedRounds = "method = 'dsd'; tol = 0; max-iters = 300;"
	for _, c := range []struct {
		rows       *table
		keys, want string
	}{
		{numbers, "l2 = 1", ""},
		{numbers, "tol = 0; max-iters = 1; method = 'dsd'; step = 1e-3", ""},
		{numbers, "l2 = 500", "the penalty swamps the fit"},
		{newTable(36, 200, 3, false).changeRows(func(row []float64) { row[0] *= 1e-4 }), "scale = 'none'", `keeps the coefficient of the column "x1"`},
		{classes, "l2 = 1", ""},
		{classes, "l2 = 500", "the penalty swamps the fit"},
		{classes, "l2 = 500; penalize-intercept = false", "the penalty swamps the fit"},
		{noise, "l2 = 1", ""},
		{rare, "l2 = 1", ""},
		{rare, "l2 = 10", `predicted rate of the class "1"`},
		{rare, "l2 = 5; penalize-intercept = false", ""},
		{newTable(35, 100, 2, false).changeLabels(1e3, 1), "penalize-intercept = true", "shifts the mean prediction by -4.9"},
		{numbers, fixedRounds + "box = '-1:1'", "holds for the weights of scaled features"},
		{numbers, fixedRounds + "ball = 2", "holds for the weights of scaled features"},
		{numbers, fixedRounds + "box = '0:'", ""},
		{numbers, fixedRounds + "box = '-1:1'; scale = 'none'", ""},
		{sum, "l2 = 0", `"x3" is, up to rounding, a combination of other columns`},
		{sum, "l2 = 1", ""},
	} {
		result, _ := simulator(t, 2).fit(t, c.rows, "t.csv", c.keys)
		if c.want != "" {
			wantWarning(t, result, c.want)
		}
		if len(result.Warnings) > min(1, len(c.want)) {
			t.Errorf("%s: %q", c.keys, result.Warnings)
		}
	}
}
