package jobs

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"

	"gradmesh/data/inspect"
	"gradmesh/data/plural"
	"gradmesh/data/predict"
	"gradmesh/jobs/internal/record"
)

// Status is why a job or a task ended.
type Status string

const (
	// Converged means that the gradient of the returned model, on all the data, meets
	// Tol. For a smooth loss with no constraint, Newton's step has also found it near the optimum.
	Converged = Status(record.Converged)
	// TargetReached means that the objective has fallen to Target.
	TargetReached = Status(record.TargetReached)
	// LocalRule means that every node has met LocalTol.
	LocalRule = Status(record.LocalRule)
	// MaxIters and MaxTime are limits. A job that has reached one resumes with a higher one.
	MaxIters = Status(record.MaxIters)
	MaxTime  = Status(record.MaxTime)
	// Separable means that the classes, or the counts of 0, can be separated, so that without a penalty no optimum exists.
	Separable = Status(record.Separable)
	// Stalled means that the optimum is out of reach, mostly for the rounding of float64.
	Stalled = Status(record.Stalled)
	// Interrupted means that the job was asked to stop, and can be resumed.
	Interrupted = Status(record.Interrupted)
	// Diverged means that the step was too long.
	Diverged = Status(record.Diverged)
	// Running is the status in a periodic checkpoint.
	Running = Status(record.Running)
)

// Result is the summary of a job.
type Result struct {
	// Fit is the job's model. For several tasks it has the gravest status, the sums
	// of the objectives, rows and features, and the first task's weights.
	Fit
	// Tasks is empty unless the job lists tasks.
	Tasks []TaskResult `json:"tasks,omitempty"`

	// Path is nil for a single fit. With one, SolveSeconds and Status are those of all
	// its fits, and the rest is of the last, at the chosen penalty.
	Path *PathResult `json:"path,omitempty"`

	Ranks    int    `json:"ranks"`
	Method   string `json:"method"`
	Topology string `json:"topology"`
	Kernel   string `json:"kernel"`
	// Timing says what the seconds are worth: real, paced, oversubscribed or simulated.
	Timing string `json:"timing"`
	// PaceMissed says that iterations took a tenth longer than the job's pace, or more.
	PaceMissed bool `json:"pace_missed,omitempty"`
	// Iterations has an entry for each node.
	Iterations []int `json:"iterations"`
	// Gradients, Messages and BytesSent count the method's own work on all nodes,
	// without the sums that check and tune it.
	Gradients int64 `json:"gradients"`
	Messages  int64 `json:"messages"`
	BytesSent int64 `json:"bytes_sent"`
	// LinksUsed is the mean number of links that carried messages in a round of a
	// synchronous method on an undirected graph, counting one message each way.
	LinksUsed    float64 `json:"links_used,omitempty"`
	LoadSeconds  float64 `json:"load_seconds"`
	SolveSeconds float64 `json:"solve_seconds"`
	// Trace is the file that was written, if any.
	Trace    string   `json:"trace,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
	// Advice says what to change after a divergence.
	Advice string `json:"advice,omitempty"`

	// withheld says that the model was not saved so as to spare a better one.
	withheld bool
	// modelless says that the job was stopped before it had one.
	modelless bool
}

// Fit describes a fitted model.
type Fit struct {
	Status    Status `json:"status"`
	Objective Number `json:"objective"`
	GradNorm  Number `json:"grad_norm"`
	Rows      int    `json:"rows"`
	// Features leaves out the intercept.
	Features int    `json:"features"`
	Loss     string `json:"loss,omitempty"`
	// NonZeros counts the coefficients that an L1 penalty has left, without the intercepts.
	NonZeros *int `json:"non_zeros,omitempty"`
	// Accuracy is a classifier's, on its training rows.
	Accuracy *float64 `json:"accuracy,omitempty"`
	// Training has those scores of the training rows that follow from the objective.
	Training *predict.Summary `json:"training,omitempty"`
	Test     *predict.Summary `json:"test,omitempty"`
	// Weights is (features + intercept) × outputs, by rows, for scaled features.
	Weights []float64 `json:"-"`
}

// TaskResult is one of several tasks.
type TaskResult struct {
	Name string `json:"name"`
	Fit
	// EndIteration and EndSeconds are when it ended, as node 0 counted.
	EndIteration int     `json:"end_iteration"`
	EndSeconds   float64 `json:"end_seconds"`
}

// Number is a float64 that JSON holds as null if it is not finite.
type Number float64

// MarshalJSON implements json.Marshaler.
func (n Number) MarshalJSON() ([]byte, error) { return inspect.Number(n).MarshalJSON() }

// UnmarshalJSON implements json.Unmarshaler.
func (n *Number) UnmarshalJSON(text []byte) error {
	*n = Number(math.NaN())
	return json.Unmarshal(text, (*float64)(n))
}

// String is the summary for people.
func (r *Result) String() string {
	if r.modelless && r.Path == nil {
		return fmt.Sprintf("%s before there was a model\n", r.Status)
	}
	var text strings.Builder
	if r.Path == nil {
		fmt.Fprintf(&text, "%s after %s of %s on %s\n", r.Status, plural.Count(slices.Max(r.Iterations), "iteration"), r.Method, plural.Count(r.Ranks, "node"))
	} else if text.WriteString(r.pathHeadline()); r.Path.Chosen == 0 {
		return text.String()
	} else {
		fmt.Fprintf(&text, "%smodel at --%s %g\n", r.Path, r.Path.Over, r.Path.Chosen)
	}
	if len(r.Tasks) == 0 {
		r.describe(&text)
	}
	for _, task := range r.Tasks {
		fmt.Fprintf(&text, "task %q: %s at iteration %d\n", task.Name, task.Status, task.EndIteration)
		task.describe(&text)
	}
	fmt.Fprintf(&text, "  time       %.3g s to load, %.3g s to solve (%s)\n", r.LoadSeconds, r.SolveSeconds, r.Timing)
	if r.Path == nil {
		fmt.Fprintf(&text, "  sent       %.3f MB in %s\n", float64(r.BytesSent)/1e6, plural.Count(int(r.Messages), "message"))
	}
	switch {
	case r.withheld:
		text.WriteString("  model      not saved\n")
	case r.Trace == "":
		text.WriteString("  model      not saved; add --out FILE.h5 to keep it\n")
	default:
		fmt.Fprintf(&text, "  model      %s\n", r.Trace)
	}
	return text.String()
}

func (f Fit) describe(text *strings.Builder) {
	fmt.Fprintf(text, "  objective  %.12g\n  gradient   %.3g\n", f.Objective, f.GradNorm)
	if f.NonZeros != nil {
		fmt.Fprintf(text, "  non-zero   %s\n", plural.Count(*f.NonZeros, "coefficient"))
	}
	if f.Accuracy != nil {
		fmt.Fprintf(text, "  accuracy   %.4f on the training rows\n", *f.Accuracy)
	}
	if f.Training != nil && f.Training.R2 != nil {
		fmt.Fprintf(text, "  R²         %.4f on the training rows\n", *f.Training.R2)
	}
	if f.Test != nil {
		fmt.Fprintf(text, "  test data  %s\n", f.Test)
	}
	if f.Test != nil && f.Test.Confusion != nil {
		for line := range strings.Lines(f.Test.Confusion.String()) {
			text.WriteString("           " + line)
		}
	}
}
