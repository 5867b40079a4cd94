package study

import (
	"context"
	"fmt"
	"math"
	"path/filepath"

	"gradmesh/jobs"
	"gradmesh/kernels"
)

// wavy is one node's part of φ(x₀ − x₁) + φ(x₁ − x₂), with φ(u) = u² + 3 sin² u.
// That is not convex but meets the Polyak-Łojasiewicz condition, and is 0 wherever
// x₀ = x₁ = x₂. The node adds ripples in its own phase, which cancel in the mean.
type wavy struct{ phase float64 }

const (
	// wavySmoothness bounds the curvature of a part: 8 for φ, times 3 for the differences, and 1 for the ripples.
	wavySmoothness = 25
	// wavyAgreement is how near to their mean the nodes must end.
	wavyAgreement = 1e-4
	wavyText      = "The paper has no experiment without convexity. Ours minimizes φ(x₀ − x₁) + φ(x₁ − x₂), with φ(u) = u² + 3 sin² u, whose minimizers form a line. " +
		"Each node adds sines that cancel in the mean, and has its own speed, step and start."
)

func wavyPart(node, nodes int) kernels.Objective {
	return wavy{2 * math.Pi * float64(node) / float64(nodes)}
}

func (wavy) Dim() int { return 3 }

func (f wavy) Gradient(x, grad []float64) (value float64) {
	for k := range x {
		sin, cos := math.Sincos(x[k] + f.phase)
		value, grad[k] = value+sin, cos
	}
	for k := range len(x) - 1 {
		u := x[k] - x[k+1]
		sin, cos := math.Sincos(u)
		slope := 2*u + 6*sin*cos
		value += u*u + 3*sin*sin
		grad[k], grad[k+1] = grad[k]+slope, grad[k+1]-slope
	}
	return value
}

// minimizeWavy runs APPG itself, as a job file cannot hold a program's objective.
func (a *appgPaper) minimizeWavy(ctx context.Context) (*point, error) {
	p := &point{labels: []string{"not convex"}, spec: jobs.NewSpec(), gap: fitTo}
	spec := &p.spec
	spec.Objective, spec.Start, spec.Tol, spec.Target = wavyPart, []float64{-8, 1, 6}, 0, fitTo
	spec.Nodes, spec.Spread, spec.Step, spec.MaxIters, spec.Force = a.nodes, unevenness, 0.1/wavySmoothness, longestRun, true
	spec.Options.Precondition, spec.Options.StepSpread, spec.Options.StartSpread = "none", 0.9, 3
	for repeat := range uint64(a.moreSeeds) {
		r := &run{spec: p.spec, optima: []optimum{{value: 0}}, gap: p.gap, stem: filepath.Join(a.folder, "traces", fmt.Sprint("wavy-", repeat))}
		r.spec.Seed, r.spec.Out = a.job.Seed+repeat, r.trace()
		_, err := jobs.Simulate(ctx, r.spec, nil)
		if err == nil {
			err = r.load()
		}
		if err != nil {
			return nil, err
		}
		a.record("the rate", p, r)
		p.runs = append(p.runs, r)
	}
	return p, nil
}
