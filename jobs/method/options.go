package method

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"

	"gradmesh/kernels"
)

// Options are the keys of a job that belong to its method. Zero means unset.
// Each field's tags give its key and its line of help.
type Options struct {
	// Step has the key "step". The job reads it, as it may also be "auto".
	Step          float64 `toml:"-"`
	Precondition  string  `toml:"precondition" help:"auto or none: scale steps by the measured curvature"`
	P             float64 `toml:"p" help:"probability that a node computes a gradient in a round"`
	Schedule      string  `toml:"schedule" help:"step at iteration k of K, with a = step and b = step-offset: constant, horizon (a/√K), sqrt (a/√(b+k)), inverse (a/(b+k)) or strong (2/(μp(k+1)))"`
	StepOffset    float64 `toml:"step-offset" help:"b in the step schedule"`
	Output        string  `toml:"output" help:"a node's answer: last (iterate), mean, step-mean (weighted by step), k-mean (by iteration k) or k-squared-mean (by (b+k)²)"`
	Box           string  `toml:"box" help:"keep every weight in LO:HI"`
	Ball          float64 `toml:"ball" help:"keep the norm of the weights within this radius"`
	Batch         int     `toml:"batch" help:"rows drawn for each gradient; -1 takes all the node's rows"`
	Edges         int     `toml:"edges" help:"edges drawn in each iteration"`
	Coordinates   int     `toml:"coordinates" help:"coordinates in a sparse message"`
	ConsensusStep float64 `toml:"consensus-step" help:"strength of the pull towards neighbours"`
	DualScale     float64 `toml:"dual-scale" help:"the dual step as a multiple of the step; the paper's is 1"`
	LocalUpdates  bool    `toml:"local-updates" help:"take a gradient step even when no edge of the node is drawn"`
	LocalSteps    int     `toml:"local-steps" help:"gradient steps before each exchange"`
	Compressor    string  `toml:"compressor" help:"rand-k, top-k, quantize or none"`
	Bits          int     `toml:"bits" help:"bits for each coordinate of a quantized message, 2 to 32"`
	OneSender     bool    `toml:"one-sender" help:"let one random node send in each iteration, not all"`
	Window        int     `toml:"window" help:"rounds of mixing for each gradient"`
	SumY          string  `toml:"sum-y" help:"when appg adds up the shares of y that it has received: after or before the gradient (default: after)"`
	StepSpread    float64 `toml:"step-spread" help:"each node's step differs from --step by up to this fraction, either way"`
	StartSpread   float64 `toml:"start-spread" help:"each node starts at its own random point, with this standard deviation in every weight"`

	EdgeProbabilities string `toml:"edge-probabilities" help:"draw each edge with its own probability: I-J:P for an edge and a bare P for all others, as in 0-1:0.5,0.1"`

	// unbounded counts the last weights, which a box or a ball leaves alone.
	unbounded int
}

// given lists the keys that are set, in the order of the fields.
func (o Options) given() (keys []string) {
	for field, value := range reflect.ValueOf(o).Fields() {
		if value.IsZero() || !field.IsExported() {
			continue
		}
		key, _, _ := strings.Cut(field.Tag.Get("toml"), ",")
		if key == "-" {
			key = strings.ToLower(field.Name)
		}
		keys = append(keys, key)
	}
	return keys
}

// checkRanges reports the first value that no method could use.
func (o Options) checkRanges() error {
	const finite = math.MaxFloat64
	for _, err := range []error{
		positive("step", o.Step, finite),
		positive("p", o.P, 1),
		positive("step-offset", o.StepOffset, finite),
		positive("ball", o.Ball, finite),
		positive("consensus-step", o.ConsensusStep, finite),
		positive("dual-scale", o.DualScale, finite),
		positive("step-spread", o.StepSpread, 1),
		positive("start-spread", o.StartSpread, finite),
		between("batch", o.Batch, allRows, math.MaxInt32),
		between("edges", o.Edges, 1, math.MaxInt32),
		between("coordinates", o.Coordinates, 1, math.MaxInt32),
		between("local-steps", o.LocalSteps, 1, 1_000_000),
		between("window", o.Window, 1, 1_000_000),
		between("bits", o.Bits, 2, 32),
		oneOf("precondition", o.Precondition, "auto", "none"),
		oneOf("sum-y", o.SumY, "after", "before"),
		oneOf("schedule", o.Schedule, "constant", "horizon", "sqrt", "inverse", "strong"),
		oneOf("output", o.Output, "last", "mean", "step-mean", "k-mean", "k-squared-mean"),
		oneOf("compressor", o.Compressor, "rand-k", "top-k", "quantize", "none"),
	} {
		if err != nil {
			return err
		}
	}
	if o.StepOffset != 0 && o.Schedule != "" && o.Schedule != "sqrt" && o.Schedule != "inverse" {
		return fmt.Errorf("schedule %s has no step-offset; sqrt and inverse do", o.Schedule)
	}
	if o.Box == "" {
		return nil
	}
	if o.Ball != 0 {
		return errors.New("give box or ball, not both")
	}
	_, err := kernels.ParseBox(o.Box)
	return err
}

// allRows is the batch that asks for exact gradients.
const allRows = -1

func positive(key string, value, most float64) error {
	switch {
	case value >= 0 && value <= most:
		return nil
	case most == math.MaxFloat64:
		return fmt.Errorf("%s is %v; want a finite number above 0", key, value)
	}
	return fmt.Errorf("%s is %v; want a number above 0 and at most %v", key, value, most)
}

func between(key string, value, least, most int) error {
	if value == 0 || least <= value && value <= most {
		return nil
	}
	return fmt.Errorf("%s is %d; want %d to %d", key, value, least, most)
}

func oneOf(key, value string, choices ...string) error {
	if value == "" || slices.Contains(choices, value) {
		return nil
	}
	return fmt.Errorf("%s is %q; choose from %s", key, value, strings.Join(choices, ", "))
}

// Constraint is the box or ball of checked options, or nil if there is none.
func (o Options) Constraint() kernels.Set {
	var set kernels.Set
	if o.Ball > 0 {
		set = kernels.Ball{Radius: o.Ball}
	} else if box, err := kernels.ParseBox(o.Box); err == nil {
		set = box
	}
	if set != nil && o.unbounded > 0 {
		return cylinder{set, o.unbounded}
	}
	return set
}

// Unbounding returns options whose Constraint leaves so many of the last weights
// alone, as for a free intercept.
func (o Options) Unbounding(last int) Options {
	o.unbounded = last
	return o
}

// cylinder is a set in the first weights, with so many more that are free.
type cylinder struct {
	base kernels.Set
	free int
}

func (c cylinder) Project(x []float64) { c.base.Project(x[:len(x)-c.free]) }

// Project moves x into the box or ball, if there is one. A hot loop keeps
// [Options.Constraint] instead.
func (o Options) Project(x []float64) {
	if set := o.Constraint(); set != nil {
		set.Project(x)
	}
}
