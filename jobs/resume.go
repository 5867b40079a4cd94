package jobs

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"gradmesh/data"
	"gradmesh/data/plural"
	"gradmesh/data/trace"
	"gradmesh/jobs/method"
)

// resumption is what a process needs of the trace that it continues.
type resumption struct {
	// Finished is the Result, as JSON, of a job that can go no further.
	Finished string
	Seconds  float64
	Timing   string
	Tasks    []resumedTask
	// Nodes has the records of this process's nodes. If the nodes are not the same
	// as before, Exact is false, and their states hold counters alone.
	Nodes map[int]nodeRecord
	Exact bool
	// Tuners has the tuners' states.
	Tuners map[string][]float64
	// histories is on rank 0 only.
	histories []trace.History
}

type resumedTask struct {
	// Status is empty if the task goes on.
	Status  Status
	Weights []float64
	// Options are those that the task goes on with, defaults included.
	Options method.Options
}

// shareResumption checks on rank 0 that the job continues the trace, and gives
// every process its part.
func (j *job) shareResumption(group data.Group, previous *trace.Trace, inputs [][]*input) error {
	var whole *resumption
	var err error
	if previous != nil {
		if whole, err = j.planResumption(previous, inputs); err != nil {
			err = fmt.Errorf("cannot resume %s: %w; use another --out, or --force to start afresh", j.Out, err)
		}
	}
	if err = j.agree(err); err != nil {
		return err
	}
	parts := make([][]byte, group.Size())
	for rank := 1; whole != nil && rank < len(parts); rank++ {
		part := *whole
		part.Nodes = map[int]nodeRecord{rank: whole.Nodes[rank]}
		parts[rank] = encode(part)
	}
	if j.resumed = whole; group.Size() > 1 {
		if part := group.Exchange(parts)[0]; len(part) > 0 {
			j.resumed = new(decode[resumption](part))
		}
	}
	// The seconds of all starts are added up, so they are no more real than any.
	if j.resumed != nil && j.header.Timing == "real" {
		j.header.Timing = j.resumed.Timing
	}
	return nil
}

func (j *job) planResumption(previous *trace.Trace, inputs [][]*input) (*resumption, error) {
	before, err := ParseSpec("its job", []byte(previous.Spec))
	if err != nil {
		return nil, err
	}
	if err := j.checkSameProblem(previous, before, inputs); err != nil {
		return nil, err
	}
	r := &resumption{Seconds: previous.SolveSeconds, Finished: previous.Result, Timing: previous.Timing}
	for i, t := range previous.Tasks {
		status := Status(t.Status)
		if j.goesOn(status, previous.SolveSeconds, before) {
			status, r.Finished = "", ""
		}
		options := carryOver(before.AllTasks()[i].methodOptions(), j.AllTasks()[i].methodOptions())
		r.Tasks, r.histories = append(r.Tasks, resumedTask{status, t.Model.Weights, options}), append(r.histories, t.History)
	}
	if r.Finished != "" {
		return r, json.Unmarshal([]byte(r.Finished), new(Result))
	}
	if len(previous.Checkpoint) != len(previous.Ranks) {
		return nil, errors.New("it holds no checkpoint, as a simulation saves one only when it is interrupted")
	}
	change := j.layoutChange(previous, before, r.Tasks)
	if r.Exact = change == ""; !r.Exact && !tracks(j.definition) {
		return nil, fmt.Errorf("%s, and %s resumes only as it began", change, j.Method)
	}
	if !r.Exact {
		j.note("%s: %s, so the job goes on from its model alone", j.Out, change)
		for i, t := range j.AllTasks() {
			r.Tasks[i].Options.Window = t.Options.Window // Its default depends on the graph.
		}
	}
	r.Nodes, r.Tuners = map[int]nodeRecord{}, maps.Clone(previous.Checkpoint[0])
	maps.DeleteFunc(r.Tuners, func(name string, _ []float64) bool { return !strings.HasPrefix(name, "tuner") })
	for id := range j.graph.Size() {
		if r.Exact {
			r.Nodes[id] = nodeRecord{previous.Ranks[id], previous.Checkpoint[id]}
		} else {
			r.Nodes[id] = inherit(previous, id, j.graph.Size())
		}
	}
	return r, nil
}

func (j *job) checkSameProblem(previous *trace.Trace, before Spec, inputs [][]*input) error {
	if previous.Method != j.Method {
		return fmt.Errorf("its method is %s, not %s", previous.Method, j.Method)
	}
	if previous.Engine != j.header.Engine {
		return errors.New("a simulation and a real run cannot continue each other")
	}
	if Status(previous.Status) == Diverged {
		return errors.New("it diverged")
	}
	if len(previous.Tasks) != len(inputs) || len(before.AllTasks()) != len(inputs) {
		return fmt.Errorf("it has %s, not %d", plural.Count(len(previous.Tasks), "task"), len(inputs))
	}
	for i, t := range j.AllTasks() {
		was, fingerprint := before.AllTasks()[i], ""
		if inputs[i] != nil {
			fingerprint = inputs[i][0].fingerprint
		}
		switch status := Status(previous.Tasks[i].Status); {
		case previous.Tasks[i].Fingerprint != fingerprint:
			return j.inTask(t, fmt.Errorf("the data or the objective (loss, l2, intercept, scale, constraint) is not the same"))
		case status == Converged && t.Tol < was.Tol, status == TargetReached && (t.Target == 0 || t.Target < was.Target):
			return j.inTask(t, fmt.Errorf("it ended at a looser --tol or --target, and kept no state"))
		}
	}
	return nil
}

// goesOn reports that the present limits leave a task more to do.
func (j *job) goesOn(status Status, seconds float64, before Spec) bool {
	switch status {
	case MaxTime:
		return j.MaxTime == 0 || seconds < j.MaxTime.Seconds()
	case MaxIters:
		return j.MaxIters > cmp.Or(before.MaxIters, j.definition.Iterations) || j.patient && before.MaxIters != 0
	}
	return status == Running || status == Interrupted
}

// carryOver gives the options that a task ran with, but for those now asked for.
// Defaults that were derived afresh could differ, as with a new limit.
func carryOver(before, asked method.Options) method.Options {
	for field, value := range reflect.ValueOf(asked).Fields() {
		if !value.IsZero() {
			reflect.ValueOf(&before).Elem().FieldByIndex(field.Index).Set(value)
		}
	}
	return before
}

// layoutChange names a change after which the nodes' states no longer fit, if any.
func (j *job) layoutChange(previous *trace.Trace, before Spec, tasks []resumedTask) string {
	switch {
	case len(previous.Ranks) != j.graph.Size():
		return "it ran on " + plural.Count(len(previous.Ranks), "node")
	case before.Seed != j.Seed:
		return fmt.Sprint("its seed was ", before.Seed)
	case !slices.Equal(previous.Edges, j.graph.Edges()):
		return "its graph was another"
	}
	for i, t := range j.AllTasks() {
		was, now := before.AllTasks()[i], tasks[i].Options
		switch {
		case was.Input.Partition != t.Input.Partition:
			return "its partition was another"
		case tracks(j.definition) && ((was.Step == 0) != (now.Step == 0) ||
			was.Options.Precondition != now.Precondition || was.Options.Window != now.Window):
			return "it was tuned in another way"
		}
	}
	return ""
}

// inherit is a new node's record: the counters of an old node, and a part of the
// old nodes' traffic, so that the totals carry on.
func inherit(previous *trace.Trace, id, nodes int) nodeRecord {
	old := id % len(previous.Ranks)
	record := nodeRecord{previous.Ranks[old], maps.Clone(previous.Checkpoint[old])}
	maps.DeleteFunc(record.State, func(name string, _ []float64) bool { return !strings.HasPrefix(name, "driver") })
	account := &record.Account
	account.Gradients, account.Messages, account.Bytes, account.Received = 0, 0, 0, 0
	for old := id; old < len(previous.Ranks); old += nodes {
		account.Gradients += previous.Ranks[old].Gradients
		account.Messages += previous.Ranks[old].Messages
		account.Bytes += previous.Ranks[old].Bytes
		account.Received += previous.Ranks[old].Received
	}
	return record
}

// repeatResult is the Result of the finished job that was to be resumed.
func (j *job) repeatResult() (*Result, error) {
	result := new(Result)
	err := json.Unmarshal([]byte(j.resumed.Finished), result)
	result.Weights, result.Trace = j.resumed.Tasks[0].Weights, j.Out
	for i := range result.Tasks {
		result.Tasks[i].Weights = j.resumed.Tasks[i].Weights
	}
	j.note("%s holds a finished job; nothing was changed", j.Out)
	return result, err
}

func (r *resumption) isFinished() bool { return r != nil && r.Finished != "" }
