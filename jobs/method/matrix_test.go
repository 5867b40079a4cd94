package method

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"gradmesh/kernels/compress"
)

// The tests here compute each synchronous method from its paper's matrix form,
// with a row for each node. They share only the random choices with the methods.

const (
	formNodes, formDim, formRounds = 7, 4, 12
	formStep                       = 0.05
)

// matrixForm is a run of a method, beside the matrices that describe it.
type matrixForm struct {
	*cluster
	script
	streams *streams
}

func newForm(t *testing.T, method, graph string, options Options) matrixForm {
	if options.Step == 0 {
		options.Step = formStep
	}
	s := newRegression(formNodes, formDim).script(method, options)
	s.topology, s.problem.Iterations = graph, formRounds
	return matrixForm{cluster: s.start(t), script: s, streams: newStreams(s.seed)}
}

// uneven is a graph whose degrees differ.
const uneven = "erdos-renyi:0.5"

func (f matrixForm) expect(x mat.Matrix) {
	f.t.Helper()
	f.run(formRounds)
	got := mat.NewDense(formNodes, formDim, slices.Concat(f.outputs()...))
	if !mat.EqualApprox(got, x, 1e-12) || mat.Norm(x, 2) < 0.1 {
		f.t.Errorf("%+v gives\n%v\nwant\n%v", f.cluster.options, mat.Formatted(got), mat.Formatted(x))
	}
}

func (f matrixForm) gradients(x *mat.Dense) *mat.Dense {
	g := zeros()
	for i, objective := range f.objectives {
		objective.Gradient(x.RawRowView(i), g.RawRowView(i))
	}
	return g
}

// mixing is I minus the weighted Laplacian of the edges that are used.
func (f matrixForm) mixing(used func(i, j int) bool, weight func(largerDegree float64) float64) *mat.Dense {
	edges := slices.DeleteFunc(f.graph.Edges(), func(e [2]int) bool { return !used(e[0], e[1]) })
	degree := make([]float64, formNodes)
	for _, e := range edges {
		degree[e[0]]++
	}
	w := diagonal(formNodes, func(int) float64 { return 1 })
	for _, e := range edges {
		w.Set(e[0], e[1], weight(max(degree[e[0]], degree[e[1]])))
		w.Set(e[0], e[0], w.At(e[0], e[0])-w.At(e[0], e[1]))
	}
	return w
}

// compressed is Q(x_i) for each row, in round k.
func (f matrixForm) compressed(q compress.Compressor, x *mat.Dense, k int) *mat.Dense {
	out := zeros()
	for i := range formNodes {
		message := q.Encode(x.RawRowView(i), f.streams.open(forMessage, i, k))
		q.AddTo(out.RawRowView(i), 1, message, f.streams.open(forMessage, i, k))
	}
	return out
}

func allEdges(_, _ int) bool       { return true }
func lazy(d float64) float64       { return 1 / (2 * d) }
func metropolis(d float64) float64 { return 1 / (1 + d) }
func zeros() *mat.Dense            { return mat.NewDense(formNodes, formDim, nil) }

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func diagonal(n int, entry func(i int) float64) *mat.Dense {
	d := mat.NewDense(n, n, nil)
	for i := range n {
		d.Set(i, i, entry(i))
	}
	return d
}

func times(factors ...mat.Matrix) *mat.Dense {
	var product mat.Dense
	product.Product(factors...)
	return &product
}

// plus is a + scale·b.
func plus(a mat.Matrix, scale float64, b mat.Matrix) *mat.Dense {
	var sum mat.Dense
	sum.Scale(scale, b)
	sum.Add(a, &sum)
	return &sum
}

// weightedMean gathers iterates.
type weightedMean struct {
	sum    *mat.Dense
	weight float64
}

func (m *weightedMean) add(weight float64, x mat.Matrix) {
	m.sum, m.weight = plus(m.sum, weight, x), m.weight+weight
}

func (m *weightedMean) mean() *mat.Dense { return plus(zeros(), 1/m.weight, m.sum) }

func TestPUSDFamilyMatchesItsMatrixForm(t *testing.T) {
	for _, c := range []struct {
		options Options
		eta     func(k float64) float64
	}{
		{Options{P: 0.6, Box: "0:1"}, func(float64) float64 { return formStep }},
		{Options{P: 0.3, Schedule: "horizon", Output: "k-mean"}, func(float64) float64 { return formStep / math.Sqrt(formRounds) }},
		{Options{P: 0.5, Step: 0.4, StepOffset: 3, Output: "step-mean", Ball: 1}, func(k float64) float64 { return 0.4 / (3 + k) }},
		{Options{P: 1, Schedule: "sqrt", Output: "step-mean"}, func(k float64) float64 { return formStep / math.Sqrt(k) }},
		{Options{P: 1, Schedule: "strong", Output: "k-mean"}, func(k float64) float64 { return formStep / (k + 1) }},
	} {
		for _, name := range []string{"pusd", "pusd-lc", "dsd"} {
			if name == "dsd" && c.options.P != 1 {
				continue
			}
			f := newForm(t, name, uneven, c.options)
			descend := func(x *mat.Dense, k int) *mat.Dense {
				active := diagonal(formNodes, func(i int) float64 { return indicator(f.active(i, k)) })
				u := plus(x, -c.eta(float64(k)), times(active, f.gradients(x)))
				for i := range formNodes {
					c.options.Project(u.RawRowView(i))
				}
				return u
			}
			x, u, output := zeros(), zeros(), weightedMean{sum: zeros()}
			for k := 1; k <= formRounds; k++ {
				if name == "pusd-lc" {
					x = times(f.mixing(func(i, j int) bool { return f.active(i, k) || f.active(j, k) }, lazy), descend(x, k))
				} else {
					x = times(f.mixing(allEdges, lazy), u)
					u = descend(x, k)
				}
				output.add(map[string]float64{"": indicator(k == formRounds), "k-mean": float64(k), "step-mean": c.eta(float64(k))}[c.options.Output], x)
			}
			f.expect(output.mean())
		}
	}
}

func TestDIGingMatchesItsMatrixForm(t *testing.T) {
	f := newForm(t, "diging", uneven, Options{})
	w, x := f.mixing(allEdges, lazy), zeros()
	y := f.gradients(x)
	for range formRounds {
		next := plus(times(w, x), -formStep, y)
		x, y = next, plus(plus(times(w, y), 1, f.gradients(next)), -1, f.gradients(x))
	}
	f.expect(x)
}

// Equation (19) of the FSPPD paper, one coordinate at a time.
func TestFSPPDMatchesItsMatrixForm(t *testing.T) {
	const gamma, drawn, coordinates = 3, 2, 3
	for _, local := range []bool{false, true} {
		f := newForm(t, "fsppd", uneven, Options{Step: 0.3, StepOffset: 9, Edges: drawn, Coordinates: coordinates, ConsensusStep: gamma, LocalUpdates: local})
		pairs := f.graph.Pairs()
		x, lambda, output := zeros(), mat.NewDense(len(pairs), formDim, nil), weightedMean{sum: zeros()}
		for k := 1; k <= formRounds; k++ {
			eta, edges := 0.3/float64(9+k), compress.NewSubset(len(pairs), drawn).Draw(f.streams.open(forPartners, everyone, k))
			g := times(diagonal(formNodes, func(i int) float64 {
				if local {
					return 1
				}
				all, others := float64(len(pairs)), float64(len(pairs)-len(f.graph.Out(i)))
				active := slices.ContainsFunc(edges, func(e int) bool { return slices.Contains(pairs[e][:], i) })
				return indicator(active) / (1 - others*(others-1)/(all*(all-1)))
			}), f.gradients(x))
			for c := range formDim {
				a := mat.NewDense(len(pairs), formNodes, nil)
				for _, e := range edges {
					i, j := pairs[e][0], pairs[e][1]
					if slices.Contains(compress.NewSubset(formDim, coordinates).Draw(f.streams.open(forMessage, i*formNodes+j, k)), c) {
						a.Set(e, i, 1)
						a.Set(e, j, -1)
					}
				}
				l := times(a.T(), a)
				l.Apply(func(_, _ int, v float64) float64 { return math.Abs(v) }, l)
				half := plus(x.ColView(c), -eta, plus(plus(g.ColView(c), 1, times(a.T(), lambda.ColView(c))), -gamma, times(l, x.ColView(c))))
				lambda.SetCol(c, plus(lambda.ColView(c), eta, times(a, x.ColView(c))).RawMatrix().Data)
				x.SetCol(c, times(diagonal(formNodes, func(i int) float64 { return 1 / (1 + 2*gamma*eta*l.At(i, i)) }), half).RawMatrix().Data)
			}
			output.add(eta, x)
		}
		f.expect(output.mean())
	}
}

func TestChocoMatchesItsMatrixForm(t *testing.T) {
	for _, oneSender := range []bool{false, true} {
		f := newForm(t, "choco-sgd", uneven, Options{Compressor: "rand-k", Coordinates: 2, ConsensusStep: 0.3, OneSender: oneSender})
		w, x, public := f.mixing(allEdges, metropolis), zeros(), zeros()
		for k := 1; k <= formRounds; k++ {
			x = plus(plus(x, -formStep, f.gradients(x)), 0.3, plus(times(w, public), -1, public))
			sender := f.streams.open(forPartners, everyone, k).IntN(formNodes)
			sends := diagonal(formNodes, func(i int) float64 { return indicator(!oneSender || i == sender) })
			public = plus(public, 1, times(sends, f.compressed(compress.RandK(formDim, 2), plus(x, -1, public), k)))
		}
		f.expect(x)
	}
}

func TestSwarmMatchesItsMatrixForm(t *testing.T) {
	f := newForm(t, "swarm-sgd", uneven, Options{Edges: 1, LocalSteps: 3, Bits: 6})
	x, pairs := zeros(), f.graph.Pairs()
	for k := 1; k <= formRounds; k++ {
		ends := pairs[f.streams.open(forPartners, everyone, k).IntN(len(pairs))]
		meets := func(i int) bool { return slices.Contains(ends[:], i) }
		for range 3 {
			x = plus(x, -formStep, times(diagonal(formNodes, func(i int) float64 { return indicator(meets(i)) }), f.gradients(x)))
		}
		w, q := f.mixing(func(i, j int) bool { return meets(i) && meets(j) }, lazy), f.compressed(compress.Quantizer(formDim, 6), x, k)
		x = plus(x, 1, plus(times(w, q), -1, q))
	}
	f.expect(x)
}

func TestDiCSGDMatchesItsMatrixForm(t *testing.T) {
	checkDiCSGD(t, "log", 0)
	checkDiCSGD(t, uneven, 3)
}

func checkDiCSGD(t *testing.T, graph string, edges int) {
	const epsilon, window = 0.1, 3
	f := newForm(t, "di-cs-gd", graph, Options{Edges: edges, Coordinates: 2, Window: window, ConsensusStep: epsilon, Output: "last"})
	x, y := zeros(), zeros()
	var x0, y0 *mat.Dense
	for k := 1; k <= formRounds; k++ {
		if k%window == 1 {
			x0, y0 = mat.DenseCopyOf(x), mat.DenseCopyOf(y)
		}
		for c := range formDim {
			links := diagonal(formNodes, func(int) float64 { return 1 })
			for _, e := range f.graph.Edges() {
				links.Set(e[1], e[0], indicator(f.drawn(edges, k)(e[0], e[1]) && slices.Contains(compress.NewSubset(formDim, 2).Draw(f.streams.open(forMessage, e[0], k)), c)))
			}
			a := times(diagonal(formNodes, func(i int) float64 { return 1 / mat.Sum(links.RowView(i)) }), links)
			b := times(links, diagonal(formNodes, func(j int) float64 { return 1 / mat.Sum(links.ColView(j)) }))
			ax := times(a, x.ColView(c))
			y.SetCol(c, plus(plus(times(b, y.ColView(c)), 1, x.ColView(c)), -1, ax).RawMatrix().Data)
			x.SetCol(c, ax.RawMatrix().Data)
		}
		if k%window == 0 {
			x, y = plus(plus(x, epsilon, y0), -formStep, f.gradients(x0)), plus(y, -epsilon, y0)
		}
	}
	f.expect(x)
}

func TestDIMIXMatchesItsMatrixForm(t *testing.T) {
	checkDIMIX(t, 0)
	checkDIMIX(t, 3)
}

func checkDIMIX(t *testing.T, edges int) {
	f := newForm(t, "dimix", uneven, Options{Edges: edges, Coordinates: 3, StepOffset: 2, ConsensusStep: 0.9, Output: "last"})
	x := zeros()
	for k := 1; k <= formRounds; k++ {
		w := f.mixing(f.drawn(edges, k), metropolis)
		own := diagonal(formNodes, func(i int) float64 { return w.At(i, i) })
		alpha, beta := formStep*math.Pow(float64(2+k), -0.25), 0.9*math.Pow(float64(2+k), -0.75)
		heard := plus(times(own, x), 1, times(plus(w, -1, own), f.compressed(compress.UnbiasedRandK(formDim, 3), x, k)))
		x = plus(plus(plus(x, -beta, x), beta, heard), -alpha*beta, f.gradients(x))
	}
	f.expect(x)
}
