package data

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"syscall"
	"testing"

	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"
)

func asCSV(table [][]float64) string {
	return repeated(len(table), func(i int) string {
		return strings.ReplaceAll(strings.Trim(fmt.Sprint(table[i]), "[]"), " ", ",")
	})
}

// checkPartitions compares every way of loading with the rows in file order.
func checkPartitions(t reporter, r Request) {
	r.Partition = "contiguous"
	whole := loadRanks(t, 1, r)[0]
	inFile := denseRows(t, whole)
	byLabel := slices.Clone(inFile)
	slices.SortStableFunc(byLabel, func(a, b []float64) int { return cmp.Compare(a[len(a)-1], b[len(b)-1]) })
	for _, r.Partition = range []string{"contiguous", "sorted", "shuffled"} {
		shards := loadRanks(t, r.Nodes, r)
		simulated, err := LoadAll(r)
		if err != nil {
			t.Fatalf("%v", err)
		}
		for i, s := range shards {
			wantRows(t, denseRows(t, simulated[i]), denseRows(t, s))
			if fair := len(inFile) / r.Nodes; s.Len() != fair && s.Len() != fair+1 {
				t.Fatalf("%s: a shard has %d of %d rows", r.Partition, s.Len(), len(inFile))
			}
		}
		if s := shards[0]; s.Fingerprint != whole.Fingerprint || s.TotalRows != len(inFile) || !reflect.DeepEqual(s.Schema, whole.Schema) {
			t.Fatalf("%s: got %+v, want %+v", r.Partition, s.Schema, whole.Schema)
		}
		got, want := denseRows(t, shards...), inFile
		switch r.Partition {
		case "sorted":
			want = byLabel
		case "shuffled":
			slices.SortFunc(got, slices.Compare)
			want = slices.SortedFunc(slices.Values(inFile), slices.Compare)
		}
		wantRows(t, got, want)
	}
}

func TestAnyNumberOfRanksGetsTheSameSet(t *testing.T) {
	path := filepath.Join(t.TempDir(), "set")
	cell := rapid.OneOf(rapid.Just(0.0), rapid.Just(1.0), rapid.Float64Range(-1e9, 1e9))
	rapid.Check(t, func(t *rapid.T) {
		width := rapid.IntRange(2, 6).Draw(t, "width")
		table := rapid.SliceOfN(rapid.SliceOfN(cell, width, width), 8, 40).Draw(t, "table")
		r := Request{Options: Options{Data: saveAs(t, path, asCSV(table)), Header: "no", Scale: "none"}, Target: Numbers}
		r.Nodes, r.Seed = rapid.IntRange(1, 8).Draw(t, "ranks"), rapid.Uint64().Draw(t, "seed")
		wantRows(t, denseRows(t, loadRanks(t, 1, r)...), table)
		r.Scale = "standard"
		checkPartitions(t, r)
	})
}

func TestLargeFilesAreSharedOut(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	line := func(note string) func(int) string {
		return func(i int) string {
			return fmt.Sprintf("%g,%d,t%d,%s,c%d", random.NormFloat64(), random.IntN(3), i/9000, note, random.IntN(5))
		}
	}
	plain := repeated(30_000, line("n"))
	for name, content := range map[string]string{
		"plain":       plain,
		"gzip":        compressed(t, "gzip", plain),
		"quoted rows": repeated(12_000, line("\"\n1,2,t,n,c\n1,2,t,n,c\n\"")),
		"zero-based by its last row": repeated(30_000, func(i int) string {
			return fmt.Sprintf("%d %d:%g", i%3, 1+i%7-i/29_999*5, random.Float64())
		}),
	} {
		t.Run(name, func(t *testing.T) {
			checkPartitions(t, Request{Options: Options{Data: saveText(t, content)}, Nodes: 3})
		})
	}
}

func TestShuffleFollowsTheSeedAndMixes(t *testing.T) {
	const n, ranks = 4000, 4
	r := Request{Options: Options{Data: saveText(t, repeated(n, func(i int) string { return fmt.Sprintf("1,%d", i) }))}}
	var previous map[float64]bool
	for r.Seed = range 3 {
		s, held := loadRanks(t, ranks, r)[0], map[float64]bool{}
		var early, even, neighbours, again float64
		tick := func(count *float64, happened bool) {
			if happened {
				*count++
			}
		}
		for i := range s.Len() {
			row := s.Label(i)
			held[row] = true
			tick(&early, row < n/4)
			tick(&even, int(row)%4 == 0)
			tick(&neighbours, held[row-1])
			tick(&again, previous[row])
		}
		// Each is about binomial, with mean 250 and deviation 14.
		for i, count := range []float64{early, even, neighbours, again} {
			if !(math.Abs(count-250) <= 60) && (i < 3 || previous != nil) {
				t.Errorf("seed %d: count %d is %v", r.Seed, i, count)
			}
		}
		previous = held
	}
}

func TestStandardScaling(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	table := make([][]float64, 500)
	for i := range table {
		table[i] = []float64{random.NormFloat64() * 1e-7, 1e9 + float64(i%7), float64(i % 3), -random.ExpFloat64() * 1e150, 0.1, float64(i % 2), 1, 0, float64(i % 2)}
	}
	s := loadText(t, 1, asCSV(table), Options{})[0]
	got := denseRows(t, s)
	for j := range 4 {
		column := make([]float64, len(table))
		for i := range table {
			column[i] = table[i][j]
		}
		mean, deviation := stat.PopMeanStdDev(column, nil)
		center, scale := s.Schema.Center[j], s.Schema.Scale[j]
		if !(math.Abs(center-mean) <= 1e-13*(math.Abs(mean)+deviation)) || !(math.Abs(scale/deviation-1) <= 1e-12) {
			t.Errorf("column %d has %v and %v, want %v and %v", j, center, scale, mean, deviation)
		}
		for i, v := range column {
			if got[i][j] != (v-center)/scale {
				t.Fatalf("row %d, column %d is %v", i, j, got[i][j])
			}
		}
	}
	// A constant is only centred, and columns of 0 and 1 are left alone.
	wantRows(t, [][]float64{s.Schema.Center[4:], s.Schema.Scale[4:], got[1][4:]}, [][]float64{{0.1, 0, 0, 0}, {1, 1, 1, 1}, {0, 1, 1, 0, 1}})
}

func TestTheLabelDecides(t *testing.T) {
	many := strings.Fields(repeated(fewClasses+1, func(i int) string { return fmt.Sprint(i) }))
	for _, c := range []struct {
		labels  []string
		target  Target
		classes []string
	}{
		{[]string{"+1", "-1", "1.0", "1"}, Auto, []string{"-1", "1"}},
		{[]string{"10", "9", "1e3", "-0"}, Auto, []string{"0", "9", "10", "1000"}},
		{[]string{"b", "none", "B", "b"}, Auto, []string{"B", "b", "none"}},
		{append(slices.Repeat([]string{"-"}, 1100), "+"), Auto, []string{"+", "-"}},
		{[]string{"0.5", "1", "2"}, Auto, nil},
		{[]string{"0.5", "1", "2"}, Classes, []string{"0.5", "1", "2"}},
		{[]string{"0", "1", "0"}, Numbers, nil},
		{many, Auto, nil},
		{many, Classes, many},
	} {
		text := repeated(len(c.labels), func(i int) string { return "7," + c.labels[i] })
		s := loadRanks(t, 3, Request{Options: Options{Data: saveText(t, text)}, Target: c.target})[0]
		if !slices.Equal(s.Schema.Classes, c.classes) {
			t.Errorf("%q gives %q", c.labels, s.Schema.Classes)
		}
	}
}

func TestMissingValues(t *testing.T) {
	const text = "x,c,y\n1,a,0\nNA,b,1\n5,?,1\n9,z,\n0,a,0\n"
	dropped := loadText(t, 3, text, Options{Missing: "drop", Scale: "none"})
	wantRows(t, denseRows(t, dropped...), [][]float64{{1, 0, 1, 0}, {5, 1, 0, 1}, {0, 0, 1, 0}})
	wantNote(t, dropped[0], "dropped 2 rows")
	clean := loadText(t, 1, "1,a,0\n2,b,1\n5,?,1\n0,a,0\n", Options{})
	wantNote(t, wantTwins(t, clean, text, Options{Missing: "impute"}), "imputed 1 missing value")
}

func TestCategoricalNumbersAndHashes(t *testing.T) {
	s := loadText(t, 2, "zip,y\n10,a\n9,b\n10.0,a\n009,b\n", Options{Categorical: []string{"zip"}})[0]
	if want := []string{"zip=009", "zip=9", "zip=10"}; !slices.Equal(s.Schema.Names, want) {
		t.Errorf("got %q", s.Schema.Names)
	}
	for comments, want := range map[string]int{"yes": 3, "no": 4} {
		if s := loadText(t, 2, "a,1,0\nb,2,1\n#c,3,1\na,4,0\n", Options{Comments: comments})[0]; s.TotalRows != want {
			t.Errorf("--comments %s gives %d rows", comments, s.TotalRows)
		}
	}
}

func saveShards(t *testing.T, contents ...string) Request {
	dir := t.TempDir()
	for rank, content := range contents {
		saveAs(t, filepath.Join(dir, fmt.Sprint("part", rank)), content)
	}
	return Request{Options: Options{Data: filepath.Join(dir, "part{rank}")}, Nodes: len(contents)}
}

func TestAFileForEachRank(t *testing.T) {
	for pooled, parts := range map[string][]string{
		"x,c,y\n1,a,no\n2,a,no\n4,b,yes\n8,c,maybe\n": {"x,c,y\n1,a,no\n2,a,no\n", compressed(t, "gzip", "y;c;x\nyes;b;4\n"), "x,c,y\n8,c,maybe\n"},
		"1 1:1\n1 2:2\n2 0:3\n3 5:4\n":                {"1 1:1\n1 2:2\n", "2 0:3\n", "3 5:4\n"},
	} {
		r, want := saveShards(t, parts...), denseRows(t, loadText(t, 1, pooled, Options{})...)
		simulated, err := LoadAll(r)
		if err != nil {
			t.Fatal(err)
		}
		for _, shards := range [][]*Shard{loadRanks(t, 3, r), simulated} {
			for rank, rows := range [][][]float64{want[:2], want[2:3], want[3:]} {
				wantRows(t, denseRows(t, shards[rank]), rows)
			}
		}
		wantNote(t, loadRanks(t, 2, Request{Options: r.Options, Target: Auto})[0], "part2 exists but is not read")
		_, err = tryRanks(t, 4, r)
		wantRefusal(t, err, "part3: no such file")
	}
	for second, want := range map[string]string{
		"x,y\n1,a\n2,b\nx,a\n": "part1, line 4, column 1",
		"z,y\n1,a\n":           `part1 lacks columns that`,
		"1,2,a\n":              "part1 has 3 columns",
		"1 1:1\n":              "part1 is LIBSVM",
	} {
		r := saveShards(t, "x,y\n1,a\n2,b\n", second)
		_, err := tryRanks(t, 2, r)
		wantRefusal(t, err, want)
		_, err = LoadAll(r)
		wantRefusal(t, err, want)
	}
}

func TestAPipeIsReadOnce(t *testing.T) {
	path := filepath.Join(t.TempDir(), "pipe")
	if err := syscall.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	written := make(chan error, 1)
	go func() { written <- os.WriteFile(path, []byte(strings.Repeat("1,a\n2,b\n", 100_000)), 0o600) }()
	if s := loadRanks(t, 3, Request{Options: Options{Data: path}})[0]; s.TotalRows != 200_000 || <-written != nil {
		t.Fatalf("got %s", s.Describe())
	}
}

func TestRowDoesNotAllocate(t *testing.T) {
	s := loadText(t, 1, cleanBody(), Options{})[0]
	if n := testing.AllocsPerRun(10, func() { s.Row(3) }); n != 0 {
		t.Fatalf("%v allocations", n)
	}
}
