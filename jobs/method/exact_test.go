package method

import (
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"gradmesh/mpi/topology"
)

// halfway is W̃ = (I + W)/2.
func halfway(w *mat.Dense) *mat.Dense {
	return plus(diagonal(formNodes, func(int) float64 { return 0.5 }), 0.5, w)
}

func TestEXTRAMatchesItsMatrixForm(t *testing.T) {
	f := newForm(t, "extra", uneven, Options{})
	w, old := f.mixing(allEdges, lazy), zeros()
	x := plus(times(w, old), -formStep, f.gradients(old))
	for range formRounds - 1 {
		mixed := plus(plus(x, 1, times(w, x)), -1, times(halfway(w), old))
		old, x = x, plus(mixed, -formStep, plus(f.gradients(x), -1, f.gradients(old)))
	}
	f.expect(x)
}

func TestNIDSMatchesItsMatrixForm(t *testing.T) {
	f := newForm(t, "nids", uneven, Options{})
	w, old := halfway(f.mixing(allEdges, metropolis)), zeros()
	x := plus(old, -formStep, f.gradients(old))
	for range formRounds - 1 {
		extrapolated := plus(x, 1, plus(x, -1, old))
		old, x = x, times(w, plus(extrapolated, -formStep, plus(f.gradients(x), -1, f.gradients(old))))
	}
	f.expect(x)
}

// edgeList names a graph of a one-way ring and some more links.
func edgeList(t testing.TB, nodes int, more ...[2]int) string {
	var text strings.Builder
	for i := range nodes {
		fmt.Fprintln(&text, i, (i+1)%nodes)
	}
	for _, link := range more {
		fmt.Fprintln(&text, link[0], link[1])
	}
	path := filepath.Join(t.TempDir(), "edges")
	if err := os.WriteFile(path, []byte(text.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	return "file:" + path
}

// lopsided is a directed graph on which push-sum's weights stay far from 1.
func lopsided(t *testing.T) string {
	return edgeList(t, formNodes, [2]int{1, 0}, [2]int{2, 0}, [2]int{2, 5}, [2]int{4, 1})
}

// pushMatrix is column stochastic.
func pushMatrix(g *topology.Graph) *mat.Dense {
	links := diagonal(g.Size(), func(int) float64 { return 1 })
	for _, e := range g.Edges() {
		links.Set(e[1], e[0], 1)
	}
	return times(links, diagonal(g.Size(), func(j int) float64 { return 1 / mat.Sum(links.ColView(j)) }))
}

func ones(n int) *mat.Dense { return mat.NewDense(n, 1, slices.Repeat([]float64{1}, n)) }

func inverseOf(v *mat.Dense) *mat.Dense {
	return diagonal(v.RawMatrix().Rows, func(i int) float64 { return 1 / v.At(i, 0) })
}

func TestPushDIGingMatchesItsMatrixForm(t *testing.T) {
	f := newForm(t, "push-diging", lopsided(t), Options{Step: 0.02})
	c, u, v, x := pushMatrix(f.graph), zeros(), ones(formNodes), zeros()
	y := f.gradients(x)
	for range formRounds {
		u, v = times(c, plus(u, -0.02, y)), times(c, v)
		next := times(inverseOf(v), u)
		x, y = next, plus(plus(times(c, y), 1, f.gradients(next)), -1, f.gradients(x))
	}
	f.expect(x)
}

// parabola is curvature·(x − centre)²/2.
type parabola struct{ curvature, centre float64 }

func (parabola) Dim() int { return 1 }

func (f parabola) Gradient(x, grad []float64) float64 {
	grad[0] = f.curvature * (x[0] - f.centre)
	return grad[0] * (x[0] - f.centre) / 2
}

func TestExactMethodsGoFromAnyStartToTheOptimumOnAnyGraph(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		nodes := rapid.IntRange(2, 5).Draw(rt, "nodes")
		s := script{method: rapid.SampledFrom([]string{"extra", "nids", "push-diging"}).Draw(rt, "method"), problem: Problem{LocalSmoothness: 1}}
		if s.topology = drawGraph(t, rt, nodes); s.method != "push-diging" {
			s.topology = "two-way:" + s.topology
		}
		var moment, total float64
		for i := range nodes {
			f := parabola{rapid.Float64Range(0.5, 1).Draw(rt, "curvature"), float64(i * i)}
			s.objectives = append(s.objectives, f)
			moment, total = moment+f.curvature*f.centre, total+f.curvature
		}
		c := s.start(t)
		definition, _ := Lookup(s.method)
		start := rapid.Float64Range(-100, 100).Draw(rt, "start")
		for _, n := range c.nodes {
			n.given.Start[0] = start
			n.Method = definition.New(n.given)
		}
		c.run(800)
		for _, x := range c.outputs() {
			if !(math.Abs(x[0]-moment/total) < 1e-6) {
				rt.Fatalf("a node ends at %v, not %v", x[0], moment/total)
			}
		}
	})
}

func drawGraph(t *testing.T, rt *rapid.T, nodes int) string {
	link := rapid.Custom(func(rt *rapid.T) [2]int {
		return [2]int(rapid.SliceOfN(rapid.IntRange(0, nodes-1), 2, 2).Draw(rt, "link"))
	})
	return edgeList(t, nodes, rapid.SliceOfN(link, 0, 3*nodes).Draw(rt, "links")...)
}

// pushDIGingRadius is the rate of push-diging on parabolas, once v has settled.
// In terms of u and s = y − ∇f it is linear, with the sum of s staying 0.
func pushDIGingRadius(g *topology.Graph, step float64, curvature func(i int) float64) float64 {
	n, c := g.Size(), pushMatrix(g)
	limit := c
	for range 20 {
		limit = times(limit, limit)
	}
	identity := diagonal(n, func(int) float64 { return 1 })
	h := times(diagonal(n, curvature), inverseOf(times(limit, ones(n))))
	var top, bottom, whole mat.Dense
	top.Augment(times(c, plus(identity, -step, h)), plus(c, -1-step, c))
	bottom.Augment(times(plus(c, -1, identity), h), plus(c, -1, limit))
	whole.Stack(&top, &bottom)
	var eigen mat.Eigen
	eigen.Factorize(&whole, mat.EigenNone)
	radius := 0.0
	for _, z := range eigen.Values(nil) {
		radius = max(radius, cmplx.Abs(z))
	}
	return radius
}

func defaultPushStep(t *testing.T, name string, nodes int) (*topology.Graph, float64) {
	g, err := topology.New(name, nodes, 1)
	if err != nil {
		t.Fatal(err)
	}
	var o Options
	pushDIGingDefinition.Defaults(&o, Problem{LocalSmoothness: 1}, g)
	return g, o.Step
}

func TestPushDIGingsStepIsStableWhateverTheCurvatures(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		nodes := rapid.IntRange(2, 16).Draw(rt, "nodes")
		g, step := defaultPushStep(t, rapid.SampledFrom([]string{"", "two-way:"}).Draw(rt, "way")+drawGraph(t, rt, nodes), nodes)
		curvatures := rapid.SliceOfN(rapid.SampledFrom([]float64{1, 0.001, 0.3}), nodes, nodes).Draw(rt, "curvatures")
		if radius := pushDIGingRadius(g, step, func(i int) float64 { return curvatures[i] }); !(radius < 1) {
			rt.Fatalf("a step of %v has the rate %v", step, radius)
		}
	})
}

func TestPushDIGingsStepIsNearTheLimitOfStability(t *testing.T) {
	flat := func(int) float64 { return 1 }
	// On this one, the error under a long step grows so slowly that a short trial misses it.
	slow := edgeList(t, 9, [2]int{1, 6}, [2]int{1, 8}, [2]int{6, 0})
	for name, nodes := range map[string]int{"log": 24, "sqrt": 24, "linear": 24, "ring": 24, "cycle": 24, "grid": 24, "full": 24, slow: 9} {
		g, step := defaultPushStep(t, name, nodes)
		if at, beyond := pushDIGingRadius(g, step, flat), pushDIGingRadius(g, 3*step, flat); !(at < 1 && beyond > 1) {
			t.Errorf("%s: the rate is %v at a step of %v, and %v at three times that", name, at, step, beyond)
		}
	}
}

// The limit on a one-way ring is about (2π/n)³/16.
func TestSoakPushDIGingsStepIsStableOnARingTooLongForAFullTrial(t *testing.T) {
	const long = 150
	angle := 2 * math.Pi / long
	if _, step := defaultPushStep(t, "ring", long); !(step > 0 && step < angle*angle*angle/16) {
		t.Errorf("a ring of %d gets a step of %v", long, step)
	}
}
