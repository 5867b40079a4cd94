package jobs

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"gradmesh/jobs/internal/suggest"
	"gradmesh/jobs/method"
	"gradmesh/kernels"
	"gradmesh/mpi/topology"
)

const (
	mostNodes     = 1 << 16
	mostSnapshots = 100_000
)

// Check refuses an unfit job for so many nodes, without reading its data.
func (s Spec) Check(nodes int) error {
	_, err := newPlan(s, nodes)
	return err
}

// plan is a checked job, with the defaults that need no data filled in.
type plan struct {
	Spec
	definition method.Definition
	graph      *topology.Graph
	// patient says that MaxIters is a default which holds for the slowest node.
	// The others could use it up before that one has had its say.
	patient bool
	// rest has the seconds that slow nodes wait after each iteration.
	rest map[int]float64
}

func newPlan(spec Spec, nodes int) (*plan, error) {
	spec.Tasks = slices.Clone(spec.Tasks)
	p := &plan{Spec: spec}
	if nodes < 1 || nodes > mostNodes {
		return nil, BadInput(fmt.Errorf("give the number of nodes, from 1 to %d, with --nodes", mostNodes))
	}
	for _, check := range []func(nodes int) error{p.chooseMethod, p.checkLimits, p.checkTasks, p.checkSharing, p.parseSlow, p.buildGraph} {
		if err := check(nodes); err != nil {
			return nil, BadInput(err)
		}
	}
	return p, nil
}

func methodNames(fits func(method.Definition) bool) (names []string) {
	for _, d := range method.All() {
		if fits(d) {
			names = append(names, d.Name)
		}
	}
	return names
}

func (p *plan) chooseMethod(int) error {
	var known bool
	if p.definition, known = method.Lookup(p.Method); !known {
		names := methodNames(func(method.Definition) bool { return true })
		hint := cmp.Or(suggest.Nearest(p.Method, names), "; choose from "+strings.Join(names, ", "))
		return fmt.Errorf("unknown method %q%s", p.Method, hint)
	}
	const fallbackIterations = 10_000
	p.patient = p.MaxIters == 0 && p.definition.Asynchronous && p.definition.Exact
	p.MaxIters = cmp.Or(p.MaxIters, p.definition.Iterations, fallbackIterations)
	return nil
}

func (p *plan) checkLimits(nodes int) error {
	switch {
	case p.MaxIters < 0:
		return fmt.Errorf("max-iters is %d; want 1 or more", p.MaxIters)
	case p.CheckEvery < 0:
		return fmt.Errorf("check-every is %d; want 1 or more", p.CheckEvery)
	case p.History < 0 || p.History > mostSnapshots:
		return fmt.Errorf("history is %d; want 0 to %d", p.History, mostSnapshots)
	case p.Watch != nil && (*p.Watch < 0 || *p.Watch >= nodes):
		return fmt.Errorf("watch is %d, but the nodes are 0 to %d", *p.Watch, nodes-1)
	case p.Resume && p.Out == "":
		return errors.New("--resume needs --out, the trace to continue")
	case p.Resume && p.Force:
		return errors.New("--resume continues the trace and --force replaces it; give one of them")
	}
	return p.Costs.Check()
}

func (p *plan) checkTasks(int) error {
	names := map[string]bool{}
	for i, task := range p.AllTasks() {
		if len(p.Tasks) == 0 {
			return p.checkTask(task)
		}
		task.Name, task.Share = cmp.Or(task.Name, "task "+strconv.Itoa(i+1)), cmp.Or(task.Share, 1)
		if names[task.Name] {
			return fmt.Errorf("two tasks are named %q", task.Name)
		}
		names[task.Name] = true
		if err := p.checkTask(task); err != nil {
			return p.inTask(task, err)
		}
	}
	return nil
}

// inTask says which task an error is about, if there are several.
func (p *plan) inTask(task *Task, err error) error {
	if err == nil || len(p.Tasks) == 0 {
		return err
	}
	return fmt.Errorf("task %q: %w", task.Name, err)
}

func (p *plan) checkTask(t *Task) error {
	losses := []kernels.Loss{kernels.Softmax, kernels.Logistic, kernels.Squared, kernels.Absolute}
	switch {
	case t.Loss != "" && !slices.Contains(losses, t.Loss):
		return fmt.Errorf("loss is %q; choose from softmax, logistic, squared, absolute", t.Loss)
	case t.Loss != "" && !t.Loss.Smooth() && p.definition.NeedsSmooth:
		suitable := methodNames(func(d method.Definition) bool { return !d.NeedsSmooth })
		return fmt.Errorf("method %s needs a smooth loss, and %s has a kink; use --method with one of %s", p.Method, t.Loss, strings.Join(suitable, ", "))
	case t.L2 < 0:
		return fmt.Errorf("l2 is %g; want 0 or more", t.L2)
	case t.Tol < 0 || t.Tol >= 1:
		return fmt.Errorf("tol is %g; want 0 to below 1", t.Tol)
	case t.Share < 0:
		return fmt.Errorf("share is %g; want a number above 0", t.Share)
	case t.LocalTol < 0:
		return fmt.Errorf("local-tol is %g; want a number above 0", t.LocalTol)
	case t.LocalTol > 0 && !tracks(p.definition):
		return fmt.Errorf("method %s does not take local-tol; it is a key of %s", p.Method, strings.Join(methodNames(tracks), ", "))
	case t.Objective != nil && (t.Input.Data != "" || t.TestData != "" || t.Loss != ""):
		return errors.New("a task with its own Objective takes neither data nor a loss")
	case t.Objective == nil && t.Start != nil:
		return errors.New("a task takes a Start only with its own Objective")
	}
	return cmp.Or(t.Input.Validate(), p.definition.Check(t.methodOptions()))
}

// tracks reports that a method's nodes are method.Trackers.
func tracks(d method.Definition) bool { return slices.Contains(d.Keys, "precondition") }

func (p *plan) checkSharing(int) error {
	if len(p.Tasks) < 2 {
		if p.Sequential {
			return errors.New("sequential needs a job file with two [[task]] or more")
		}
		return nil
	}
	shares := func(d method.Definition) bool { return slices.Contains(d.Keys, "p") || d.Asynchronous && d.Exact }
	if !p.Sequential && !shares(p.definition) {
		return fmt.Errorf("method %s cannot share cores between tasks; use --sequential, or one of %s", p.Method, strings.Join(methodNames(shares), ", "))
	}
	for _, task := range p.AllTasks() {
		if task.Options.P != 0 && !p.Sequential {
			return p.inTask(task, errors.New("tasks that share cores take share, not p"))
		}
	}
	return nil
}

func (p *plan) parseSlow(nodes int) error {
	p.rest = map[int]float64{}
	for _, slow := range p.Slow {
		rankText, restText, _ := strings.Cut(slow, ":")
		rank, rankErr := strconv.Atoi(rankText)
		rest, restErr := parseDuration(restText)
		if rankErr != nil || restErr != nil {
			return fmt.Errorf("slow is %q; want RANK:DURATION, such as 0:20ms", slow)
		}
		if rank < 0 || rank >= nodes {
			return fmt.Errorf("slow names rank %d, but the ranks are 0 to %d", rank, nodes-1)
		}
		p.rest[rank] += rest.Seconds()
	}
	return nil
}

func (p *plan) buildGraph(nodes int) (err error) {
	p.Topology = cmp.Or(p.Topology, p.definition.Topology, "two-way:log")
	if p.graph, err = topology.New(p.Topology, nodes, p.Seed); err != nil {
		return err
	}
	if p.definition.NeedsUndirected && !p.graph.Undirected() {
		return fmt.Errorf("method %s needs an undirected graph, and %s is directed; try --topology two-way:%[2]s", p.Method, p.Topology)
	}
	return nil
}
