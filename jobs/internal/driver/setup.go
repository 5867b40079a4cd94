package driver

import (
	"cmp"

	"gradmesh/jobs/internal/certificate"
	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/control"
	"gradmesh/jobs/internal/curvature"
	"gradmesh/jobs/internal/oracle"
	"gradmesh/jobs/internal/problem"
	"gradmesh/jobs/internal/spec"
	"gradmesh/jobs/internal/watch"
	"gradmesh/jobs/method"
	"gradmesh/mpi/topology"
)

// fitter makes the parts of a node's tasks.
type fitter struct {
	plan   *spec.Plan
	group  *collective.Group
	worker *worker
	// startBrake serves until there is a model.
	brake, startBrake *brake
	// warm may be nil.
	warm *Warm
	// preconditionerBytes is what this node has room for.
	preconditionerBytes float64
}

// setUp measures a task's problem, fills in the method's defaults and makes the
// node's part of it. The method begins at from, unless that is nil. Nothing is
// sent between neighbours yet.
func (f *fitter) setUp(t *task, net *link, from []float64) error {
	plan, definition := f.plan, f.plan.Definition
	o := &oracle.Oracle{Group: f.group, Sum: f.worker.overlappedSum, Meter: t.meter, Rows: t.part.Linear, L1: t.problem.L1()}
	if o.L1 != nil {
		definition = definition.WithL1()
	}
	x := make([]float64, t.meter.Dim())
	copy(x, t.spec.Start)
	t.problem.Bound(t.options.Values).Project(x)
	if f.warm != nil && f.warm.start != nil {
		t.start = f.warm.start
	} else {
		t.start = measureStart(o, t.meter, t.problem, x)
		if !definition.Tunable && !definition.Stepless && (o.Rows == nil || t.spec.Loss.Smooth()) {
			if halted := f.startBrake.guard(func() { t.start.measureSmoothness(*o, f.startBrake) }); halted != "" {
				return watch.Stopped(halted)
			}
		}
		t.start.measureZero(o, t.problem)
		t.start.measured.Iterations = plan.Limits.Iterations
	}
	measured := t.start.measured
	if t.latest = t.start.point; from != nil {
		x = from
	}
	if t.spec.Loss.Quadratic() || t.spec.Loss.Bounded() {
		o.ResidualScale = measured.Value
	}
	if err := t.options.Values.CheckProblem(measured); err != nil {
		return err
	}
	t.options.Values = collective.Share(f.group, func() method.Options {
		options := t.options.Values
		if len(plan.Tasks) > 1 && !plan.Sequential && definition.Intermittent {
			options.P = t.portion.to - t.portion.from
		}
		definition.Defaults(&options, measured, plan.Graph)
		return options
	})
	t.method = definition.New(method.Node{
		ID: f.group.Rank(), Graph: plan.Graph, Net: net, F: t.meter, Start: x,
		Seed: plan.Seed + uint64(net.channel), Active: t.active, Options: t.problem.Bound(t.options.Values), Problem: measured,
	})
	t.solver, t.spacesTurns = f.newSolver(t, o), t.options.Values.Precondition == "auto"
	if isWide(o) && definition.Asynchronous {
		// A turn before the last one's messages have left would only wait in a queue.
		t.shortestTurn = 2 * float64(len(plan.Graph.Out(f.group.Rank()))) * f.group.TimeHop(len(x))
	}
	if t.spacesTurns && definition.Asynchronous {
		t.shortestTurn = max(t.shortestTurn, f.shortestIteration(t)/float64(t.options.Values.Window))
	}
	return nil
}

// shortestIteration keeps a node with few rows from spinning on them, which would
// pull the model their way. It is the seconds that the quickest core would take for
// half of the largest shard, so a slow core does not raise it.
func (f *fitter) shortestIteration(t *task) float64 {
	half, quickest := f.group.Max(t.meter.work)/2, f.group.Min(t.start.seconds/t.meter.work)
	if t.meter.work >= half {
		return 0
	}
	return half * quickest
}

func isWide(o *oracle.Oracle) bool { return o.Rows != nil && curvature.IsWide(o.Rows.Dim()) }

func (f *fitter) newSolver(t *task, o *oracle.Oracle) *solver {
	definition, options := f.plan.Definition, t.options.Values
	c := control.Config{
		Step: options.Step, Preconditions: options.Precondition == "auto", Searches: definition.Stepless,
		Asynchronous: definition.Asynchronous, Nodes: f.group.Size(), Window: options.Window, Warm: f.warm != nil,
	}
	if c.Searches {
		c.Step, c.Window = 1, 1
	}
	shape := f.describe(t, c)
	s := &solver{oracle: o, searches: c.Searches, goal: &certificate.Goal{
		Tol: t.spec.Goal.Tol, Loss: t.spec.Loss, Constraint: t.problem.Constraint(), Smoothness: cmp.Or(t.start.measured.Smoothness, 1),
		WeightGradient: t.coordinates.WeightGradient, Exacting: definition.Rescalable,
	}}
	s.goal.Begin(t.start.point, t.start.zero, o.L1)
	if f.warm != nil {
		s.model = curvature.Continued(f.warm.model, shape, o)
	} else {
		s.model = curvature.New(shape, o)
	}
	if isWide(o) {
		o.Sum = f.brake.fitTo(f.worker.tendedSum)
	}
	s.certificate = &certificate.Certificate{Goal: s.goal, Columns: columnsOf(t.problem), Oracle: o, Model: s.model, Prompt: c.Preconditions}
	s.steering = &steering{method: t.method, oracle: o, pacer: f.worker.pacer, turns: c.Window, preconditions: c.Preconditions}
	switch {
	case c.Preconditions:
		c.MixingGap, s.polishSteps = f.plan.Graph.MixingGap(), polishSteps(shape.GradientWork*float64(c.Nodes))
		if s.control = control.New(c, o, s.model); s.control.Safeguards() {
			s.steering.velocity = make([]float64, t.meter.Dim())
		}
	case definition.Tunable && c.Step == 0:
		c.MixingGap = f.plan.Graph.MixingGap()
		s.control = control.New(c, o, curvature.Identity(shape, o))
	}
	if o.L1 != nil && !c.Preconditions {
		t.method.(restrictable).Restrict(o.L1)
	}
	return s
}

// columnsOf is empty for a program's own objective.
func columnsOf(p *problem.Problem) *certificate.Columns {
	if p.Schema == nil {
		return new(certificate.Columns)
	}
	return &certificate.Columns{
		Features: p.Schema.Features(), Outputs: p.Outputs(), Rows: p.Rows, Basis: p.Basis, Labels: p.Labels, Weights: p.Coordinates().Weights,
		Classifies: p.Task.Loss.Classifies(), LogLink: p.Family.LogLink, HasOffset: p.Schema.HasOffset(), HuberDelta: p.Task.HuberDelta,
		Convexity: p.Convexity(), Ridge: p.Ridge.At, Constraint: p.Constraint(), Unbounded: p.Unbounded(),
	}
}

// polishSteps is one, and more while they take only some milliseconds.
func polishSteps(gradientWork float64) int {
	const cheapWork, most = 3e7, 20
	return int(max(1, min(cheapWork/gradientWork, most)))
}

func (f *fitter) describe(t *task, c control.Config) curvature.Config {
	d := curvature.Config{
		Loss: t.spec.Loss, Preconditions: c.Preconditions, Searches: c.Searches, Crowding: crowding(f.plan.Graph), Spend: f.worker.ledger.spend,
	}
	if t.part.Linear != nil {
		d.Shape, d.Indicators, d.Convexity = t.problem.Wide(), t.problem.Basis.Indicators, t.problem.LeastCurvature()
		d.Shape.Bytes, d.Shape.Applications, d.Shape.Stale = f.preconditionerBytes, c.Window, c.Asynchronous && c.Nodes > 1
	}
	if d.Shape.Stale {
		d.OwnX = t.method.Output
	}
	if c.Preconditions {
		d.GradientWork = f.group.MeanOf(t.meter.work)
	}
	return d
}

// crowding is the nodes over those that the mean node averages with, itself included.
func crowding(g *topology.Graph) float64 {
	nodes, links := float64(g.Size()), 0.0
	for node := range g.Size() {
		links += float64(len(g.In(node)))
	}
	return nodes / (1 + links/nodes)
}
