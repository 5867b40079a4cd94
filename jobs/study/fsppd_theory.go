package study

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"gradmesh/jobs"
	"gradmesh/jobs/report"
	"gradmesh/mpi/topology"
)

// quadratics are the nodes' f_i to second order at the optimum, which for the
// squared loss is all there is to them.
type quadratics struct {
	// job is the run's, with its defaults.
	job       jobs.Spec
	optimum   []float64
	gradients []*mat.VecDense
	hessians  []*mat.SymDense
}

func (r *run) quadratics() (*quadratics, error) {
	job, err := jobs.ParseSpec(r.trace(), []byte(r.resolved))
	if err != nil {
		return nil, err
	}
	shards, err := loadShards(job)
	if err != nil {
		return nil, err
	}
	q, share := &quadratics{job: job, optimum: r.optima[0].weights}, job
	share.L2 /= float64(job.Nodes)
	for i := range shards {
		f, err := wholeObjective(shards[i:i+1], share, job.Loss)
		if err != nil {
			return nil, err
		}
		q.add(f, float64(job.Nodes))
	}
	return q, nil
}

// add takes a multiple of f, by differences of its gradient.
func (q *quadratics) add(f function, times float64) {
	const nudge = 1e-5
	dim := len(q.optimum)
	here, there, hessian := make([]float64, dim), make([]float64, dim), mat.NewSymDense(dim, nil)
	f(q.optimum, here)
	for j := range dim {
		x := slices.Clone(q.optimum)
		x[j] += nudge
		f(x, there)
		for k := range dim {
			hessian.SetSym(j, k, times*(there[k]-here[k])/nudge)
		}
	}
	floats.Scale(times, here)
	q.gradients, q.hessians = append(q.gradients, mat.NewVecDense(dim, here)), append(q.hessians, hessian)
}

// weightedOptimum minimizes Σ weight(i)·f_i. It is NaN if no single point does.
func (q *quadratics) weightedOptimum(weight func(node int) float64) []float64 {
	dim := len(q.optimum)
	gradient, hessian := mat.NewVecDense(dim, nil), mat.NewSymDense(dim, nil)
	var scaled mat.SymDense
	for i := range q.hessians {
		gradient.AddScaledVec(gradient, weight(i), q.gradients[i])
		scaled.ScaleSym(weight(i), q.hessians[i])
		hessian.AddSym(hessian, &scaled)
	}
	var step mat.VecDense
	if step.SolveVec(hessian, gradient) != nil {
		return slices.Repeat([]float64{math.NaN()}, dim)
	}
	return floats.SubTo(make([]float64, dim), q.optimum, step.RawVector().Data)
}

// distanceAlone is the paper's measure for nodes that each stand at their own optimum.
func (q *quadratics) distanceAlone() (sum float64) {
	for node := range q.hessians {
		own := q.weightedOptimum(func(i int) float64 { return map[int]float64{node: 1}[i] })
		sum += math.Pow(floats.Distance(own, q.optimum, 2), 2)
	}
	return sum / float64(len(q.hessians)) / floats.Dot(q.optimum, q.optimum)
}

// convexity is μ of Assumption IV.2.
func (q *quadratics) convexity() float64 {
	least := math.Inf(1)
	for _, hessian := range q.hessians {
		least = min(least, eigenvalues(hessian)[0])
	}
	return least
}

// largestGamma is μ/λmax(|A|ᵀR|A|) of Theorem IV.3, for equally likely edges.
func (q *quadratics) largestGamma() (float64, error) {
	graph, err := topology.New(q.job.Topology, q.job.Nodes, q.job.Seed)
	if err != nil {
		return 0, err
	}
	o, signless := q.job.Options, mat.NewSymDense(graph.Size(), nil)
	for _, e := range graph.Edges() {
		signless.SetSym(e[0], e[1], 1)
		signless.SetSym(e[0], e[0], float64(len(graph.Out(e[0]))))
	}
	rate := float64(o.Edges) / float64(len(graph.Pairs())) * float64(o.Coordinates) / float64(len(q.optimum))
	return q.convexity() / (rate * last(eigenvalues(signless))), nil
}

// eigenvalues are in rising order.
func eigenvalues(m *mat.SymDense) []float64 {
	var eigen mat.EigenSym
	if !eigen.Factorize(m, false) {
		return []float64{math.NaN()}
	}
	return eigen.Values(nil)
}

// fsppdTheory sets the tuned γ against the theorem's bound, and says how much
// the nodes need each other. Both are for the first seed's data.
func fsppdTheory(forms []*contender) (bounds report.Table, alone string, err error) {
	q, err := forms[0].runs[0].quadratics()
	if err != nil {
		return bounds, "", err
	}
	bound, err := q.largestGamma()
	bounds = report.Table{
		Header: []string{"method", "tuned γ", "the theorem's largest γ", "γ over that"},
		Note: fmt.Sprintf("Theorem IV.3 wants γ ≤ μ/λmax(|A|ᵀR|A|), and here μ = %s. Every step a/(b + t) meets its other conditions on the steps.",
			report.Number(q.convexity())),
	}
	for _, c := range forms {
		gamma := c.spec.Options.ConsensusStep
		bounds.Add(c.label, report.Number(gamma), report.Number(bound), report.Number(gamma/bound))
	}
	return bounds, fmt.Sprintf("Nodes that never talk, and each find their own optimum, end at a distance of %s.", report.Number(q.distanceAlone())), err
}
