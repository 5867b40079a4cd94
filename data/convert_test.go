package data

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"gradmesh/data/internal/pytest"
)

type fataler interface {
	Helper()
	Fatal(...any)
}

func sourceFile(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "source")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func converted(t fataler, r Request, folder string) (pattern string) {
	t.Helper()
	c, err := Convert(r, folder, true)
	if err == nil {
		err = c.Write()
	}
	if err != nil {
		t.Fatal(err)
	}
	return c.Pattern
}

func allShards(t fataler, r Request) []*Shard {
	t.Helper()
	shards, err := LoadAll(r)
	if err != nil {
		t.Fatal(err)
	}
	return shards
}

// spelt prints every row of every shard in full.
func spelt(shards ...*Shard) (text string) {
	for _, s := range shards {
		for i := range s.Len() {
			index, value := s.Row(i)
			text += fmt.Sprintln(s.Label(i), index, value)
		}
		text += "\n"
	}
	return text
}

// wantLikeSource checks that shards train as their source does, and that each
// one's schema reads the other's file.
func wantLikeSource(t fataler, r Request, folder string) {
	t.Helper()
	source, again := allShards(t, r), r
	again.Options = Options{Data: converted(t, r, folder)}
	shards := allShards(t, again)
	want, got := *source[0].Schema, *shards[0].Schema
	if got.Format != formatLIBSVM {
		got.Format = want.Format
	}
	if spelt(shards...) != spelt(source...) || !reflect.DeepEqual(got, want) || shards[0].Fingerprint != source[0].Fingerprint {
		t.Fatal(fmt.Sprintf("shards %+v\n%ssource %+v\n%s", got, spelt(shards...), want, spelt(source...)))
	}
	if strings.HasPrefix(r.Data, syntheticPrefix) {
		return
	}
	for _, path := range []string{r.Data, again.Data} {
		bySource, err1 := LoadWith(Alone, path, Options{}, source[0].Schema)
		byShards, err2 := LoadWith(Alone, path, Options{}, shards[0].Schema)
		if err := errors.Join(err1, err2); err != nil {
			t.Fatal(err)
		}
		if spelt(bySource) != spelt(byShards) || byShards.Fingerprint != source[0].Fingerprint {
			t.Fatal(path, " reads differently under the two schemas")
		}
	}
}

const (
	mixedTable = "id,kind,size,colour\n1,été,1.5,red\n2,b,0,?\n3,b,-2,blue\n4,été,7,red\n"
	sparseRows = "1 1:0.5 9:2\n-1\n1 3:1\n-1 2:4 12:0\n"
)

func TestShardsTrainLikeTheirSource(t *testing.T) {
	for name, c := range map[string]struct {
		content string
		Options
	}{
		"text and an id": {mixedTable, Options{Label: "kind", Ignore: []string{"id"}, Partition: "sorted"}},
		"label first":    {"1,2,3\n0,4,5\n1,6,0\n0,1,1\n", Options{Label: "1", Scale: "none"}},
		"codes":          {"a,y\n07,1\n7,2\n8,3\n7,1\n", Options{Categorical: []string{"a"}}},
		"regression":     {"a,y\n1,0.5\n2,0\n3,-2.25\n", Options{}},
		"imputed":        {"a,y\n1,p\n,q\n3,q\n", Options{Missing: "impute"}},
		"sparse":         {sparseRows, Options{}},
		"from zero":      {"a 0:1\nb 2:3\nc 1:1\n", Options{Scale: "standard"}},
		"paper's set":    {"", Options{Data: "synthetic:fsppd:4"}},
	} {
		t.Run(name, func(t *testing.T) {
			if c.Data == "" {
				c.Data = sourceFile(t, c.content)
			}
			wantLikeSource(t, Request{Options: c.Options, Nodes: 3, Seed: 1}, t.TempDir())
		})
	}
}

func TestAnySparseSetSurvivesConversion(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		content := "1 1:1\n2 2:1\n"
		for range rapid.IntRange(0, 6).Draw(rt, "rows") {
			content += fmt.Sprint(rapid.IntRange(-1, 3).Draw(rt, "label"))
			for _, j := range rapid.SliceOfNDistinct(rapid.IntRange(0, 9), 0, 4, rapid.ID).Draw(rt, "indices") {
				content += fmt.Sprintf(" %d:%v", j, rapid.Float64Range(-1e9, 1e9).Draw(rt, "value"))
			}
			content += "\n"
		}
		r := Request{Options: Options{Data: sourceFile(t, content)}, Nodes: rapid.IntRange(1, 2).Draw(rt, "shards")}
		r.Target = rapid.SampledFrom([]Target{Auto, Numbers}).Draw(rt, "target")
		wantLikeSource(rt, r, t.TempDir())
	})
}

func TestShardsOfWholeNumbersAlsoRegress(t *testing.T) {
	r := Request{Options: Options{Data: sourceFile(t, "1,5\n2,7\n3,5\n")}, Nodes: 1}
	r.Data, r.Target = converted(t, r, filepath.Join(t.TempDir(), "one.h5")), Numbers
	if s := allShards(t, r)[0]; s.Label(0) != 5 || s.Label(1) != 7 {
		t.Errorf("rows:\n%s", spelt(s))
	}
}

func wantSaid(t *testing.T, err error, reason string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), reason) {
		t.Errorf("error %v, want %q", err, reason)
	}
}

func TestConvertLosesNoFile(t *testing.T) {
	r := Request{Options: Options{Data: sourceFile(t, sparseRows)}, Nodes: 2}
	pattern := converted(t, r, t.TempDir())
	_, err := Convert(r, pattern, false)
	wantSaid(t, err, "--force")
	_, err = Convert(r, "one.h5", false)
	wantSaid(t, err, "is one file, for 2 shards")
	r.Data = pattern
	_, err = Convert(r, pattern, true)
	wantSaid(t, err, "is the data itself")
}

func TestShardsMustBeTheWholeSet(t *testing.T) {
	r := Request{Options: Options{Data: sourceFile(t, mixedTable), Label: "kind"}, Nodes: 2}
	pattern := converted(t, r, t.TempDir())
	refusal := func(o Options, nodes int) error {
		o.Data = pattern
		_, err := LoadAll(Request{Options: o, Nodes: nodes})
		return err
	}
	if err := refusal(Options{Label: "2", Categorical: []string{"colour"}}, 2); err != nil {
		t.Errorf("repeating the conversion's options: %v", err)
	}
	wantSaid(t, refusal(Options{}, 1), "there are 2 shards")
	wantSaid(t, refusal(Options{Ignore: []string{"id"}}, 2), "convert again with --ignore")
	r.Seed++
	other := converted(t, r, t.TempDir())
	for _, step := range []struct{ from, reason string }{
		{pathOf(other, 1), "different conversions"},
		{pathOf(pattern, 0), "holds shard 0, not shard 1"},
		{r.Data, "only one of"},
	} {
		if err := errors.Join(os.Remove(pathOf(pattern, 1)), os.Link(step.from, pathOf(pattern, 1))); err != nil {
			t.Fatal(err)
		}
		wantSaid(t, refusal(Options{}, 2), step.reason)
	}
}

func TestEditedShardsAreRefused(t *testing.T) {
	edits := []struct{ content, python, reason string }{
		{mixedTable, `f.attrs["format_version"] = 3`, "use a newer gradmesh"},
		{mixedTable, `del f["schema/levels"]`, "/schema/levels is missing"},
		{mixedTable, `f["labels"][1] = 3`, "row 2 has the class number 3"},
		{mixedTable, `f["indptr"][1] = -1`, "/indptr gives row 1"},
		{mixedTable, `f["data"][2] = 0`, "row 1 has 0 levels for 1 text columns"},
		{sparseRows, `f["indptr"][4] = 3`, "do not match in length"},
		{sparseRows, `f["indices"][2] = 12`, "row 3 has the value 1 at index 12"},
		{sparseRows, `f["data"][0] = np.nan`, "row 1 has the value NaN"},
	}
	var script string
	var paths []string
	for i, edit := range edits {
		r := Request{Options: Options{Data: sourceFile(t, edit.content)}, Nodes: 1}
		if edit.content == mixedTable {
			r.Label = "kind"
		}
		paths = append(paths, converted(t, r, filepath.Join(t.TempDir(), "one.h5")))
		script += fmt.Sprintf("with h5py.File(sys.argv[%d], 'r+') as f:\n  %s\n", i+1, edit.python)
	}
	pytest.Run(t, script, paths...)
	for i, edit := range edits {
		_, err := LoadAll(Request{Options: Options{Data: paths[i]}, Nodes: 1})
		wantSaid(t, err, edit.reason)
	}
}
