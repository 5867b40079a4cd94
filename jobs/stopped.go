package jobs

import (
	"errors"
	"math"

	"gradmesh/data"
	"gradmesh/jobs/internal/problem"
	"gradmesh/jobs/internal/watch"
)

// attend does a part of the start-up, unless a signal or the limit cuts it short.
// The work reaches the other processes only through its arguments.
func attend[T any](p *process, w *watch.Watch, work func(data.Group, problem.Holder) (*T, error)) (*T, error) {
	var made *T
	err := w.Lenient().Attend(p.holder.Sum, func(together watch.Together) (err error) {
		holder := p.holder
		holder.Sum = func(words []float64) { together(func() { p.holder.Sum(words) }) }
		made, err = work(attendedGroup{p.group, together}, holder)
		return err
	})
	if err != nil {
		return nil, err
	}
	return made, nil
}

type attendedGroup struct {
	data.Group
	together watch.Together
}

func (g attendedGroup) Exchange(out [][]byte) (in [][]byte) {
	g.together(func() { in = g.Group.Exchange(out) })
	return in
}

// refuse gives each process the first error of any, as the user's to mend. All
// have the same already if the job was stopped.
func (p *process) refuse(err error) error {
	if _, stopped := errors.AsType[watch.Stopped](err); stopped {
		return err
	}
	return BadInput(p.agree(err))
}

// unlessStopped gives a Result to a job that was stopped before it had a model.
func (p *process) unlessStopped(result *Result, err error) (*Result, error) {
	status, stopped := errors.AsType[watch.Stopped](err)
	if !stopped {
		return result, err
	}
	if Status(status) == MaxTime {
		p.log.Warn("reached --max-time before there was a model, so nothing is saved")
	}
	return p.withoutModel(Status(status)), nil
}

func (p *process) withoutModel(status Status) *Result {
	return &Result{
		Fit:   Fit{Status: status, Objective: Number(math.NaN()), GradNorm: Number(math.NaN())},
		Ranks: p.nodes, Method: p.plan.Method, Topology: p.plan.Topology, Timing: p.header.Timing,
		Iterations: make([]int, p.nodes), LoadSeconds: p.header.LoadSeconds, Warnings: p.log.Warnings(), modelless: true,
	}
}
