package topology

import (
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"
)

var (
	directedNames   = []string{"log", "sqrt", "linear", "ring"}
	undirectedNames = []string{"full", "complete", "cycle", "grid", "regular:2", "regular:4", "erdos-renyi:0.4", "two-way:log"}
	allNames        = slices.Concat(directedNames, undirectedNames)
)

func must(t rapid.TB, name string, n int, seed uint64) *Graph {
	t.Helper()
	g, err := New(name, n, seed)
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func TestNeighbours(t *testing.T) {
	for _, c := range []struct {
		name    string
		n, node int
		want    []int
	}{
		{"log", 24, 0, []int{1, 2, 4, 8, 16}},
		{"log", 8, 6, []int{0, 2, 7}},
		{"sqrt", 24, 0, []int{1, 2, 5, 10, 17}},
		{"sqrt", 5, 0, []int{1, 2}},
		{"linear", 24, 0, []int{1, 6, 11, 16, 21}},
		{"linear", 6, 0, []int{1}},
		{"full", 4, 2, []int{0, 1, 3}},
		{"ring", 5, 4, []int{0}},
		{"cycle", 5, 0, []int{1, 4}},
		{"cycle", 2, 0, []int{1}},
		{"grid", 12, 5, []int{1, 4, 6, 9}},
		{"grid", 5, 2, []int{1}},
		{"two-way:log", 8, 0, []int{1, 2, 4, 6, 7}},
		{"regular:10", 3, 0, []int{1, 2}},
	} {
		if got := must(t, c.name, c.n, 1).Out(c.node); !slices.Equal(got, c.want) {
			t.Errorf("%s on %d nodes: %d sends to %v, want %v", c.name, c.n, c.node, got, c.want)
		}
	}
}

func TestEveryGraphIsSimpleAndConnected(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		name, n, seed := rapid.SampledFrom(allNames).Draw(t, "name"), rapid.IntRange(1, 40).Draw(t, "n"), rapid.Uint64().Draw(t, "seed")
		g, reference := must(t, name, n, seed), simple.NewDirectedGraph()
		incoming := 0
		for i := range n {
			reference.AddNode(simple.Node(i))
			incoming += len(g.In(i))
		}
		for _, e := range g.Edges() {
			reference.SetEdge(simple.Edge{F: simple.Node(e[0]), T: simple.Node(e[1])}) // panics on a loop
			if _, listed := slices.BinarySearch(g.In(e[1]), e[0]); !listed || !slices.IsSorted(g.Out(e[0])) {
				t.Fatalf("link %v is out of place", e)
			}
		}
		if links := reference.Edges().Len(); links != len(g.Edges()) || links != incoming || len(topo.TarjanSCC(reference)) != 1 {
			t.Fatalf("repeats or several components in %v", g.Edges())
		}
		if slices.Contains(undirectedNames, name) && (!g.Undirected() || 2*len(g.Pairs()) != incoming) {
			t.Fatal("not undirected")
		}
		if !reflect.DeepEqual(g.Edges(), must(t, name, n, seed).Edges()) {
			t.Fatal("the seed does not decide the graph")
		}
	})
}

func TestRandomGraphsHaveTheirDegrees(t *testing.T) {
	for name, degree := range map[string]int{"regular:2": 2, "regular:3": 3, "regular:10": 10, "regular:97": 97} {
		g := must(t, name, 100, 1)
		for i := range 100 {
			if len(g.Out(i)) != degree {
				t.Fatalf("%s: node %d has degree %d", name, i, len(g.Out(i)))
			}
		}
	}
	// A ring lattice, where the draw starts, has a gap of 0.02.
	if gap := must(t, "regular:10", 100, 1).MixingGap(); !(gap >= 0.3) {
		t.Errorf("regular:10 has a gap of %v: it is not random", gap)
	}
	// 0.1·400·399/2 = 7,980 edges, with a standard deviation of 85.
	if edges := len(must(t, "erdos-renyi:0.1", 400, 1).Pairs()); edges < 7700 || edges > 8260 {
		t.Errorf("erdos-renyi:0.1 has %d edges", edges)
	}
}

func TestWeightsAreDoublyStochastic(t *testing.T) {
	g := must(t, "erdos-renyi:0.3", 12, 1)
	for lazy, weights := range map[bool]func(int) Weights{false: g.Metropolis, true: g.LazyMetropolis} {
		w := mat.NewDense(12, 12, nil)
		for i := range 12 {
			w.Set(i, i, weights(i).Self)
			for slot, j := range g.In(i) {
				w.Set(i, j, weights(i).Neighbours[slot])
			}
			if !(math.Abs(mat.Sum(w.RowView(i))-1) <= 1e-15) || lazy && w.At(i, i) < 0.5-1e-15 {
				t.Errorf("lazy %v: row %d is %v", lazy, i, w.RawRowView(i))
			}
		}
		if !mat.Equal(w, w.T()) || mat.Min(w) < 0 {
			t.Errorf("lazy %v: not symmetric, or negative", lazy)
		}
	}
}

func TestMixingGapIsCloseToTheEigenvalue(t *testing.T) {
	uneven := edgeFile(t, "0 1\n1 2\n2 3\n3 4\n4 5\n5 0\n2 0\n4 1\n")
	graphs := []*Graph{must(t, uneven, 6, 1)}
	for _, name := range allNames {
		graphs = append(graphs, must(t, name, 2, 1), must(t, name, 7, 1), must(t, name, 60, 1))
	}
	for _, g := range graphs {
		n := g.Size()
		a := mat.NewDense(n, n, nil)
		for i := range n {
			for _, j := range append([]int{i}, g.In(i)...) {
				a.Set(i, j, 1/float64(1+len(g.In(i))))
			}
		}
		var eigen mat.Eigen
		eigen.Factorize(a, mat.EigenNone)
		var moduli []float64
		for _, v := range eigen.Values(nil) {
			moduli = append(moduli, cmplx.Abs(v))
		}
		slices.Sort(moduli)
		if got, want := g.MixingGap(), 1-moduli[n-2]; !(math.Abs(got/want-1) <= 0.03) {
			t.Errorf("%s on %d nodes: gap %v, want %v", g.Name(), n, got, want)
		}
	}
	if gap := must(t, "grid", 1, 1).MixingGap(); gap != 1 {
		t.Errorf("one node has a gap of %v", gap)
	}
}

func edgeFile(t *testing.T, text string) (name string) {
	path := filepath.Join(t.TempDir(), "edges.txt")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return "file:" + path
}

func TestEdgeListsAsPeopleSaveThem(t *testing.T) {
	utf16 := "\xff\xfe" + strings.Join(strings.Split("0 1\r\n1 2\r\n2 0", ""), "\x00") + "\x00"
	for _, text := range []string{
		"0 1\n1 2\n2 0",
		"\ufeffsource,target\r\n0,1\r\n1, 2\r\n\r\n\"2\",\"0\"\r\n",
		"# a ring\n0\t1 # first\n% again\n0 1\n1;2\n2 2\n2 0\n",
		"0 1 {}\n1 2 {}\n2 0 {}\n",
		"Target,Source\r1,0\r2,1\r0,2\r",
		"0.000e+00 1.000e+00\n1.0 2.0\n2 0\n",
		utf16,
	} {
		if got := must(t, edgeFile(t, text), 3, 1).Edges(); !slices.Equal(got, [][2]int{{0, 1}, {1, 2}, {2, 0}}) {
			t.Errorf("%q is read as %v", text, got)
		}
	}
	if g := must(t, "two-way:"+edgeFile(t, "0 1\n1 2\n"), 3, 1); !g.Undirected() {
		t.Error("two-way leaves a path directed")
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct {
		name string
		n    int
		want string
	}{
		{"star", 3, "unknown name; choose log"},
		{"two-way:", 3, "unknown name"},
		{"regular", 3, "as in regular:4"},
		{"regular:3", 7, "even number of nodes"},
		{"regular:1", 4, "not connected"},
		{"erdos-renyi:nan", 3, "edge probability"},
		{"erdos-renyi:1e-9", 50, "none of 200 draws"},
		{"full", 100_000, "more than the limit"},
		{"ring", 0, "at least one node"},
		{"file:" + filepath.Join(t.TempDir(), "absent"), 3, "no such file"},
		{edgeFile(t, "0 1\n1 2\n"), 3, "no path leads from node 1 to node 0"},
		{edgeFile(t, "0 1\n1 0\n"), 3, "no path leads from node 0 to node 2"},
		{edgeFile(t, "1 2\n\n2 3\n"), 3, "line 3: there is no node 3"},
		{edgeFile(t, "0 1 0.5\n"), 3, "line 1: want two node numbers"},
		{edgeFile(t, "0 1\na b\n"), 3, `line 2: "a" is not a node number`},
		{edgeFile(t, "0.5 1\n1 0\n"), 2, "line 1"},
	} {
		if _, err := New(c.name, c.n, 1); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s on %d nodes: got %v, want %q", c.name, c.n, err, c.want)
		}
	}
	if err := Check("file:absent"); err != nil {
		t.Errorf("Check looks beyond the syntax: %v", err)
	}
}

func BenchmarkNew4096(b *testing.B) {
	for _, name := range []string{"log", "grid", "regular:10", "erdos-renyi:0.01", "complete"} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				must(b, name, 4096, 1).MixingGap()
			}
		})
	}
}
