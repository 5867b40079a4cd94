package data

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// foldsByID loads a set whose first feature numbers its rows, checks what Fold
// promises, and returns each row's fold and label.
func foldsByID(t reporter, r Request) (folds map[float64]int, labels map[float64]float64) {
	folds, labels = map[float64]int{}, map[float64]float64{}
	shards := loadRanks(t, r.Nodes, r)
	for k := range r.Folds {
		outside, inside := 0, 0
		for _, s := range shards {
			training, heldOut := s.Fold(k)
			outside, inside = outside+training.Len(), inside+heldOut.Len()
			for _, row := range denseRows(t, heldOut) {
				folds[row[0]], labels[row[0]] = k, row[1]
			}
			for _, row := range denseRows(t, training) {
				if fold, ok := folds[row[0]]; ok && fold == k {
					t.Fatalf("row %v is on both sides of fold %d", row[0], k)
				}
			}
		}
		if training, heldOut := shards[0].Fold(k); training.TotalRows != outside || heldOut.TotalRows != inside || outside+inside != shards[0].TotalRows {
			t.Fatalf("fold %d has %d + %d rows, and claims %d + %d", k, outside, inside, training.TotalRows, heldOut.TotalRows)
		}
	}
	if len(folds) != shards[0].TotalRows {
		t.Fatalf("the folds hold %d of %d rows", len(folds), shards[0].TotalRows)
	}
	return folds, labels
}

// wantEvenFolds looks at the rows whose label is chosen.
func wantEvenFolds(t reporter, count int, folds map[float64]int, labels map[float64]float64, chosen func(float64) bool) {
	sizes := make([]int, count)
	for id, fold := range folds {
		if chosen(labels[id]) {
			sizes[fold]++
		}
	}
	if slices.Max(sizes)-slices.Min(sizes) > 1 {
		t.Fatalf("the folds have %v rows of a stratum", sizes)
	}
}

func TestFoldsAreStratifiedWhateverTheRanks(t *testing.T) {
	path := filepath.Join(t.TempDir(), "set")
	rapid.Check(t, func(t *rapid.T) {
		values := append(rapid.SliceOfN(rapid.IntRange(-2, 3), 6, 60).Draw(t, "labels"), 0, 1)
		text := repeated(len(values), func(i int) string { return fmt.Sprint(i, ",", values[i]) })
		r := Request{Options: Options{Data: saveAs(t, path, text), Header: "no", Scale: "none"}, Nodes: 1}
		r.Target = rapid.SampledFrom([]Target{Classes, Numbers}).Draw(t, "target")
		r.Folds, r.Seed = rapid.IntRange(2, 8).Draw(t, "folds"), rapid.Uint64().Draw(t, "seed")
		folds, labels := foldsByID(t, r)
		wantEvenFolds(t, r.Folds, folds, labels, func(float64) bool { return true })
		for class := 0.0; r.Target == Classes && class < 6; class++ {
			wantEvenFolds(t, r.Folds, folds, labels, func(label float64) bool { return label == class })
		}
		r.Nodes = rapid.IntRange(2, 4).Draw(t, "ranks")
		r.Partition = rapid.SampledFrom([]string{"shuffled", "sorted", "contiguous", "dirichlet:0.3"}).Draw(t, "partition")
		if spread, _ := foldsByID(t, r); !maps.Equal(spread, folds) {
			t.Fatalf("one rank has the folds %v, and %d have %v", folds, r.Nodes, spread)
		}
	})
}

func TestFoldsOfARegression(t *testing.T) {
	const n = 1000
	line := func(i int) string { return fmt.Sprint(i, ",", float64(i*37%n)-499.5) }
	r := Request{Options: Options{Data: saveText(t, repeated(n, line)), Header: "no", Scale: "none"}, Target: Numbers, Nodes: 3, Folds: 5}
	folds, labels := foldsByID(t, r)
	for low := -500.0; low < 500; low += 10 {
		wantEvenFolds(t, r.Folds, folds, labels, func(label float64) bool { return label > low && label < low+10 })
	}

	own := r
	own.Data, own.Nodes = filepath.Join(t.TempDir(), "part-{rank}"), 2
	saveAs(t, own.Path(0), repeated(300, line))
	saveAs(t, own.Path(1), repeated(n-300, func(i int) string { return line(300 + i) }))
	if private, _ := foldsByID(t, own); !maps.Equal(private, folds) {
		t.Error("the ranks' own files have other folds than one file")
	}

	r.Seed++
	other, _ := foldsByID(t, r)
	same := 0
	for id, fold := range folds {
		if other[id] == fold {
			same++
		}
	}
	if same > n/3 {
		t.Errorf("%d of %d rows keep their fold under another seed", same, n)
	}

	r.Folds = n + 1
	_, err := tryRanks(t, 2, r)
	wantRefusal(t, err, "fewer rows (1000) than folds (1001)")
}
