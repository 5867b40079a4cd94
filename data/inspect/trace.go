package inspect

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"

	"gradmesh/data/trace"
)

// Trace is the outline of a job's trace.
type Trace struct {
	// Kind is "trace".
	Kind         string   `json:"kind"`
	Status       string   `json:"status"`
	Method       string   `json:"method"`
	Engine       string   `json:"engine"`
	Timing       string   `json:"timing"`
	Version      string   `json:"version"`
	MPI          string   `json:"mpi,omitempty"`
	Kernel       string   `json:"kernel"`
	Hosts        []string `json:"hosts"`
	SlurmJob     string   `json:"slurm_job,omitempty"`
	LoadSeconds  Number   `json:"load_seconds"`
	SolveSeconds Number   `json:"solve_seconds"`
	Ranks        int      `json:"ranks"`
	Iterations   []int64  `json:"iterations"`
	BytesSent    int64    `json:"bytes_sent"`
	Checkpoint   bool     `json:"checkpoint"`
	Tasks        []Task   `json:"tasks"`
	Spec         string   `json:"spec"`
	Warnings     []string `json:"warnings,omitempty"`
	Path         *Path    `json:"path,omitempty"`

	nodes []trace.Rank
}

// Task is the outline of one model.
type Task struct {
	Name      string   `json:"name,omitempty"`
	Status    string   `json:"status"`
	Objective Number   `json:"objective"`
	GradNorm  Number   `json:"grad_norm"`
	Loss      string   `json:"loss,omitempty"`
	Rows      int64    `json:"rows"`
	Features  int      `json:"features"`
	Label     string   `json:"label,omitempty"`
	Classes   []string `json:"classes,omitempty"`
	Weights   int      `json:"weights"`
	Snapshots int      `json:"snapshots"`
}

// Number is null in JSON if it is not finite.
type Number float64

// MarshalJSON implements json.Marshaler.
func (n Number) MarshalJSON() ([]byte, error) {
	if math.IsNaN(float64(n)) || math.IsInf(float64(n), 0) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

// ReadTrace describes a trace, with all its tasks or the one that is named.
func ReadTrace(path, task string) (*Trace, error) {
	t, err := trace.Read(path)
	if err != nil {
		return nil, err
	}
	if task != "" {
		found, err := t.FindTask(task)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		t.Tasks = []trace.Task{*found}
	}
	outline := &Trace{
		Kind: "trace", Status: t.Status, Method: t.Method, Engine: t.Engine, Timing: t.Timing, Version: t.Version,
		MPI: t.MPI, Kernel: t.Kernel, Hosts: slices.Compact(slices.Sorted(slices.Values(t.Hosts))), SlurmJob: t.SlurmJob,
		LoadSeconds: Number(t.LoadSeconds), SolveSeconds: Number(t.SolveSeconds),
		Ranks: len(t.Ranks), Checkpoint: len(t.Checkpoint) > 0 || t.Path != nil && t.Path.Chosen < 0,
		Spec: t.Spec, Warnings: t.Warnings, Path: outlineOfPath(t.Path), nodes: t.Ranks,
	}
	for _, rank := range t.Ranks {
		outline.Iterations = append(outline.Iterations, rank.Iterations)
		outline.BytesSent += rank.Bytes
	}
	for _, task := range t.Tasks {
		outline.Tasks = append(outline.Tasks, outlineOf(task))
	}
	return outline, nil
}

func outlineOf(t trace.Task) Task {
	task := Task{
		Name: t.Name, Status: t.Status, Objective: Number(t.Objective), GradNorm: Number(t.GradNorm),
		Loss: t.Model.Loss, Rows: t.Rows, Weights: len(t.Model.Weights), Snapshots: len(t.History.Time),
	}
	if schema := t.Model.Schema; schema != nil {
		task.Features, task.Label, task.Classes = schema.Features(), schema.Label, schema.Classes
	}
	return task
}

func (t *Trace) String() string {
	var p page
	p.line("status", t.Status)
	p.line("method", t.Method)
	if t.Ranks > 0 {
		p.line("nodes", fmt.Sprintf("%d (%s engine, %s timing)", t.Ranks, t.Engine, t.Timing))
	}
	p.line("seconds", fmt.Sprintf("%.3g loading, %.3g solving", t.LoadSeconds, t.SolveSeconds))
	p.line("bytes sent", t.BytesSent)
	p.line("checkpoint", map[bool]string{true: "yes; --resume continues it", false: "none"}[t.Checkpoint])
	for _, fact := range [][2]string{
		{"gradmesh", t.Version}, {"MPI", t.MPI}, {"kernel", t.Kernel}, {"hosts", strings.Join(t.Hosts, ", ")}, {"Slurm job", t.SlurmJob},
	} {
		if fact[1] != "" {
			p.line(fact[0], fact[1])
		}
	}
	for _, warning := range t.Warnings {
		p.line("warning", warning)
	}
	for _, task := range t.Tasks {
		task.describe(&p, len(t.Tasks) > 1)
	}
	if t.Path != nil {
		t.Path.describe(&p)
	}
	table(&p, t.nodes[:min(len(t.nodes), shown)], []any{"node", "rows", "iterations", "messages", "compute", "communicate", "wait"},
		func(i int, r trace.Rank) []any {
			return []any{i, r.Rows, r.Iterations, r.Messages, seconds(r.Compute), seconds(r.Communicate), seconds(r.Wait)}
		})
	if len(t.nodes) > shown {
		p.line(fmt.Sprintf("and %d more, under /ranks in the file", len(t.nodes)-shown))
	}
	p.line()
	for line := range strings.Lines(t.Spec) {
		p.line(strings.TrimSuffix(line, "\n"))
	}
	return p.String()
}

func seconds(s float64) string { return fmt.Sprintf("%.3gs", s) }

func (t Task) describe(p *page, oneOfSeveral bool) {
	p.line()
	if oneOfSeveral {
		p.line("task", t.Name+", "+t.Status)
	}
	model := fmt.Sprintf("%s loss on %d rows of %d features, label %q", t.Loss, t.Rows, t.Features, t.Label)
	if t.Loss == "" {
		model = fmt.Sprintf("a program's own objective of %d variables", t.Weights)
	} else if len(t.Classes) > 0 {
		model += fmt.Sprintf(" with %d classes", len(t.Classes))
	}
	p.line("model", model)
	p.line("objective", fmt.Sprintf("%.12g", t.Objective))
	p.line("gradient norm", fmt.Sprintf("%.3g", t.GradNorm))
	p.line("snapshots", t.Snapshots)
}
