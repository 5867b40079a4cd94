package data

import (
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"gradmesh/data/internal/number"
)

func realFile(t testing.TB, name string) string {
	dir := os.Getenv("GRADMESH_DATA")
	if dir == "" {
		t.Skip("needs real data: set GRADMESH_DATA")
	}
	return filepath.Join(dir, name)
}

func TestRealSets(t *testing.T) {
	for name, want := range map[string][3]int{
		"covtype.data.gz":     {581012, 54, 7},
		"heart_scale":         {270, 13, 2},
		"a9a":                 {32561, 123, 2},
		"dna.scale":           {2000, 180, 3},
		"dna.scale.t":         {1186, 180, 3},
		"iris.data":           {150, 4, 3},
		"winequality-red.csv": {1599, 11, 6},
		"adult.data":          {32561, 108, 2},
		"news20.bz2":          {15935, 62061, 20},
	} {
		t.Run(name, func(t *testing.T) {
			shards := loadRanks(t, 3, Request{Options: Options{Data: realFile(t, name)}})
			s := shards[0]
			if got := [3]int{s.TotalRows, s.Features(), len(s.Schema.Classes)}; got != want {
				t.Fatalf("got %v, want %v", got, want)
			}
			wantWarnings(t, s)
			counts := make([]int, want[2])
			for _, s := range shards {
				for i := range s.Len() {
					counts[int(s.Label(i))]++
				}
			}
			if name == "covtype.data.gz" && !slices.Equal(counts, []int{211840, 283301, 35754, 2747, 9493, 17367, 20510}) {
				t.Fatalf("the classes have %v rows", counts)
			}
		})
	}
}

// BenchmarkLoadCovertype loads it on two ranks, as goroutines, in three forms.
func BenchmarkLoadCovertype(b *testing.B) {
	archive := realFile(b, "covtype.data.gz")
	file, err := os.Open(archive)
	if err != nil {
		b.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	reader, err := gzip.NewReader(file)
	if err != nil {
		b.Fatal(err)
	}
	plain, err := io.ReadAll(reader)
	if err != nil {
		b.Fatal(err)
	}
	var sparse []byte
	s := loadRanks(b, 1, Request{Options: Options{Data: archive, Scale: "none"}})[0]
	for i := range s.Len() {
		sparse = append(sparse, number.Format(s.Label(i))...)
		index, value := s.Row(i)
		for k, j := range index {
			sparse = append(sparse, " "+strconv.Itoa(int(j)+1)+":"+number.Format(value[k])...)
		}
		sparse = append(sparse, '\n')
	}
	for name, path := range map[string]string{"gzip": archive, "csv": saveText(b, string(plain)), "libsvm": saveText(b, string(sparse))} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				loadRanks(b, 2, Request{Options: Options{Data: path}})
			}
		})
	}
}
