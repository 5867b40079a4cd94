package tune

import (
	"strconv"

	"gradmesh/jobs/internal/linalg"
)

// State is named vectors, as a checkpoint holds them.
type State map[string][]float64

// State is all that Restore needs, to go on bit for bit.
func (t *Tuner) State() State {
	state := t.Lessons()
	for name, vector := range t.measurements() {
		state[name] = *vector
	}
	for i, pair := range t.secants {
		p, hp := secantNames(i)
		state[p], state[hp] = pair.S, pair.Y
	}
	return state
}

// Lessons is the part of the State that cannot be measured again: the best
// point, and how far the step and the curvature are trusted. It is small.
func (t *Tuner) Lessons() State {
	state := State{"best_x": t.best.X, "best_gradient": t.best.Gradient}
	for name, number := range t.numbers() {
		state[name] = []float64{*number}
	}
	return state
}

// Restore is the Tuner that gave the State, or nil if that is not whole.
func Restore(c Config, state State) *Tuner {
	t := withLessons(c, state)
	if t == nil {
		return nil
	}
	for name, vector := range t.measurements() {
		*vector = state[name]
	}
	if t.exact() {
		t.restoreWhole(t.hessian)
	}
	for p, hp := secantNames(0); len(state[p]) == c.Dim && len(state[hp]) == c.Dim; p, hp = secantNames(len(t.secants)) {
		t.secants = append(t.secants, linalg.Secant{S: state[p], Y: state[hp], Curvature: 1})
	}
	if steepest := len(t.spectrum.direction); steepest != 0 && steepest != c.Dim || len(t.secants) > mostSecantPairs ||
		t.exact() && (len(t.origin) != t.hessian.size() || len(t.curvature) != t.hessian.size()) || t.isWide() && (len(t.recipe.X) != c.Dim || len(t.recipe.Other)%c.Dim != 0) {
		return nil
	}
	t.invert()
	t.agenda.build = t.isWide()
	return t.withNextProbe()
}

// restoreWhole also takes the first release's state, which has whole packed triangles and no traces.
func (t *Tuner) restoreWhole(whole *wholeHessian) {
	if len(t.traces) == whole.originSize() {
		t.takeOrigin(t.traces)
		return
	}
	for _, vector := range []*[]float64{&t.curvature, &t.origin} {
		if packed := *vector; len(packed) == linalg.PackedSize(t.config.Dim) {
			*vector = make([]float64, whole.size())
			whole.compress(packed, *vector)
		}
	}
}

// Restart is like Start at the best point of the Lessons, and keeps them. It is
// nil if they are not whole.
func Restart(c Config, lessons State) *Tuner {
	if t := withLessons(c, lessons); t != nil {
		return t.startAt(t.best)
	}
	return nil
}

func withLessons(c Config, state State) *Tuner {
	t := newTuner(c)
	for name, number := range t.numbers() {
		if len(state[name]) != 1 {
			return nil
		}
		*number = state[name][0]
	}
	if t.best.X, t.best.Gradient = state["best_x"], state["best_gradient"]; len(t.best.X) != c.Dim || len(t.best.Gradient) != c.Dim {
		return nil
	}
	return t
}

// Outdated reports a State of the first release that no Tuner can go on from: it
// saved none for asynchronous nodes, and had other preconditioners for wide models.
func Outdated(c Config, state State) bool {
	return c.Asynchronous && len(state) == 0 || c.Precondition && c.IsWide() && state[momentumName] == nil
}

const momentumName = "momentum"

// The names below are those of format version 1.

func secantNames(i int) (p, hp string) {
	return "trail_p_" + strconv.Itoa(i), "trail_hp_" + strconv.Itoa(i)
}

func (t *Tuner) measurements() map[string]*[]float64 {
	if t.isWide() {
		return map[string]*[]float64{
			"built_x": &t.recipe.X, "built_other": &t.recipe.Other, "built_sketch": &t.recipe.Sketch, "steepest_direction": &t.spectrum.direction,
		}
	}
	return map[string]*[]float64{"curvature": &t.curvature, "origin_curvature": &t.origin, "origin_traces": &t.traces, "steepest_direction": &t.spectrum.direction}
}

func (t *Tuner) numbers() map[string]*float64 {
	numbers := map[string]*float64{
		"best_value": &t.best.Value, "damping": &t.damping, "fraction": &t.fraction,
		"reviews": &t.reviews, "next_refresh": &t.nextRefresh, "ceiling": &t.ceiling, "largest_eigenvalue": &t.spectrum.largest,
	}
	if t.isWide() {
		numbers[momentumName], numbers["built_damping"], numbers["built_value"], numbers["built_age"] = &t.momentum, &t.recipe.Damping, &t.recipe.value, &t.recipe.age
	}
	return numbers
}
