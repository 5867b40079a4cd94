package data

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"
)

func TestDirichletUsesEveryRowOnceAndLeavesNoRankEmpty(t *testing.T) {
	path := filepath.Join(t.TempDir(), "set")
	rapid.Check(t, func(t *rapid.T) {
		r := Request{Options: Options{Scale: "none"}, Nodes: rapid.IntRange(1, 8).Draw(t, "ranks"), Seed: rapid.Uint64().Draw(t, "seed")}
		r.Target = rapid.SampledFrom([]Target{Classes, Numbers}).Draw(t, "target")
		r.Partition = "dirichlet:" + rapid.SampledFrom([]string{"0.5", "1e-6", "5e-324", "3", "1e308"}).Draw(t, "alpha")
		labels := append(rapid.SliceOfN(rapid.IntRange(0, 3), max(0, r.Nodes-2), 40).Draw(t, "labels"), 0, 1)
		line := rapid.SampledFrom([]string{"%[2]d,%[1]d", "%d 1:%d"}).Draw(t, "line")
		r.Data = saveAs(t, path, repeated(len(labels), func(i int) string { return fmt.Sprintf(line, labels[i], i+1) }))

		simulated, err := LoadAll(r)
		if err != nil {
			t.Fatal(err)
		}
		shards := loadRanks(t, r.Nodes, r)
		for i, s := range shards {
			if wantRows(t, denseRows(t, s), denseRows(t, simulated[i])); s.Len() == 0 {
				t.Fatalf("rank %d is empty", i)
			}
			if held := countRows(s.blocks); held != s.Len() {
				t.Fatalf("rank %d holds %d rows, and owns %d", i, held, s.Len())
			}
		}
		r.Partition = "contiguous"
		wantRows(t, slices.SortedFunc(slices.Values(denseRows(t, shards...)), slices.Compare), denseRows(t, loadRanks(t, 1, r)...))
	})
}

// The variance of a share of the symmetric Dirichlet is (n − 1)/(n²(nα + 1)).
func TestDirichletSharesHaveTheRightMoments(t *testing.T) {
	const nodes, draws = 4, 20_000
	random, shares, firsts := rand.New(rand.NewPCG(1, 2)), make([]float64, nodes), make([]float64, draws)
	for _, alpha := range []float64{1e-300, 1e-6, 0.1, 1, 30, 1e9} {
		for i := range firsts {
			drawDirichlet(shares, alpha, random)
			firsts[i] = shares[0]
		}
		mean, variance := stat.MeanVariance(firsts, nil)
		if want := (nodes - 1) / (nodes * nodes * (nodes*alpha + 1)); !(math.Abs(mean*nodes-1) < 0.05 && math.Abs(variance/want-1) < 0.05) {
			t.Errorf("α = %v: the mean is %v, and the variance %v, want %v", alpha, mean, variance, want)
		}
	}
}

func TestDirichletSkewsClassesAndBinsOfNumbers(t *testing.T) {
	const rows, groups, nodes = 2000, 10, 2
	for target, label := range map[Target]func(i int) int{Classes: func(i int) int { return i % groups }, Numbers: func(i int) int { return i%groups*rows + i }} {
		path := saveText(t, repeated(rows, func(i int) string { return fmt.Sprint(i%groups, ",", label(i)) }))
		// onFirst counts node 0's rows of each group.
		onFirst := func(alpha string, seed uint64) (counts [groups]int) {
			shards, err := LoadAll(Request{Options: Options{Data: path, Scale: "none", Partition: "dirichlet:" + alpha}, Target: target, Nodes: nodes, Seed: seed})
			if err != nil {
				t.Fatal(err)
			}
			for _, row := range denseRows(t, shards[0]) {
				counts[int(row[0])]++
			}
			return counts
		}
		whole, even := onFirst("1e-6", 1), onFirst("1e9", 1)
		if distinct := slices.Compact(slices.Sorted(slices.Values(whole[:]))); !slices.Equal(distinct, []int{0, rows / groups}) {
			t.Errorf("target %d: a tiny α gives a node %v", target, whole)
		}
		if fair := rows / groups / nodes; slices.Min(even[:]) < fair-1 || slices.Max(even[:]) > fair+1 {
			t.Errorf("target %d: a huge α gives a node %v", target, even)
		}
		if first := onFirst("0.5", 1); first != onFirst("0.5", 1) || first == onFirst("0.5", 2) {
			t.Errorf("target %d: the seed does not decide the split", target)
		}
	}
}

func TestBadDirichletPartitionsAreRefused(t *testing.T) {
	for _, partition := range []string{"dirichlet", "dirichlet:", "dirichlet:0", "dirichlet:-1", "dirichlet:nan", "dirichlet:inf", "dirichlet:1e999", "dirichlet:ALPHA", "dirichlet:1:2"} {
		wantRefusal(t, Options{Partition: partition}.Validate(), "a finite number above 0, as in dirichlet:0.5")
	}
	wantRefusal(t, Options{Partition: "dirichlet=1"}.Validate(), "contiguous, dirichlet:ALPHA")
	wantRefusal(t, Options{Partition: "dirichlet:1", Data: "shard-{rank}.csv"}.Validate(), "they stay on their rank")
}
