package spec

import (
	"time"

	"gradmesh/data"
	"gradmesh/jobs/method"
	"gradmesh/kernels"
)

// Job is what the user asks for, grouped by who needs it. jobs.Spec documents the fields.
type Job struct {
	// Tasks has one or more. Listed says that the job lists them, so that they have names.
	Tasks  []*Task
	Listed bool

	Method, Topology string
	Seed             uint64
	Sequential       bool

	Limits     Limits
	CheckEvery int

	CrossValidation CrossValidation

	Slow  []string
	Pace  time.Duration
	Watch *int

	Output Output
	// Memory is the text of a size, or empty.
	Memory string
	// Source is the job file, if there was one.
	Source string
}

// Limits end a job that has not reached its goal.
type Limits struct {
	Iterations int
	// ForSlowest says that Iterations holds for the slowest node, not the fastest.
	ForSlowest bool
	Time       time.Duration
}

// Output says what is kept of a job.
type Output struct {
	// Path is empty if nothing is.
	Path            string
	Force, Resume   bool
	CheckpointEvery time.Duration
	History         int
}

// Task is one model to fit.
type Task struct {
	Name  string
	Share float64

	Input      data.Options
	TestData   string
	TestLabels string

	Loss      kernels.Loss
	L2, L1    float64
	Intercept bool
	// HuberDelta is 0 unless it was given, or until that loss is loaded.
	HuberDelta  float64
	ClassWeight []string
	// PenalizeIntercept is nil until the loss decides, unless it was given.
	PenalizeIntercept *bool

	// Options has the step in its place.
	Options Options
	Goal    Goal

	Objective func(node, nodes int) kernels.Objective
	Start     []float64
}

// Goal ends a task. A zero turns that test off.
type Goal struct{ Tol, Target, LocalTol float64 }

// Options is a method's options, and which of them the user gave.
type Options struct {
	Values method.Options
	// Given has keys. A value may be given as zero, as by step = "auto".
	Given []string
}
