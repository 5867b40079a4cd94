package spec

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"gradmesh/jobs/internal/memory"
	"gradmesh/jobs/internal/suggest"
	"gradmesh/jobs/method"
	"gradmesh/kernels"
	"gradmesh/mpi/topology"
)

const (
	mostNodes     = 1 << 16
	mostSnapshots = 100_000
)

// Plan is a checked job, with the defaults that need no data filled in.
type Plan struct {
	Job
	Definition method.Definition
	Graph      *topology.Graph
	// Path is nil for a single fit.
	Path *Path
	// Rest has the seconds that slow nodes wait after each iteration.
	Rest map[int]float64
	// Memory is the limit that was given, or 0.
	Memory memory.Size
}

// NewPlan refuses an unfit job for so many nodes. It takes over the job's tasks.
func NewPlan(job Job, nodes int) (*Plan, error) {
	p := &Plan{Job: job}
	if nodes < 1 || nodes > mostNodes {
		return nil, fmt.Errorf("give the number of nodes, from 1 to %d, with --nodes", mostNodes)
	}
	for _, check := range []func(nodes int) error{p.chooseMethod, p.checkLimits, p.checkPath, p.checkTasks, p.checkSharing, p.parseSlow, p.parseMemory, p.buildGraph} {
		if err := check(nodes); err != nil {
			return nil, err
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

func (p *Plan) chooseMethod(int) error {
	var known bool
	if p.Definition, known = method.Lookup(p.Method); !known {
		names := methodNames(func(method.Definition) bool { return true })
		hint := cmp.Or(suggest.Question(suggest.Nearest(p.Method, names)), "; choose from "+strings.Join(names, ", "))
		return fmt.Errorf("unknown method %q%s", p.Method, hint)
	}
	p.Limits = p.Limits.OrDefault(p.Definition)
	return nil
}

// OrDefault fills in a method's own limit of iterations. That of an asynchronous
// one that is exact or never waits holds for the slowest node: the others could use
// it up before the slowest has contributed enough gradients.
func (l Limits) OrDefault(d method.Definition) Limits {
	const fallbackIterations = 10_000
	if l.Iterations == 0 {
		l.Iterations, l.ForSlowest = cmp.Or(d.Iterations, fallbackIterations), d.Asynchronous && (d.Exact || d.NeverWaits)
	}
	return l
}

func (p *Plan) checkLimits(nodes int) error {
	switch {
	case p.Limits.Iterations < 0:
		return fmt.Errorf("max-iters is %d; want 1 or more", p.Limits.Iterations)
	case p.CheckEvery < 0:
		return fmt.Errorf("check-every is %d; want 1 or more", p.CheckEvery)
	case p.Output.History < 0 || p.Output.History > mostSnapshots:
		return fmt.Errorf("history is %d; want 0 to %d", p.Output.History, mostSnapshots)
	case p.Watch != nil && (*p.Watch < 0 || *p.Watch >= nodes):
		return fmt.Errorf("watch is %d, but the nodes are 0 to %d", *p.Watch, nodes-1)
	case p.Output.Resume && p.Output.Path == "":
		return errors.New("--resume needs --out, the trace to continue")
	case p.Output.Resume && p.Output.Force:
		return errors.New("--resume continues the trace and --force replaces it; give one of them")
	}
	return nil
}

func (p *Plan) parseMemory(int) (err error) {
	if p.Job.Memory == "" {
		return nil
	}
	if p.Memory, err = memory.ParseSize(p.Job.Memory); err != nil {
		return fmt.Errorf("memory: %w", err)
	}
	return nil
}

func (p *Plan) checkTasks(int) error {
	names := map[string]bool{}
	for i, task := range p.Tasks {
		if !p.Listed {
			return p.checkTask(task)
		}
		task.Name, task.Share = cmp.Or(task.Name, "task "+strconv.Itoa(i+1)), cmp.Or(task.Share, 1)
		if names[task.Name] {
			return fmt.Errorf("two tasks are named %q", task.Name)
		}
		names[task.Name] = true
		if err := p.checkTask(task); err != nil {
			return p.InTask(task, err)
		}
	}
	return nil
}

// InTask says which task an error is about, if there are several.
func (p *Plan) InTask(task *Task, err error) error {
	if err == nil || !p.Listed {
		return err
	}
	return fmt.Errorf("task %q: %w", task.Name, err)
}

func (p *Plan) checkTask(t *Task) error {
	tunable := func(d method.Definition) bool { return d.Tunable }
	family, err := t.Loss.Family()
	switch {
	case t.Loss != "" && err != nil:
		return fmt.Errorf("loss is %q; choose from %s", t.Loss, LossNames())
	case t.Loss != "" && !t.Loss.Smooth() && p.Definition.NeedsSmooth:
		suitable := methodNames(func(d method.Definition) bool { return !d.NeedsSmooth })
		return fmt.Errorf("method %s needs a smooth loss, and %s has a kink; use --method with one of %s", p.Method, t.Loss, strings.Join(suitable, ", "))
	case t.HuberDelta < 0:
		return fmt.Errorf("huber-delta is %g; want a number above 0", t.HuberDelta)
	case t.HuberDelta > 0 && family.DefaultDelta == 0:
		return errors.New("huber-delta needs --loss huber")
	case len(t.ClassWeight) > 0 && t.Loss != "" && !t.Loss.Classifies():
		return fmt.Errorf("class-weight needs classes, and the %s loss fits numbers; --weight names a column of weights", t.Loss)
	case t.L2 < 0:
		return fmt.Errorf("l2 is %g; want 0 or more", t.L2)
	case t.Goal.Tol < 0 || t.Goal.Tol >= 1:
		return fmt.Errorf("tol is %g; want 0 to below 1", t.Goal.Tol)
	case t.Share < 0:
		return fmt.Errorf("share is %g; want a number above 0", t.Share)
	case t.Goal.LocalTol < 0:
		return fmt.Errorf("local-tol is %g; want a number above 0", t.Goal.LocalTol)
	case t.Goal.LocalTol > 0 && !p.Definition.Tunable:
		return fmt.Errorf("method %s does not take local-tol; it is a key of %s", p.Method, strings.Join(methodNames(tunable), ", "))
	case t.Objective != nil && (t.Input.Data != "" || t.TestData != "" || t.Loss != "" || len(t.ClassWeight) > 0):
		return errors.New("a task with its own Objective takes neither data nor a loss")
	case t.TestLabels != "" && t.TestData == "":
		return errors.New("test-labels needs test-data, the rows that they belong to")
	case t.Objective == nil && t.Start != nil:
		return errors.New("a task takes a Start only with its own Objective")
	}
	return cmp.Or(t.Input.Validate(), p.Definition.Check(t.Options.Values), p.checkL1(t))
}

func (p *Plan) checkL1(t *Task) error {
	switch {
	case t.L1 == 0:
		return nil
	case t.L1 < 0:
		return fmt.Errorf("l1 is %g; want 0 or more", t.L1)
	case !p.Definition.TakesL1():
		return fmt.Errorf("method %s does not take l1; it is a key of %s", p.Method, strings.Join(methodNames(method.Definition.TakesL1), ", "))
	case t.Objective != nil:
		return errors.New("a task with its own Objective does not take l1")
	case t.Goal.LocalTol > 0:
		return errors.New("local-tol does not go with l1, under which y does not vanish at the optimum; use tol")
	case p.Definition.Stepless && t.Options.Values.Precondition == "none":
		return fmt.Errorf("method %s needs its preconditioner for l1; leave out --precondition none", p.Method)
	}
	return nil
}

// LossNames lists the losses for a message.
func LossNames() string {
	var names []string
	for _, loss := range kernels.Losses() {
		names = append(names, string(loss))
	}
	return strings.Join(names, ", ")
}

func (p *Plan) checkSharing(int) error {
	if len(p.Tasks) < 2 {
		if p.Sequential {
			return errors.New("sequential needs a job file with two [[task]] or more")
		}
		return nil
	}
	shares := func(d method.Definition) bool { return d.SharesCores }
	if !p.Sequential && !shares(p.Definition) {
		return fmt.Errorf("method %s cannot share cores between tasks; use --sequential, or one of %s", p.Method, strings.Join(methodNames(shares), ", "))
	}
	for _, task := range p.Tasks {
		if task.Options.Values.P != 0 && !p.Sequential {
			return p.InTask(task, errors.New("tasks that share cores take share, not p"))
		}
	}
	return nil
}

func (p *Plan) parseSlow(nodes int) error {
	p.Rest = map[int]float64{}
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
		p.Rest[rank] += rest.Seconds()
	}
	return nil
}

func (p *Plan) buildGraph(nodes int) (err error) {
	p.Topology = cmp.Or(p.Topology, p.Definition.Topology, "two-way:log")
	if p.Graph, err = topology.New(p.Topology, nodes, p.Seed); err != nil {
		return err
	}
	if p.Definition.NeedsUndirected && !p.Graph.Undirected() {
		return fmt.Errorf("method %s needs an undirected graph, and %s is directed; try --topology two-way:%[2]s", p.Method, p.Topology)
	}
	for _, task := range p.Tasks {
		if err := p.Definition.CheckGraph(task.Options.Values, p.Graph); err != nil {
			return p.InTask(task, err)
		}
	}
	return nil
}
