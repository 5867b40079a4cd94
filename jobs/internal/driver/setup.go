package driver

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/spec"
	"gradmesh/jobs/internal/tune"
	"gradmesh/jobs/internal/wide"
	"gradmesh/jobs/method"
	"gradmesh/mpi/topology"
)

// setUp measures a task's problem, fills in the method's defaults and makes the
// node's part of it. The method begins at from, unless that is nil. Nothing is
// sent between neighbours yet.
func (t *task) setUp(plan *spec.Plan, net *link, from []float64) error {
	definition := plan.Definition
	if t.l1 = t.problem.L1(); t.l1 != nil {
		definition = definition.WithL1()
	}
	start := make([]float64, t.meter.Dim())
	copy(start, t.spec.Start)
	t.problem.Bound(t.options.Values).Project(start)
	if t.warm != nil && t.warm.cold != nil {
		t.cold = t.warm.cold
	} else {
		t.cold = t.measureCold(start, plan)
	}
	measured := t.cold.measured
	t.goal = newGoal(t, t.cold.start, t.cold.zero, measured, definition.Rescalable)
	if from != nil {
		start = from
	}

	if err := t.options.Values.CheckProblem(measured); err != nil {
		return err
	}
	options := collective.Share(t.group, func() method.Options {
		options := t.options.Values
		if len(plan.Tasks) > 1 && !plan.Sequential && definition.Intermittent {
			options.P = t.portion.to - t.portion.from
		}
		definition.Defaults(&options, measured, plan.Graph)
		return options
	})
	t.options.Values = options
	t.method = definition.New(method.Node{
		ID: t.group.Rank(), Graph: plan.Graph, Net: net, F: t.meter, Start: start,
		Seed: plan.Seed + uint64(net.channel), Active: t.active, Options: t.problem.Bound(options), Problem: measured,
	})
	t.tuned = definition.Tunable && options.Step == 0 || options.Precondition == "auto"
	t.curvature = tune.Config{
		Step: options.Step, Precondition: options.Precondition == "auto", Outputs: t.problem.Outputs(),
		Quadratic: t.spec.Loss.Quadratic(), Bounded: t.spec.Loss.Bounded(), Penalty: t.problem.PenaltyAt, Indicators: t.problem.Indicators(), FirstValue: measured.Value,
		Dim: len(start), Nodes: t.group.Size(), Asynchronous: definition.Asynchronous, Window: options.Window, Warm: t.warm != nil,
	}
	if definition.Stepless {
		t.curvature.Searches, t.curvature.Step, t.curvature.Window = true, 1, 1
	}
	if t.tuned {
		t.curvature.MixingGap = plan.Graph.MixingGap()
	}
	if t.curvature.Precondition && (definition.Asynchronous || t.curvature.IsWide()) {
		t.curvature.GradientWork = t.group.MeanOf(t.meter.work)
	}
	if t.l1 != nil {
		t.setUpSparse()
	}
	if t.curvature.IsWide() {
		if t.l1 == nil {
			t.setUpWide()
		}
		t.curvature.Crowding = crowding(plan.Graph)
		if definition.Asynchronous {
			// A turn before the last one's messages have left would only wait in a queue.
			t.sendSeconds = 2 * float64(len(plan.Graph.Out(t.group.Rank()))) * t.group.TimeHop(len(start))
		}
	}
	return nil
}

func (t *task) measureCold(start []float64, plan *spec.Plan) *coldStart {
	measured := t.measure(start, !plan.Definition.Tunable && !plan.Definition.Stepless)
	measured.Iterations = plan.Limits.Iterations
	cold := &coldStart{start: t.latest, zero: t.latest, measured: measured}
	if t.problem.Signature() != 0 {
		// Large offsets can make the counts that zero weights predict overflow.
		if at := t.evaluate(t.group.Sum, t.problem.Coordinates(start)); !t.spec.Loss.Counts() || floats.Norm(at.Gradient, 2) <= math.MaxFloat64 {
			cold.zero = at
		}
	}
	return cold
}

func (t *task) setUpSparse() {
	if t.warm != nil && t.warm.metric != nil {
		t.sparse.metric = t.warm.metric
	} else {
		t.sparse.metric = t.newMetric()
	}
	if !t.followsFaces() {
		t.method.(restrictable).Restrict(t.l1)
	}
}

func crowding(g *topology.Graph) float64 {
	nodes, links := float64(g.Size()), 0.0
	for node := range g.Size() {
		links += float64(len(g.In(node)))
	}
	return nodes / (1 + links/nodes)
}

func (t *task) setUpWide() {
	c := t.problem.Wide()
	const usualBuilds = 8
	if c.Bytes, c.Applications, c.Builds = t.group.Min(t.preconditionerBytes), t.curvature.Window, usualBuilds; t.curvature.Quadratic {
		c.Builds = 1
	}
	c.Stale = t.curvature.IsStale()
	// Without a preconditioner, one is built only to confirm the optimum.
	if !t.curvature.Precondition {
		c.Private, c.Applications, c.Builds = true, 1, 1
	}
	t.builder = wide.NewBuilder(c, t.part.Linear, t.group, t.meter.ledger.spend)
	t.curvature.Convexity = t.problem.LeastCurvature()
	if t.safeguarded() && t.curvature.Precondition {
		t.velocity = make([]float64, t.curvature.Dim)
	}
}

// measure evaluates the start, into t.latest. The smoothness takes some more gradients.
func (t *task) measure(start []float64, withSmoothness bool) method.Problem {
	g, local := t.group, make([]float64, len(start))
	mean := g.Mean(g.Sum, 2+len(start), func(words []float64) {
		words[0] = t.meter.probe(start, local)
		words[1] = floats.Dot(local, local)
		copy(words[2:], local)
	})
	t.latest = tune.Point{X: start, Value: mean[0], Gradient: mean[2:]}
	p := method.Problem{
		Nodes: g.Size(), Dim: len(start), Rows: int(g.Min(float64(t.meter.Rows()))), Convexity: t.problem.Convexity(),
		Value: mean[0], GradNorm: floats.Norm(mean[2:], 2), LocalGradNorm: math.Sqrt(mean[1]), MeanRows: t.problem.Rows / g.Size(),
	}
	linear := t.part.Linear
	if !withSmoothness || linear != nil && !t.spec.Loss.Smooth() {
		return p
	}
	headroom, there := 1.0, make([]float64, len(start))
	if linear != nil {
		if headroom = linear.Headroom(); t.measureEnvelope(&p) {
			return p
		}
	}
	p.Smoothness = headroom * tune.Smoothness(t.latest, func(x []float64) []float64 { return t.evaluate(g.Sum, x).Gradient })
	p.LocalSmoothness = max(p.Smoothness, headroom*g.Max(tune.Smoothness(
		tune.Point{X: start, Value: mean[0], Gradient: local},
		func(x []float64) []float64 { t.meter.probe(x, there); return there },
	)))
	return p
}

// measureEnvelope finds the smoothness of a loss that has an envelope, and reports that it has.
func (t *task) measureEnvelope(p *method.Problem) bool {
	envelope, g := t.part.Linear.Envelope(), t.group
	if envelope == nil {
		return false
	}
	local := func(x []float64) []float64 {
		gradient := make([]float64, len(x))
		t.meter.pacer.begin()
		envelope.Gradient(x, gradient)
		t.meter.spend(1)
		return gradient
	}
	origin := tune.Point{X: make([]float64, p.Dim), Gradient: make([]float64, p.Dim)}
	p.Smoothness = p.Convexity + tune.Smoothness(origin, func(x []float64) []float64 { return t.meanOf(g.Sum, local(x)) })
	p.LocalSmoothness = max(p.Smoothness, p.Convexity+g.Max(tune.Smoothness(origin, local)))
	return true
}
