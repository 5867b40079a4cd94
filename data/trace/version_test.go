package trace

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"gradmesh/data"
	"gradmesh/data/internal/h5"
)

func plants(t *testing.T, o data.Options) *data.Shard {
	s, err := data.Load(data.Alone, data.Request{Options: o})
	must(t, err)
	return s
}

// The stored objective is computed again from the stored model and the rows.
func TestVersion1TraceOpensWhole(t *testing.T) {
	old, err := Read("testdata/trace-v1.h5")
	must(t, err)
	task, rows := old.Tasks[0], plants(t, data.Options{Data: "testdata/plants.csv", Ignore: []string{"id"}})
	if old.Status != "max-iters" || len(old.Ranks) != 2 || len(old.Edges) != 2 || len(task.History.Weights) == 0 ||
		len(old.Checkpoint) != 2 || len(old.Checkpoint[1]["method0_x"]) != 15 || !reflect.DeepEqual(task.Model.Schema, rows.Schema) {
		t.Fatalf("read %+v", old)
	}
	weights, sum := task.Model.Weights, 0.0
	for _, w := range weights {
		sum += w * w / 2
	}
	for i := range rows.Len() {
		z := slices.Clone(weights[12:])
		index, value := rows.Row(i)
		for e, j := range index {
			for k := range z {
				z[k] += value[e] * weights[3*int(j)+k]
			}
		}
		sum += math.Log(math.Exp(z[0])+math.Exp(z[1])+math.Exp(z[2])) - z[int(rows.Label(i))]
	}
	if objective := sum / 6; !(math.Abs(objective-task.Objective) < 1e-12) {
		t.Errorf("the model's objective is %v, and the stored one %v", objective, task.Objective)
	}
	wantStored(t, save(t, old), old)
}

func TestVersion1ShardOpensWhole(t *testing.T) {
	shard := plants(t, data.Options{Data: "testdata/shard-v1.h5"})
	source := plants(t, data.Options{Data: "testdata/plants.csv", Ignore: []string{"id"}})
	shard.Schema.Format = source.Schema.Format
	if shard.Fingerprint != source.Fingerprint || !reflect.DeepEqual(shard.Schema, source.Schema) {
		t.Errorf("the shard has %+v, and its source %+v", shard.Schema, source.Schema)
	}
	if Is("testdata/shard-v1.h5") || !Is("testdata/trace-v1.h5") {
		t.Error("Is does not tell a trace from a shard")
	}
}

func TestOnlyWhatTheFirstReleaseWouldMisreadHasVersion2(t *testing.T) {
	for _, c := range []struct {
		loss, column string
		version      int64
	}{{"huber", data.KindIgnored, 1}, {"poisson", data.KindIgnored, 2}, {"squared", data.KindOffset, 2}, {"squared", data.KindWeight, 2}} {
		want := sample()
		model := &want.Tasks[0].Model
		model.Loss, model.Schema.Columns = c.loss, append(model.Schema.Columns, data.Column{Name: "e", Kind: c.column})
		path := save(t, want)
		wantStored(t, path, want)
		f, err := h5.Open(path)
		must(t, err)
		if version, err := f.IntAttr("/", "format_version"); version != c.version {
			t.Errorf("%v has version %d, error %v", c, version, err)
		}
		f.Close()
	}
}

func TestFindTask(t *testing.T) {
	several := &Trace{Tasks: []Task{{Name: "1"}, {Name: "b"}, {}}}
	for name, want := range map[string]int{"1": 0, "b": 1, "2": 2} {
		if got, err := several.FindTask(name); got != &several.Tasks[want] {
			t.Errorf("FindTask(%q) = %v, %v", name, got, err)
		}
	}
	for _, name := range []string{"", "3", "-1", "c"} {
		if _, err := several.FindTask(name); err == nil {
			t.Errorf("FindTask(%q) found a task", name)
		}
	}
}
