package jobs

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"gradmesh/data/plural"
	"gradmesh/data/trace"
	"gradmesh/jobs/internal/record"
)

// PathResult is what a job found along its path of penalties.
type PathResult struct {
	Over  string `json:"over"`
	Folds int    `json:"folds"`
	// Chosen is the penalty of the job's model, or 0 if the job has not come so far.
	Chosen float64 `json:"chosen,omitempty"`
	// OneStandardError is the largest penalty whose held-out loss is within a standard error of that one's.
	OneStandardError float64 `json:"one_standard_error,omitempty"`
	// Fits counts those done so far, in all folds.
	Fits   int         `json:"fits"`
	Points []PathPoint `json:"points"`
}

// PathPoint is one penalty. What does not apply, or is not known yet, is nil.
type PathPoint struct {
	Penalty float64 `json:"penalty"`
	// Status is the gravest of its fits'.
	Status Status `json:"status,omitempty"`
	// These three are of the fit to all rows.
	Objective  *float64 `json:"objective,omitempty"`
	NonZeros   *int64   `json:"non_zeros,omitempty"`
	Iterations *int64   `json:"iterations,omitempty"`
	// HeldOutLoss and HeldOutAccuracy are means over the folds, and StandardError is the first's.
	HeldOutLoss     *float64 `json:"held_out_loss,omitempty"`
	StandardError   *float64 `json:"standard_error,omitempty"`
	HeldOutAccuracy *float64 `json:"held_out_accuracy,omitempty"`
}

func known(number float64) *float64 {
	if math.IsNaN(number) || math.IsInf(number, 0) {
		return nil
	}
	return &number
}

func describePath(path *trace.Path) *PathResult {
	r := &PathResult{Over: path.Over, Folds: path.Folds, Fits: len(path.Status), Points: []PathPoint{}}
	for i, penalty := range path.Penalties {
		loss, spread := path.Loss(i)
		accuracy, _ := path.Accuracy(i)
		point := PathPoint{Penalty: penalty, HeldOutLoss: known(loss), StandardError: known(spread), HeldOutAccuracy: known(accuracy)}
		for fit := i; fit < len(path.Status); fit += len(path.Penalties) {
			point.Status = Status(record.Graver(record.Status(point.Status), record.Status(path.Status[fit])))
		}
		if i < len(path.Objective) {
			point.Objective, point.NonZeros, point.Iterations = known(path.Objective[i]), &path.NonZeros[i], &path.Iterations[i]
		}
		r.Points = append(r.Points, point)
	}
	if path.Chosen >= 0 {
		if r.Chosen = path.Penalties[path.Chosen]; path.Folds > 0 {
			r.OneStandardError = path.Penalties[path.OneStandardError()]
		}
	}
	return r
}

// advisePath warns of what makes the choice doubtful, and returns the gravest status of the fits.
func (w *walker) advisePath(path *trace.Path) (gravest record.Status) {
	short, first := 0, 0
	for fit, status := range path.Status {
		if gravest = record.Graver(gravest, record.Status(status)); record.Status(status) != record.Converged {
			if short++; short == 1 {
				first = fit
			}
		}
	}
	if short > 0 {
		w.log.Warn("%d of the path's %d fits did not converge; the first ended as %s at --%s %g",
			short, len(path.Status), path.Status[first], path.Over, path.Penalties[first%len(path.Penalties)])
	}
	switch last := len(path.Penalties) - 1; {
	case path.Folds == 0 || last == 0:
	case path.OneStandardError() == last:
		w.log.Warn("the held-out loss is still falling at the least penalty, %g; try smaller --penalties", path.Penalties[last])
	case path.NonZeros[last] == 0:
		w.log.Warn("no penalty of the path leaves a coefficient; try smaller --penalties")
	case path.Chosen == 0 && path.NonZeros[0] > 0 && w.plan.Path.Penalties != nil:
		w.log.Warn("the held-out loss is lowest at the largest penalty, %g; try larger --penalties", path.Penalties[0])
	case path.Chosen == 0:
		w.log.Warn("the held-out loss is lowest at the largest penalty, so the features seem to say nothing about the label")
	}
	return gravest
}

// String is a table of some of the points, with the chosen one among them.
func (r *PathResult) String() string {
	const mostRows = 12
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	cell := func(format string, number *float64) string {
		if number == nil {
			return "\t"
		}
		return fmt.Sprintf("\t"+format, *number)
	}
	lines := []string{r.Over + "\tnon-zero\tobjective"}
	if r.Folds > 0 {
		if lines[0] += "\theld-out loss\t±"; r.Points[0].HeldOutAccuracy != nil {
			lines[0] += "\taccuracy"
		}
	}
	stride := (len(r.Points) + mostRows - 1) / mostRows
	for i, p := range r.Points {
		mark := map[float64]string{r.OneStandardError: "\twithin one standard error"}[p.Penalty]
		if p.Penalty == r.Chosen {
			mark = "\tchosen"
		}
		if mark == "" && i%stride != 0 && i != len(r.Points)-1 {
			continue
		}
		line := fmt.Sprintf("%g\t%d", p.Penalty, *p.NonZeros) + cell("%.9g", p.Objective)
		if r.Folds > 0 {
			if line += cell("%.6g", p.HeldOutLoss) + cell("%.2g", p.StandardError); p.HeldOutAccuracy != nil {
				line += cell("%.4f", p.HeldOutAccuracy)
			}
		}
		lines = append(lines, line+mark)
	}
	for _, line := range lines {
		_, _ = fmt.Fprintln(table, "  "+line+"\t") // A Builder takes all.
	}
	_ = table.Flush()
	lines = slices.Collect(strings.Lines(text.String()))
	for i, line := range lines {
		lines[i] = strings.TrimRight(line, " \n") + "\n"
	}
	return strings.Join(lines, "")
}

// pathHeadline is the first line of a Result with a path.
func (r *Result) pathHeadline() string {
	path := r.Path
	return fmt.Sprintf("%s after %s of %s on %s, at %s of %s\n",
		r.Status, plural.Count(path.Fits, "fit"), r.Method, plural.Count(r.Ranks, "node"), plural.Count(len(path.Points), "value"), path.Over)
}
