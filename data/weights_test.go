package data

import (
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"pgregory.net/rapid"

	"gradmesh/data/internal/pytest"
)

// weightedRows is denseRows, with each row's weight and offset behind its label.
func weightedRows(t reporter, shards ...*Shard) (all [][]float64) {
	for _, s := range shards {
		for i, row := range denseRows(t, s) {
			all = append(all, append(row, s.Weight(i), s.Offset(i)))
		}
	}
	return all
}

func sortedRows(all [][]float64) [][]float64 {
	return slices.SortedFunc(slices.Values(all), slices.Compare)
}

func TestWeightsAndOffsetsStayWithTheirRows(t *testing.T) {
	path := filepath.Join(t.TempDir(), "set")
	cell := rapid.OneOf(rapid.Just(0.0), rapid.Just(1.0), rapid.Float64Range(1e-9, 1e9))
	rapid.Check(t, func(t *rapid.T) {
		// The columns are two features, the label, the weight and the offset, in any order.
		want := append(rapid.SliceOfN(rapid.SliceOfN(cell, 5, 5), 5, 30).Draw(t, "rows"), []float64{1, 2, 3, 4, -5})
		place := rapid.Permutation([]int{0, 1, 2, 3, 4}).Draw(t, "places")
		slices.Sort(place[:2])
		var table [][]float64
		for i, row := range want {
			table = append(table, make([]float64, 5))
			for c, value := range row {
				table[i][place[c]] = value
			}
		}
		o := Options{Data: saveAs(t, path, asCSV(table)), Header: "no", Scale: "none"}
		o.Label, o.Weight, o.Offset = fmt.Sprint(place[2]+1), fmt.Sprint(place[3]+1), fmt.Sprint(place[4]+1)
		o.Partition = rapid.SampledFrom([]string{"shuffled", "sorted", "contiguous"}).Draw(t, "partition")
		ranks := rapid.IntRange(1, 4).Draw(t, "ranks")
		shards := loadRanks(t, ranks, Request{Options: o, Target: Numbers})
		wantRows(t, sortedRows(weightedRows(t, shards...)), sortedRows(want))
		held, err := onRanks(t, ranks, func(g Group) (*Shard, error) { return LoadWith(g, path, o, shards[0].Schema) })
		if err != nil {
			t.Fatal(err)
		}
		wantRows(t, weightedRows(t, held...), want)
	})
}

const weightedTable = "a,w,b,y,t\n1,2,0,0,-1\n0,0,5,3,0\n4,0.5,6,1,7\n"

var weightedWant = [][]float64{{1, 0, 0, 2, -1}, {0, 5, 3, 0, 0}, {4, 6, 1, 0.5, 7}}

func TestWeightsInEveryFormat(t *testing.T) {
	t.Chdir(t.TempDir())
	const arff = "@relation r\n@attribute a real\n@attribute w real\n@attribute b real\n@attribute y real\n@attribute t real\n@data\n"
	saveFiles(t, map[string]string{
		"csv": weightedTable, "arff": arff + "{0 1,1 2,4 -1}\n{2 5,3 3}\n4,0.5,6,1,7\n",
		"features": "a,w,b,t\n1,2,0,-1\n9,9,9,9\n0,0,5,0\n4,0.5,6,7\n", "labels": "y\n0\nNA\n3\n1\n",
		"parts/w=2/0": "a,b,y,t\n1,0,0,-1\n", "parts/w=0/0": "a,b,y,t\n0,5,3,0\n", "parts/w=0.5/0": "a,b,y,t\n4,6,1,7\n",
	})
	type record struct{ A, W, B, Y, T float64 }
	if err := parquet.WriteFile("parquet", []record{{1, 2, 0, 0, -1}, {0, 0, 5, 3, 0}, {4, 0.5, 6, 1, 7}}); err != nil {
		t.Fatal(err)
	}
	fingerprints := map[string]bool{}
	check := func(o Options) {
		t.Helper()
		o.Scale = "none"
		r := Request{Options: o, Target: Numbers, Nodes: 2}
		direct, stored := loadRanks(t, 2, r), r
		stored.Options = Options{Data: converted(t, r, t.TempDir())}
		for _, shards := range [][]*Shard{direct, loadRanks(t, 2, stored)} {
			wantRows(t, sortedRows(weightedRows(t, shards...)), sortedRows(weightedWant))
			fingerprints[shards[0].Fingerprint] = true
		}
		held, err := LoadWith(Alone, stored.Data, Options{}, direct[0].Schema)
		if err != nil {
			t.Fatal(err)
		}
		wantRows(t, sortedRows(weightedRows(t, held)), sortedRows(weightedWant))
	}
	for _, o := range []Options{{Data: "csv"}, {Data: "arff"}, {Data: "parquet"}, {Data: "parts", Label: "y"}, {Data: "features", Labels: "labels", Missing: "drop"}} {
		o.Weight, o.Offset = "w", "t"
		check(o)
	}
	pytest.Run(t, `
import scipy.sparse
table = np.loadtxt("csv", delimiter=",", skiprows=1)
np.save("table.npy", table)
scipy.sparse.save_npz("sparse.npz", scipy.sparse.csr_matrix(table))
`)
	for _, name := range []string{"table.npy", "sparse.npz"} {
		check(Options{Data: name, Label: "4", Weight: "2", Offset: "5"})
	}
	if len(fingerprints) != 1 {
		t.Errorf("one set has the fingerprints %v", fingerprints)
	}
}

func TestOnlyShardsWithWeightsNeedANewerProgram(t *testing.T) {
	path := saveText(t, "soil,w,y\nclay,2,a\nsand,3,b\nclay,0,b\n")
	r := Request{Options: Options{Data: path, Weight: "w"}, Nodes: 1}
	weighted := converted(t, r, filepath.Join(t.TempDir(), "weighted.h5"))
	wantRows(t, weightedRows(t, loadRanks(t, 1, Request{Options: Options{Data: weighted, Weight: "w"}})...), weightedRows(t, loadRanks(t, 1, r)...))
	r.Weight = ""
	plain := converted(t, r, filepath.Join(t.TempDir(), "plain.h5"))
	_, err := tryRanks(t, 1, Request{Options: Options{Data: plain, Weight: "w"}})
	wantRefusal(t, err, `convert again with --weight "w"`)
	pytest.Run(t, `
assert [h5py.File(path).attrs["format_version"] for path in sys.argv[1:]] == [1, 2]
with h5py.File(sys.argv[2], "r+") as f:
    f["weights"][1] = -3
`, plain, weighted)
	_, err = tryRanks(t, 1, Request{Options: Options{Data: weighted}})
	wantRefusal(t, err, `row 2, column 2 ("w"): the weight "-3" is negative`)
}

func TestWeightsAreNeitherScaledNorFeatures(t *testing.T) {
	weighted := loadText(t, 2, weightedTable, Options{Weight: "w", Offset: "t"})
	plain := loadText(t, 2, weightedTable, Options{Ignore: []string{"w", "t"}})
	wantRows(t, denseRows(t, weighted...), denseRows(t, plain...))
	if s := weighted[0]; s.Weight(0) != 2 || s.Offset(0) != -1 || !s.Schema.HasOffset() || !reflect.DeepEqual(s.Schema.Names, []string{"a", "b"}) {
		t.Errorf("the first row has the weight %v and the offset %v, under %+v", s.Weight(0), s.Offset(0), s.Schema)
	}
	swapped := loadText(t, 2, strings.NewReplacer(",2,0,0", ",0,0,0", "0,0,5", "0,2,5").Replace(weightedTable), Options{Weight: "w", Offset: "t"})
	if print := weighted[0].Fingerprint; print == plain[0].Fingerprint || print == swapped[0].Fingerprint {
		t.Error("the fingerprint is blind to the weights")
	}
}

func TestHeldOutWeightsAreOptionalAndOffsetsAreNot(t *testing.T) {
	schema := loadRanks(t, 1, Request{Options: Options{Data: saveText(t, weightedTable), Weight: "w", Offset: "t", Scale: "none"}, Target: Numbers, Counts: true})[0].Schema
	for text, want := range map[string][]float64{
		"t,y,b,w,a\n5,3,2,4,1\n": {1, 2, 3, 4, 5},
		"a,b,t,y\n1,2,5,3\n":     {1, 2, 3, 1, 5},
		"a,w,b,y,t\n1,,2,3,5\n":  {1, 2, 3, 1, 5},
		"a,w,b,t\n1,-4,2,5\n":    {1, 2, 0, 1, 5},
		"a,b,y,n,t\n1,2,3,4,5\n": {1, 2, 3, 4, 5},
		"1,4,2,3,5\n1,4,2,3,5\n": {1, 2, 3, 4, 5},
		"1,2,5\n1,2,5\n":         {1, 2, 0, 1, 5},
	} {
		held, err := LoadWith(Alone, saveText(t, text), Options{Weight: "n"}, schema)
		if err != nil {
			t.Fatalf("%q: %v", text, err)
		}
		wantRows(t, weightedRows(t, held)[:1], [][]float64{want})
	}
	for text, want := range map[string]string{
		"a,b,y\n1,2,3\n":          `lacks columns that the model needs: "t"`,
		"3 1:1 2:2\n":             `the model needs the offset "t", but the file is LIBSVM`,
		"a,w,b,y,t\n1,0,2,3,5\n":  "every row has the weight 0",
		"a,w,b,y,t\n1,1,2,-3,5\n": `line 2, column 4 ("y"): the label "-3" is negative`,
	} {
		_, err := LoadWith(Alone, saveText(t, text), Options{}, schema)
		wantRefusal(t, err, want)
	}
}

func TestBadWeightsAndCountsAreRefused(t *testing.T) {
	const head = "a,w,y\n1,1,0\n2,1,1\n"
	weight := Options{Weight: "w"}
	for _, c := range []struct {
		text string
		Request
		want string
	}{
		{head + "3,-0.5,1\n", Request{Options: weight}, `set, line 4, column 2 ("w"): the weight "-0.5" is negative`},
		{head + "3,,1\n", Request{Options: weight}, `line 4, column 2 ("w"): a weight or offset is missing`},
		{head + "3,NaN,1\n", Request{Options: Options{Offset: "w", Missing: "impute"}}, "is never imputed"},
		{head + "3,inf,1\n", Request{Options: weight}, `line 4, column 2 ("w"): "inf" is not a finite number`},
		{head + "3,heavy,1\n", Request{Options: weight}, `"heavy" is not a number`},
		{head + "3,1e200,1\n", Request{Options: weight}, "the largest weight is 1e+200"},
		{"a,w,y\n1,0,0\n2,0,1\n", Request{Options: weight}, "every row has the weight 0"},
		{"a,w,y\n1,0,0\n2,1,1\n", Request{Options: weight}, `one class only: every row of "0" has the weight 0`},
		{head, Request{Options: Options{Weight: "y", Label: "y"}}, `--weight names the label, "y"`},
		{head, Request{Options: Options{Weight: "w", Offset: "2"}}, `--offset and --weight both name the column "w"`},
		{head, Request{Options: Options{Weight: "w", Ignore: []string{"w"}}}, "--weight and --ignore both"},
		{head, Request{Options: Options{Offset: "v"}}, `--offset is "v", but the columns are`},
		{"1 1:2\n0 2:1\n", Request{Options: Options{Weight: "1"}}, "but the file is LIBSVM"},
		{head + "3,1,-1\n", Request{Target: Numbers, Counts: true}, `line 4, column 3 ("y"): the label "-1" is negative`},
		{"1 1:2\n-1 2:1\n", Request{Target: Numbers, Counts: true}, `line 2`},
		{head, Request{Target: Numbers, ClassWeight: []string{"balanced"}}, "--class-weight needs classes"},
		{head, Request{ClassWeight: []string{"even"}}, `has "even"; it takes balanced`},
		{head, Request{ClassWeight: []string{"0=1", "2"}}, `has "2"; it takes balanced`},
		{head, Request{ClassWeight: []string{"0=-1"}}, "finite and not negative"},
		{head, Request{ClassWeight: []string{"2=1"}}, `names "2", but the classes are "0", "1"`},
		{head, Request{ClassWeight: []string{"1=1", "1.0=2"}}, `the class "1" twice`},
		{head, Request{ClassWeight: []string{"3"}}, "a number for each of the 2 classes"},
	} {
		c.Data = saveText(t, c.text)
		_, err := tryRanks(t, 2, c.Request)
		wantRefusal(t, err, c.want)
	}
}

func TestClassWeightsMultiplyTheColumn(t *testing.T) {
	o := Options{Data: saveText(t, "a,w,y\n1,1,ash\n2,2,ash\n3,3,ash\n4,4,ash\n5,5,elm\n6,6,yew\n"), Partition: "contiguous"}
	for _, c := range []struct {
		column, classes string
		want            []float64
	}{
		{"", "balanced", []float64{0.5, 0.5, 0.5, 0.5, 2, 2}},
		{"w", "balanced", []float64{0.5, 1, 1.5, 2, 10, 12}},
		{"w", "yew=0,elm = 3", []float64{1, 2, 3, 4, 15, 0}},
		{"", "3,2,1", []float64{3, 3, 3, 3, 2, 1}},
	} {
		o.Weight = c.column
		var got []float64
		for _, row := range weightedRows(t, loadRanks(t, 3, Request{Options: o, ClassWeight: strings.Split(c.classes, ",")})...) {
			got = append(got, row[len(row)-2])
		}
		wantRows(t, [][]float64{got}, [][]float64{c.want})
	}
}
