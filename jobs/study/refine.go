package study

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/stat"

	"gradmesh/data"
	"gradmesh/data/trace"
	"gradmesh/jobs"
	"gradmesh/kernels"
)

// function returns its value at x, and fills grad.
type function func(x, grad []float64) float64

// refine goes from the smooth, free optimum to that of a problem with the
// absolute loss or a constraint, which no exact method of a job can solve.
func refine(ctx context.Context, spec jobs.Spec, smooth trace.Task) (optimum, error) {
	loss, set := spec.Loss, spec.Options.Constraint()
	if freeIntercept(spec) {
		set = spec.Options.Unbounding(smooth.Model.Outputs).Constraint()
	}
	family, err := loss.Family()
	if err != nil {
		return optimum{}, err
	}
	shards, err := loadShards(spec)
	if err != nil {
		return optimum{}, err
	}
	f, err := wholeObjective(shards, spec, loss)
	if err != nil {
		return optimum{}, err
	}
	x := slices.Clone(smooth.Model.Weights)
	origin, scratch := make([]float64, len(x)), make([]float64, len(x))
	if freeIntercept(spec) && !loss.Classifies() {
		origin[len(x)-1] = centreOfLabels(shards, loss, family)
	}
	if loss == kernels.Absolute {
		// The rounded loss is above the true one by at most its radius.
		const finest = 1e-9
		scale := f(x, scratch)
		for radius := scale; radius > finest*scale && ctx.Err() == nil; radius /= 10 {
			minimize(ctx, roundedAbsolute(shards, spec, radius), set, x)
		}
	} else {
		minimize(ctx, f, set, x)
	}
	if set != nil {
		set.Project(origin)
		set.Project(x)
	}
	return optimum{value: f(x, scratch), start: f(origin, scratch), weights: x}, ctx.Err()
}

func loadShards(spec jobs.Spec) ([]*data.Shard, error) {
	request := data.Request{Options: spec.Input, Seed: spec.Seed, Nodes: spec.Nodes, Uncentred: !spec.Intercept, ClassWeight: spec.ClassWeight}
	if spec.Loss.Classifies() {
		request.Target = data.Classes
	} else if spec.Loss != "" {
		request.Target = data.Numbers
	}
	shards, err := data.LoadAll(request)
	return shards, jobs.BadInput(err)
}

func freeIntercept(resolved jobs.Spec) bool {
	return resolved.Intercept && !*resolved.PenalizeIntercept
}

// centreOfLabels is the best constant model, from which a regression with a free intercept starts.
func centreOfLabels(shards []*data.Shard, loss kernels.Loss, family kernels.Family) float64 {
	var labels, weights []float64
	observed, exposure, power := 0.0, 0.0, family.VariancePower
	for _, shard := range shards {
		for i := range shard.Len() {
			if weight := shard.Weight(i); weight > 0 {
				labels, weights = append(labels, shard.Label(i)-shard.Offset(i)), append(weights, weight)
				observed += weight * shard.Label(i) * math.Exp((1-power)*shard.Offset(i))
				exposure += weight * math.Exp((2-power)*shard.Offset(i))
			}
		}
	}
	switch {
	case family.LogLink:
		return math.Log(observed / exposure)
	case loss.Quadratic():
		return stat.Mean(labels, weights)
	}
	slices.Sort(labels)
	return labels[len(labels)/2]
}

func wholeObjective(shards []*data.Shard, spec jobs.Spec, loss kernels.Loss) (function, error) {
	rows := float64(shards[0].TotalRows)
	var parts []*kernels.Linear
	for _, shard := range shards {
		part, err := kernels.NewLinear(shard, kernels.LinearConfig{
			Loss: loss, Classes: len(shard.Schema.Classes), Intercept: spec.Intercept, FreeIntercept: freeIntercept(spec),
			Delta: spec.HuberDelta, Weight: 1 / rows, Penalty: spec.L2 / rows / float64(len(shards)),
		})
		if err != nil {
			return nil, err
		}
		parts = append(parts, part)
	}
	one := make([]float64, parts[0].Dim())
	return func(x, grad []float64) (value float64) {
		clear(grad)
		for _, part := range parts {
			value += part.Gradient(x, one) + part.Floor()
			floats.Add(grad, one)
		}
		return value
	}, nil
}

// roundedAbsolute is F with √(r² + radius²) in the place of |r|.
func roundedAbsolute(shards []*data.Shard, spec jobs.Spec, radius float64) function {
	rows, constant := float64(shards[0].TotalRows), shards[0].Features()
	return func(x, grad []float64) float64 {
		if floats.ScaleTo(grad, spec.L2, x); freeIntercept(spec) {
			grad[constant] = 0
		}
		total := floats.Dot(grad, x) / 2
		for _, shard := range shards {
			for i := range shard.Len() {
				index, value := shard.Row(i)
				residual := floats.Sum(x[constant:]) + shard.Offset(i) - shard.Label(i)
				for k, j := range index {
					residual += value[k] * x[j]
				}
				loss := math.Sqrt(residual*residual + radius*radius)
				slope := shard.Weight(i) * residual / loss
				for k, j := range index {
					grad[j] += slope * value[k]
				}
				floats.AddConst(slope, grad[constant:])
				total += shard.Weight(i) * loss
			}
		}
		floats.Scale(1/rows, grad)
		return total / rows
	}
}

const mostRefinements = 5000

// minimize moves x to the minimum of a smooth, convex f within a set, which may be nil.
func minimize(ctx context.Context, f function, set kernels.Set, x []float64) {
	if set != nil {
		descendProjected(ctx, f, set, x)
		return
	}
	scratch := make([]float64, len(x))
	problem := optimize.Problem{
		Func:   func(x []float64) float64 { return f(x, scratch) },
		Grad:   func(grad, x []float64) { f(x, grad) },
		Status: func() (optimize.Status, error) { return optimize.NotTerminated, ctx.Err() },
	}
	settings := &optimize.Settings{MajorIterations: mostRefinements, Converger: &optimize.FunctionConverge{Relative: 1e-14, Iterations: 10}}
	// Rounding ends the search with an error, at the best point so far.
	if result, _ := optimize.Minimize(problem, x, settings, &optimize.LBFGS{Store: 30}); result != nil && result.F <= f(x, scratch) {
		copy(x, result.X)
	}
}

// descendProjected is projected gradient descent with Nesterov's momentum,
// which it drops whenever f fails to fall.
func descendProjected(ctx context.Context, f function, set kernels.Set, x []float64) {
	vector := func() []float64 { return make([]float64, len(x)) }
	grad, next, move, scratch := vector(), vector(), vector(), vector()
	set.Project(x)
	ahead, value, step, streak := slices.Clone(x), f(x, scratch), 1.0, 0.0
	for i := 0; i < mostRefinements && ctx.Err() == nil; i++ {
		here, there := f(ahead, grad), 0.0
		for step *= 1.2; step > 0; step /= 2 {
			set.Project(floats.AddScaledTo(next, ahead, -step, grad))
			floats.SubTo(move, next, ahead)
			if there = f(next, scratch); there <= here+floats.Dot(grad, move)+floats.Dot(move, move)/(2*step)+1e-15*math.Abs(here) {
				break
			}
		}
		switch {
		case there < value:
			floats.AddScaledTo(ahead, next, streak/(streak+3), floats.SubTo(move, next, x))
			copy(x, next)
			value, streak = there, streak+1
		case streak == 0:
			return
		default:
			copy(ahead, x)
			streak = 0
		}
	}
}
