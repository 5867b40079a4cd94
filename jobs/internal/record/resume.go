package record

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"gradmesh/data/plural"
	"gradmesh/data/trace"
	"gradmesh/jobs/internal/spec"
)

// Resumption is what a process needs of the trace that it continues.
type Resumption struct {
	// Finished is the result, as JSON, of a job that can go no further.
	Finished string
	Seconds  float64
	Timing   string
	Tasks    []ResumedTask
	// Change names what makes the nodes' states unfit, if anything. The job then
	// goes on from its models, and the states hold the driver's counters alone.
	Change string
	// Nodes has the records of this process's nodes.
	Nodes  map[int]Node
	Tuners State
	// Histories is on rank 0 only.
	Histories []trace.History
}

// ResumedTask is one task of a Resumption.
type ResumedTask struct {
	// Status is empty if the task goes on.
	Status  Status
	Weights []float64
	// Options are those that the task goes on with.
	Options spec.Options
}

// Previous is the trace to resume, and the job that it holds.
type Previous struct {
	Trace *trace.Trace
	Job   spec.Job
}

// Resume checks that a job continues the trace, and says how. The fingerprints
// are those of the job's tasks.
func (p Previous) Resume(now *spec.Plan, engine string, fingerprints []string) (*Resumption, error) {
	if err := p.checkSameProblem(now, engine, fingerprints); err != nil {
		return nil, err
	}
	r := &Resumption{Seconds: p.Trace.SolveSeconds, Finished: p.Trace.Result, Timing: p.Trace.Timing}
	for i, t := range p.Trace.Tasks {
		status, asked := Status(t.Status), now.Tasks[i].Options
		if p.goesOn(status, now) {
			status, r.Finished = "", ""
		}
		options := asked.Resuming(p.options(i, asked))
		if err := now.Definition.Check(options.Values); err != nil {
			return nil, now.InTask(now.Tasks[i], fmt.Errorf("with the options that it was given before, %w", err))
		}
		r.Tasks, r.Histories = append(r.Tasks, ResumedTask{status, t.Model.Weights, options}), append(r.Histories, t.History)
	}
	if r.Finished != "" {
		return r, nil
	}
	return r, p.handOverStates(r, now)
}

// noneGiven tells that no option was given from a trace that does not say.
const noneGiven = "none"

// GivenText is a task's given options as its trace holds them.
func GivenText(o spec.Options) string { return cmp.Or(strings.Join(o.Given, " "), noneGiven) }

// options are those that a task ran with.
func (p Previous) options(task int, asked spec.Options) spec.Options {
	values, given := p.Job.Tasks[task].Options.Values, p.Trace.Tasks[task].Given
	// lbfgs had no preconditioner in the first release, and goes on as it began.
	if p.Trace.Method == "lbfgs" && values.Precondition == "" {
		values.Precondition = "none"
	}
	if given == "" {
		return spec.WithoutRecord(values, asked)
	}
	return spec.Options{Values: values, Given: strings.Fields(given)}
}

func (p Previous) checkSameProblem(now *spec.Plan, engine string, fingerprints []string) error {
	switch tasks := len(p.Trace.Tasks); {
	case p.Trace.Path != nil:
		return errors.New("it holds a path of penalties, which gradmesh cv continues")
	case p.Trace.Method != now.Method:
		return fmt.Errorf("its method is %s, not %s", p.Trace.Method, now.Method)
	case p.Trace.Engine != engine:
		return errors.New("a simulation and a real run cannot continue each other")
	case Status(p.Trace.Status) == Diverged:
		return errors.New("it diverged")
	case tasks != len(now.Tasks) || tasks != len(p.Job.Tasks):
		return fmt.Errorf("it has %s, not %d", plural.Count(tasks, "task"), len(now.Tasks))
	}
	for i, t := range now.Tasks {
		goal, was := t.Goal, p.Job.Tasks[i].Goal
		switch status := Status(p.Trace.Tasks[i].Status); {
		case p.Trace.Tasks[i].Fingerprint != fingerprints[i]:
			return now.InTask(t, errors.New("the data or the objective (loss, weights, offset, l2, l1, intercept, its penalty, scale, constraint) is not the same"))
		case status == Converged && goal.Tol < was.Tol, status == TargetReached && (goal.Target == 0 || goal.Target < was.Target):
			return now.InTask(t, errors.New("it ended at a looser --tol or --target, and kept no state"))
		}
	}
	return nil
}

// goesOn reports that the present limits leave a task more to do.
func (p Previous) goesOn(status Status, now *spec.Plan) bool {
	switch limits, was := now.Limits, p.Job.Limits.OrDefault(now.Definition); status {
	case MaxTime:
		return limits.Time == 0 || p.Trace.SolveSeconds < limits.Time.Seconds()
	case MaxIters:
		return limits.Iterations > was.Iterations || limits.ForSlowest && !was.ForSlowest
	}
	return status == Running || status == Interrupted
}

func (p Previous) handOverStates(r *Resumption, now *spec.Plan) error {
	if len(p.Trace.Checkpoint) != len(p.Trace.Ranks) {
		return errors.New("it holds no checkpoint, as a simulation saves one only when it is interrupted")
	}
	if r.Change = p.change(now, r.Tasks); r.Change != "" && !now.Definition.Tunable {
		return fmt.Errorf("%s, and %s resumes only as it began", r.Change, now.Method)
	}
	r.Nodes, r.Tuners = map[int]Node{}, State(p.Trace.Checkpoint[0]).only(Tuner)
	for id := range now.Graph.Size() {
		if r.Change == "" {
			r.Nodes[id] = Node{p.Trace.Ranks[id], withSharesKept(p.Trace.Checkpoint[id], len(r.Tasks))}
		} else {
			r.Nodes[id] = p.inherit(id, now.Graph.Size())
		}
	}
	for i := range r.Tasks {
		if o := &r.Tasks[i].Options; r.Change != "" && !slices.Contains(o.Given, "window") {
			o.Values.Window = 0 // Its default depends on the graph.
		}
	}
	return nil
}

// change names a difference after which the nodes' states no longer fit, if any.
func (p Previous) change(now *spec.Plan, tasks []ResumedTask) string {
	switch {
	case len(p.Trace.Ranks) != now.Graph.Size():
		return "it ran on " + plural.Count(len(p.Trace.Ranks), "node")
	case p.Job.Seed != now.Seed:
		return fmt.Sprint("its seed was ", p.Job.Seed)
	case !slices.Equal(p.Trace.Edges, now.Graph.Edges()):
		return "its graph was another"
	}
	for i, t := range now.Tasks {
		was, is := p.Job.Tasks[i].Options.Values, tasks[i].Options.Values
		switch {
		case p.Job.Tasks[i].Input.Partition != t.Input.Partition:
			return "its partition was another"
		case now.Definition.Tunable && ((was.Step == 0) != (is.Step == 0) || was.Precondition != is.Precondition || was.Window != is.Window),
			(was.Precondition == "auto") != (is.Precondition == "auto"):
			return "it was tuned in another way"
		}
	}
	return ""
}

// inherit is a new node's record: the counters of an old node, and a part of the
// old nodes' traffic, so that the totals carry on.
func (p Previous) inherit(id, nodes int) Node {
	ranks := p.Trace.Ranks
	node := Node{ranks[id%len(ranks)], State(p.Trace.Checkpoint[id%len(ranks)]).only(Driver)}
	account := &node.Account
	account.Gradients, account.Messages, account.Bytes, account.Received = 0, 0, 0, 0
	for old := id; old < len(ranks); old += nodes {
		account.Gradients += ranks[old].Gradients
		account.Messages += ranks[old].Messages
		account.Bytes += ranks[old].Bytes
		account.Received += ranks[old].Received
	}
	return node
}
