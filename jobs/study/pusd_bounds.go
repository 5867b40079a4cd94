package study

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"gradmesh/jobs"
	"gradmesh/jobs/report"
	"gradmesh/kernels"
)

// pusdBounds sets the tuned steps of lone tasks beside those that Theorem 3 allows, and tries one of those.
func (r *reproduction) pusdBounds(ctx context.Context, tuned []*point, rounds int) error {
	table := report.Table{
		Header: []string{"task", "p", "best step", "μ", "L", "Theorem 3's steps", "gap at the start", "last gap at their middle"},
		Note:   fmt.Sprintf("On the first seed, after %d rounds. μ and L are the least and the greatest curvature of any node.", rounds),
	}
	outside := 0
	for _, p := range tuned {
		mu, smoothness, err := nodeCurvature(p.runs[0])
		if err != nil {
			return err
		}
		if mu == 0 {
			continue
		}
		task := p.spec.Tasks[0]
		most := 1 / (task.Options.P * mu)
		least := most * (1 - mu/smoothness)
		if step := float64(task.Step); step <= least || step >= most {
			outside++
		}
		allowed := p.withStep(jobs.Step((least+most)/2), p.labels[0], task.Name)
		allowed.gap, allowed.repeats, allowed.spec.MaxIters, allowed.spec.History = 0, 1, rounds, 2
		if err := r.measure(ctx, "the steps of Theorem 3", []*point{allowed}); err != nil {
			return err
		}
		gaps := allowed.runs[0].gaps()
		table.Add(task.Name, fmt.Sprint(task.Options.P), task.Step.String(), report.Number(mu), report.Number(smoothness),
			fmt.Sprintf("%.4g to %.4g", least, most), report.Number(gaps[0]), report.Number(last(gaps)))
	}
	r.sections = append(r.sections, report.Section{Title: "The steps and the theorems", Tables: []report.Table{table}, Text: []string{
		"Any constant step is a/√K for some a, so Theorem 1 covers the steps of Figs. 2 and 3. Theorem 2 is for a falling step, which no figure uses.",
		fmt.Sprintf("Figs. 4 and 5 are the case of Theorem 3, which asks for a constant step between (L - μ)/(pμL) and 1/(pμ). Of the %d best steps below, %d lie outside that.", len(table.Rows), outside),
	}})
	return nil
}

// nodeCurvature is μ and L of the paper's assumptions: the extreme eigenvalues of the nodes' Hessians in
// runs of one task. μ is 0 unless every node's function is a strongly convex quadratic.
func nodeCurvature(runs ...*run) (mu, smoothness float64, err error) {
	mu = math.Inf(1)
	for _, r := range runs {
		spec, err := jobs.ParseSpec(r.trace(), []byte(r.resolved))
		if err != nil {
			return 0, 0, err
		}
		if spec.Task = *spec.AllTasks()[0]; spec.Loss != kernels.Squared {
			return 0, 0, nil
		}
		shards, err := loadShards(spec)
		if err != nil {
			return 0, 0, err
		}
		nodes, dim := float64(len(shards)), len(r.tasks[0].Model.Weights)
		spec.L2 /= nodes
		for i, shard := range shards {
			if shard.Len() < dim {
				return 0, 0, nil
			}
			part, err := wholeObjective(shards[i:i+1], spec, spec.Loss)
			if err != nil {
				return 0, 0, err
			}
			values := hessianSpectrum(part, dim)
			mu, smoothness = min(mu, nodes*values[0]), max(smoothness, nodes*last(values))
		}
	}
	const rounding = 1e-9
	if !(mu > rounding*smoothness) {
		return 0, 0, nil
	}
	return mu, smoothness, nil
}

// hessianSpectrum is a quadratic's eigenvalues in rising order, or NaN if they cannot be found.
func hessianSpectrum(f function, dim int) []float64 {
	x, atZero, hessian := make([]float64, dim), make([]float64, dim), make([]float64, dim*dim)
	f(x, atZero)
	for j := range x {
		row := hessian[j*dim:][:dim]
		x[j] = 1
		f(x, row)
		floats.Sub(row, atZero)
		x[j] = 0
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(dim, hessian), false) {
		return []float64{math.NaN()}
	}
	return eigen.Values(nil)
}
