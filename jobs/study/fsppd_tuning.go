package study

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"gradmesh/jobs"
	"gradmesh/jobs/method"
)

// knob is a setting that the FSPPD paper's text leaves open. The step falls from
// firstStep as 1/(offset + t), and pull is about the share of a disagreement
// with a neighbour that the first exchange acts on.
type knob int

const (
	firstStep knob = iota
	offset
	pull
	dualScale
)

// knobs has a 0 for each that a method lacks.
type knobs [dualScale + 1]float64

// longestOffset, in lengths of the run, makes the step all but constant.
const longestOffset = 64

// contender is a method of the FSPPD experiments. Its point is nil until it has run.
type contender struct {
	*point
	label string
	job   jobs.Spec
	// knobs are where the tuning starts, and then its result, which has that cost.
	knobs knobs
	tuned []knob
	cost  float64
}

func newContender(label string, job jobs.Spec, name string, options method.Options, start knobs) *contender {
	job.Method, job.Options = name, options
	c := &contender{label: label, job: job, knobs: start}
	for k, value := range start {
		if value != 0 {
			c.tuned = append(c.tuned, knob(k))
		}
	}
	return c
}

func (c *contender) axis(k knob) axis {
	a := [...]axis{
		firstStep: {name: "first step", factor: 2},
		offset:    {name: "offset", factor: 8, most: longestOffset * float64(c.job.MaxIters)},
		pull:      {name: "pull", factor: 4},
		dualScale: {name: "dual-scale", factor: 10},
	}[k]
	// FSPPD's pull is implicit, and so bears any size.
	if k == pull && !c.isFSPPD() {
		a.most = 1
	}
	a.centre = c.knobs[k]
	return a
}

func (c *contender) isFSPPD() bool { return c.job.Method == "fsppd" || c.job.Method == "fsppd-async" }

func (c *contender) turned(values []float64) knobs {
	turned := c.knobs
	for i, k := range c.tuned {
		turned[k] = values[i]
	}
	return turned
}

// at puts the knobs in the method's own terms.
func (c *contender) at(k knobs) *point {
	job := c.job
	o := &job.Options
	o.Schedule, o.StepOffset, o.ConsensusStep = "inverse", k[offset]/float64(max(1, o.Window)), k[pull]
	step := k[firstStep] * o.StepOffset
	switch {
	case c.isFSPPD():
		o.ConsensusStep = k[pull] / k[firstStep]
	case job.Method == "choco-sgd": // The paper fixes its numerator.
		step = 4 / 1e-4
		o.StepOffset = step / k[firstStep]
	case job.Method == "dimix": // Its step is αβ, and its pull β.
		o.Schedule, o.ConsensusStep, step = "", k[pull]*math.Pow(k[offset], 0.75), k[firstStep]/k[pull]*math.Pow(k[offset], 0.25)
	}
	if k[dualScale] != 0 {
		o.DualScale = k[dualScale]
	}
	job.Step = jobs.Step(step)
	return &point{labels: []string{c.label}, spec: job}
}

func (c *contender) tuning(refinements int) *tuning {
	t := &tuning{
		refinements: refinements,
		at: func(values []float64) *point {
			trial := c.at(c.turned(values))
			trial.spec.History = 0
			return trial
		},
		// Two digits, so that a knob that has stopped mattering ends the search.
		cost: func(trial *point) float64 { return rounded(stat.Mean(trial.bySeed((*run).lastDistance), nil), 2) },
	}
	for _, k := range c.tuned {
		t.axes = append(t.axes, c.axis(k))
	}
	return t
}

// tuneAndRun gives each contender its best knobs, and runs it there on the reported seeds.
func (r *reproduction) tuneAndRun(ctx context.Context, stage string, contenders ...*contender) error {
	var tunings []*tuning
	for _, c := range contenders {
		if r.quick {
			c.tuned = c.tuned[:1]
		}
		tunings = append(tunings, c.tuning(pick(r, 1, 0)))
	}
	if err := r.tune(ctx, "tuning", pick(r, 3, 1), tunings...); err != nil {
		return err
	}
	var points []*point
	for i, c := range contenders {
		t := tunings[i]
		c.knobs, c.cost = c.turned(t.best), t.bestCell().cost
		c.point = c.at(c.knobs).with(c.label, t.describe(t.best))
		c.repeats, points = pick(r, 10, 3), append(points, c.point)
	}
	return r.measure(ctx, stage, points)
}

// varyDuals runs FSPPD with a tuned dual step and with next to none, and says what that does.
func (r *reproduction) varyDuals(ctx context.Context, ours *contender) (extra *contender, text string, err error) {
	extra = newContender("extra: longer dual step", ours.job, "fsppd", ours.job.Options, ours.knobs)
	extra.knobs[dualScale], extra.tuned = 1e4, []knob{dualScale, pull}
	frozen := ours.with("fsppd, duals frozen")
	frozen.spec.Options.DualScale = 1e-9
	if err = r.tuneAndRun(ctx, "dual steps", extra); err == nil {
		err = r.measure(ctx, "frozen duals", []*point{frozen})
	}
	if err != nil {
		return nil, "", err
	}
	return extra, fmt.Sprintf("The paper suspects implicit gradient tracking, which would be the duals' work. With them all but frozen, the distance of %s is %v times as large. "+
		"With a dual-scale of %g it is %v times as large; that extra is not the paper's method, and enters no verdict.",
		ours.label, distanceRatio(frozen, ours.point, iterations), extra.knobs[dualScale], distanceRatio(extra.point, ours.point, iterations)), nil
}
