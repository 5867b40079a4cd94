package data

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"
)

func generatedRows(t fataler, name string, r Request, lo, hi int) (*mat.Dense, []float64) {
	t.Helper()
	m, err := syntheticFormat{}.open(syntheticPrefix+name, r)
	if err != nil {
		t.Fatal(err)
	}
	columns := m.layout().columns
	rows := batch{numbers: slices.Repeat([]float64{math.NaN()}, (hi-lo)*columns)}
	if err := m.read(lo, hi, &rows); err != nil {
		t.Fatal(err)
	}
	return mat.NewDense(hi-lo, columns, rows.numbers), rows.numberLabels
}

func TestGeneratedRowsDependOnNumberAndSeedAlone(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		name := rapid.SampledFrom([]string{"covtype:30", "pusd-wide:10", "fsppd:10"}).Draw(t, "name")
		r := Request{Seed: rapid.Uint64().Draw(t, "seed"), Nodes: 3}
		lo := rapid.IntRange(0, 29).Draw(t, "lo")
		all, allLabels := generatedRows(t, name, r, 0, 30)
		part, labels := generatedRows(t, name, r, lo, 30)
		if !mat.Equal(all.Slice(lo, 30, 0, all.RawMatrix().Cols), part) || !slices.Equal(allLabels[lo:], labels) {
			t.Fatal("a row depends on where the reading began")
		}
		r.Seed++
		if other, _ := generatedRows(t, name, r, 0, 30); mat.Equal(all, other) {
			t.Fatal("the seed changes nothing")
		}
	})
}

func wantNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %g, want %g ± %g", what, got, want, tolerance)
	}
}

func TestSyntheticCovertype(t *testing.T) {
	m, err := syntheticFormat{}.open("", Request{})
	if err != nil {
		t.Fatal(err)
	}
	if layout := m.layout(); layout.rows != 581_012 || layout.columns != 54 {
		t.Errorf("the shape is %d × %d", layout.rows, layout.columns)
	}
	const n = 50_000
	x, labels := generatedRows(t, "covtype", Request{}, 0, n)
	shares := make([]float64, 7)
	for i, label := range labels {
		shares[int(label)-1] += 1.0 / n
		if mat.Sum(x.Slice(i, i+1, 10, 14)) != 1 || mat.Sum(x.Slice(i, i+1, 14, 54)) != 1 {
			t.Fatalf("row %d is not one-hot", i)
		}
	}
	for class, share := range forestShares {
		wantNear(t, "a class's share", shares[class], share, 4*math.Sqrt(share/n))
	}
	wantNear(t, "the last soil's share", mat.Sum(x.ColView(53))/n, 0, 1e-3)
	wantNear(t, "a correlation", stat.Correlation(mat.Col(nil, 7, x), mat.Col(nil, 8, x), nil), -0.95, 0.01)
}

func TestPapersSetsFollowTheirRecipes(t *testing.T) {
	for name, size := range map[string][2]float64{"pusd-wide": {10, 5}, "pusd-unit": {1, 1}} {
		x, y := generatedRows(t, name, Request{Nodes: 100}, 0, 2000)
		noise := mat.NewVecDense(len(y), nil)
		noise.MulVec(x, mat.NewVecDense(3, []float64{30, 20, 10}))
		noise.SubVec(mat.NewVecDense(len(y), y), noise)
		for i, uniform := range []mat.Matrix{x, noise} {
			wantNear(t, name+"'s least value", mat.Min(uniform)/size[i], 0.005, 0.005)
			wantNear(t, name+"'s greatest value", mat.Max(uniform)/size[i], 0.995, 0.005)
		}
	}
	x, y := generatedRows(t, "fsppd", Request{Nodes: 10}, 0, 10_000)
	var fit, residual mat.VecDense
	if err := fit.SolveVec(x, mat.NewVecDense(len(y), y)); err != nil {
		t.Fatal(err)
	}
	residual.MulVec(x, &fit)
	residual.SubVec(&residual, mat.NewVecDense(len(y), y))
	wantNear(t, "the noise's variance", mat.Dot(&residual, &residual)/10_000, 0.1, 0.005)
	var means, variances []float64
	for j := range 20 {
		for node := range slices.Chunk(mat.Col(nil, j, x), 1000) {
			mean, variance := stat.MeanVariance(node, nil)
			means, variances = append(means, mean), append(variances, variance)
		}
	}
	wantNear(t, "the variance on a node", stat.Mean(variances, nil), 0.1, 0.002)
	wantNear(t, "the variance between nodes", stat.Variance(means, nil), 0.09, 0.03)
}

func TestPapersSetsStayOnTheirNodesUnscaled(t *testing.T) {
	r := Request{Options: Options{Data: "synthetic:pusd-wide"}, Nodes: 4, Seed: 3}
	last := allShards(t, r)[3]
	x, y := generatedRows(t, "pusd-wide", r, 60, 61)
	if _, row := last.Row(0); last.Len() != 20 || !slices.Equal(row, x.RawRowView(0)) || last.Label(0) != y[0] {
		t.Errorf("the last node has:\n%s", spelt(last))
	}
	if !strings.Contains(last.Describe(), "synthetic") {
		t.Errorf("the description is %q", last.Describe())
	}
}

func TestBadSyntheticNames(t *testing.T) {
	for name, reason := range map[string]string{
		"iris": "there are covtype, pusd-wide", "covtype:0": "number of rows", "covtype:1e3": "number of rows",
		"covtype:99999999999": "number of rows", "fsppd:1000000000": "over the limit",
	} {
		_, err := LoadAll(Request{Options: Options{Data: syntheticPrefix + name}, Nodes: 2})
		wantSaid(t, err, reason)
	}
}

func BenchmarkSyntheticCovertype(b *testing.B) {
	for b.Loop() {
		allShards(b, Request{Nodes: 1})
	}
}
