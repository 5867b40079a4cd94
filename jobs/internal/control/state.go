package control

import (
	"maps"

	"gradmesh/jobs/internal/curvature"
	"gradmesh/jobs/internal/oracle"
)

// State is named vectors, as a checkpoint holds them.
type State map[string][]float64

// revision marks the states whose preconditioners are today's.
const revisionName, revision = "revision", 3

// state has the names of format version 1. An asynchronous run need not repeat its
// iterates, so it leaves out the model's vectors, which are large and can be measured again.
func (c *Control) state() curvature.State {
	s := curvature.State{
		Numbers: map[string]*float64{
			"best_value": &c.best.Value, "fraction": &c.policy.Step, "ceiling": &c.policy.ceiling, "damping": &c.policy.Damping, "momentum": &c.policy.Momentum,
		},
		Vectors: map[string]*[]float64{"best_x": &c.best.X, "best_gradient": &c.best.Gradient},
	}
	model := c.model.State()
	maps.Copy(s.Numbers, model.Numbers)
	if !c.config.Asynchronous {
		maps.Copy(s.Vectors, model.Vectors)
	}
	return s
}

// Save is all that Resume needs. A synchronous run then goes on bit for bit.
func (c *Control) Save() State {
	s, saved := c.state(), State{revisionName: {revision}}
	for name, number := range s.Numbers {
		saved[name] = []float64{*number}
	}
	for name, vector := range s.Vectors {
		if len(*vector) > 0 {
			saved[name] = *vector
		}
	}
	return saved
}

// Resume goes on from what was saved. If that is not of use, it starts at the
// model instead, and reports that the method must begin again there.
func (c *Control) Resume(saved State, model oracle.Point) (restart bool) {
	dim := len(model.X)
	if len(saved["best_x"]) != dim || len(saved["best_gradient"]) != dim || c.config.Preconditions && saved[revisionName] == nil {
		c.Start(model)
		return c.config.Preconditions
	}
	s := c.state()
	for name, number := range s.Numbers {
		if len(saved[name]) == 1 {
			*number = saved[name][0]
		}
	}
	for name, vector := range s.Vectors {
		*vector = saved[name]
	}
	var resumed bool
	if c.proposal, resumed = c.model.Resume(c.best, c.policy.Damping); !resumed {
		c.Start(c.best)
	}
	return false
}
