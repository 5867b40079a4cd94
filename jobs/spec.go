// Package jobs describes a job and drives it: it loads the data, iterates a
// method on every node, stops, checkpoints and records. [Run] does so on MPI
// ranks and [Simulate] in virtual time, with the same code.
package jobs

import (
	"strconv"
	"time"

	"gradmesh/data"
	"gradmesh/jobs/method"
	"gradmesh/jobs/sim"
	"gradmesh/kernels"
)

// Spec is a job. Start from [NewSpec] or [ReadSpec]. A field's tags give its key,
// which is both a flag and a key of a job file, and its line of help.
type Spec struct {
	// Task is the job's only task or, if Tasks is not empty, what they inherited.
	Task
	// Tasks share the nodes' cores.
	Tasks []Task

	Method     string `toml:"method" group:"Method" help:"the algorithm; see gradmesh methods (a path of penalties takes lbfgs by default)"`
	Topology   string `toml:"topology" help:"the graph: log, sqrt, linear, full, ring, cycle, grid, complete, regular:K, erdos-renyi:Q, file:PATH or two-way:NAME (default: one that suits the method)"`
	Seed       uint64 `toml:"seed" help:"the source of every random choice"`
	Sequential bool   `toml:"sequential" help:"run a job file's tasks one after another"`

	MaxIters   int           `toml:"max-iters" group:"Stopping" help:"stop when the fastest node has done so many iterations (default: the method's own limit)"`
	MaxTime    time.Duration `toml:"max-time" help:"stop after solving for so long, such as 90s or 2h"`
	CheckEvery int           `toml:"check-every" help:"iterations between checks of --tol and --target, and of the tuning (default: as the tuning needs, else a tenth of those done)"`

	// Over, unless it is empty, has [Run] fit a path of penalties and keep the best model. Folds is nil for the default.
	Over       string   `toml:"over" group:"Cross-validation" help:"the penalty to choose, l1 or l2 (default in gradmesh cv: l2)"`
	Folds      *int     `toml:"folds" help:"the number of folds; 0 fits the path alone (default 5)"`
	PathLength int      `toml:"path-length" help:"how many penalties to try, in a range that the data decides (default: 100 of l1, 20 of l2)"`
	Penalties  []string `toml:"penalties" help:"the penalties to try, in place of that range"`

	Slow []string      `toml:"slow" group:"Experiments" help:"RANK:DURATION; that rank waits so long after each iteration"`
	Pace time.Duration `toml:"pace" help:"each iteration takes at least so long, the rest spent asleep"`
	// Watch is nil for the mean of the nodes.
	Watch *int `toml:"watch" help:"follow this node's own model in the history and for --target, not the mean"`

	Out             string        `toml:"out" group:"Output" help:"the HDF5 trace, which is also the model and the checkpoint"`
	Force           bool          `toml:"force" help:"replace the file at --out"`
	Resume          bool          `toml:"resume" help:"continue the trace at --out, if there is one"`
	CheckpointEvery time.Duration `toml:"checkpoint-every" help:"time between checkpoints; 0 saves only on a signal and at the end"`
	History         int           `toml:"history" help:"the most snapshots that a node keeps for the history"`
	Silence         time.Duration `toml:"silence" help:"name a rank in the log when it has been silent so long; 0 never does"`
	GiveUp          time.Duration `toml:"give-up" help:"end the job, with exit code 75, when a rank has been frozen or cut off for so long; 0 never does"`
	Memory          string        `toml:"memory" help:"the most memory that a rank may take, such as 2GB or 600MB (default: its share of the host's)"`
	JSON            bool          `toml:"json" help:"print the result as one JSON object"`
	Quiet           bool          `toml:"quiet" help:"log nothing but warnings and errors"`

	// Nodes and Costs matter to Simulate alone.
	Nodes     int `toml:"nodes" group:"Simulation" help:"the number of simulated nodes"`
	sim.Costs `group:"Simulation"`

	// Warnings are the caller's own doubts about the job, to be reported with the job's.
	Warnings []string

	// source is the job file, if there was one.
	source string
	// methodOpen says that the job was read from text, and that no key has set the Method.
	methodOpen bool
}

// Task is one model to fit.
type Task struct {
	Name  string  `toml:"name" group:"Task" help:"the task's name in results"`
	Share float64 `toml:"share" help:"the task's part of the cores, relative to the other tasks' (default 1)"`

	Input      data.Options `group:"Data"`
	TestData   string       `toml:"test-data" help:"a held-out file to score at the end"`
	TestLabels string       `toml:"test-labels" help:"a file with the labels of test-data, one for each row"`

	Loss      kernels.Loss `toml:"loss" group:"Model" help:"{losses} (default: the label decides)"`
	L2        float64      `toml:"l2" help:"the penalty ρ in (Σ loss + ρ/2 ‖W‖²) / rows"`
	L1        float64      `toml:"l1" help:"the penalty λ, which adds λ ‖W‖₁ / rows and makes coefficients zero; with --l2 0 it is the lasso"`
	Intercept bool         `toml:"intercept" help:"add a constant feature"`
	// HuberDelta is 0 for the default.
	HuberDelta  float64  `toml:"huber-delta" help:"the residual, in the label's units, beyond which the huber loss is linear (default 1)"`
	ClassWeight []string `toml:"class-weight" help:"factors of the classes' losses: balanced, a list of NAME=WEIGHT, or a number for each class in sorted order"`
	// PenalizeIntercept is nil for the default.
	PenalizeIntercept *bool `toml:"penalize-intercept" help:"whether the penalty, and a box or a ball, cover the intercept (default: true for classifiers, false for regressions)"`

	Step    Step           `toml:"step" auto:"" group:"Method" help:"auto, or a number that is never changed"`
	Options method.Options `group:"Method's options"`

	Tol      float64 `toml:"tol" group:"Stopping" help:"stop when ‖∇F‖ has fallen to this fraction of its first value, and Newton's step confirms the optimum; 0 turns it off"`
	Target   float64 `toml:"target" help:"stop when the objective has fallen to this value"`
	LocalTol float64 `toml:"local-tol" help:"APPG's local rule: stop when every node's ‖y‖ has stayed below this for as many iterations as there are nodes"`

	// Objective, if not nil, takes the place of data and a loss. It returns the
	// f_i of one of so many nodes. The job minimizes their mean.
	Objective func(node, nodes int) kernels.Objective
	// Start is the first point of an Objective. Nil is the origin.
	Start []float64

	// zeroed has the keys that were given the value that also stands for none, as
	// in step = "auto". It is sorted, and never changed in place.
	zeroed []string
}

// NewSpec is a job with every default.
func NewSpec() Spec {
	return Spec{
		Task:            Task{L2: 1, Intercept: true, Tol: 1e-6},
		Method:          "appg",
		Seed:            1,
		CheckpointEvery: time.Minute,
		History:         100,
		Silence:         time.Minute,
		GiveUp:          10 * time.Minute,
		Costs:           sim.DefaultCosts(),
	}
}

// AllTasks points to the tasks that the job runs: Tasks, or else Task alone.
func (s *Spec) AllTasks() []*Task {
	if len(s.Tasks) == 0 {
		return []*Task{&s.Task}
	}
	tasks := make([]*Task, len(s.Tasks))
	for i := range s.Tasks {
		tasks[i] = &s.Tasks[i]
	}
	return tasks
}

// Step is a step size, or 0 for auto.
type Step float64

// String is "auto" or the number.
func (s Step) String() string {
	if s == 0 {
		return "auto"
	}
	return strconv.FormatFloat(float64(s), 'g', -1, 64)
}
