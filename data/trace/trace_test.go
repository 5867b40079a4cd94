package trace

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"gradmesh/data"
	"gradmesh/data/internal/pytest"
)

// sample sets every field, so that a round trip notices one that is not stored.
func sample() *Trace {
	return &Trace{
		Spec: "method = \"appg\"\n", Result: "{}", Warnings: []string{"a doubt"}, Status: "running", Method: "appg", Engine: "mpi", Timing: "real",
		Version: "v1", MPI: "Open MPI", Kernel: "avx2", Hosts: []string{"a", "b"}, SlurmJob: "17",
		LoadSeconds: 0.5, SolveSeconds: 1.5,
		Edges: [][2]int{{0, 1}, {1, 0}},
		Ranks: []Rank{{1, 2, 3, 4, 1 << 60, 6, 7, 8, 9, 0.5, 13, 10, 11, 12}, {Rows: 5}},
		Tasks: []Task{{
			Name: "first", Status: "max-time", Fingerprint: "abc", Rows: 6, Objective: 0.25, GradNorm: 1e-3, Given: "step",
			Model: Model{Loss: "softmax", Intercept: true, Outputs: 2, Weights: []float64{1, 2, 3, 4, 5, 6}, Schema: &data.Schema{
				Format: "csv", Label: "espèce", Classes: []string{"", "日本 \"x\"\n"}, Names: []string{"a/b", "c=d"},
				Center: []float64{1, 0}, Scale: []float64{2, 1}, Scaling: "standard",
				Columns: []data.Column{{Name: "a/b", Kind: data.KindNumber, Fill: 1}, {Name: "c", Kind: data.KindText, Levels: 1}},
				Levels:  []string{"d"}, Naming: "header", Missing: "impute", IndexBase: 1, Counts: true,
			}},
			History: History{
				Time: []float64{0, 1}, Iteration: []float64{0, 9}, Objective: []float64{1, 0.25},
				Consensus: []float64{0, 0.1}, Bytes: []float64{0, 80}, Weights: [][]float64{{0, 0, 0, 0, 0, 0}, {1, 2, 3, 4, 5, 6}},
				Checks: []Check{{Iteration: 4, Objective: 0.5, Step: 0.8, Damping: 0.125, Momentum: 0.3, Restarted: 1}},
			},
		}},
		Checkpoint: []map[string][]float64{{"x": {1, 2}, "dual_1": {3}}, {"x": {4, 5, 6}}},
		Path:       samplePath(),
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func save(t testing.TB, trace *Trace) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "trace.h5")
	out, err := Claim(path, false)
	must(t, err)
	must(t, out.Write(trace))
	must(t, out.Close())
	return path
}

func wantStored(t testing.TB, path string, want *Trace) {
	t.Helper()
	got, err := Read(path)
	must(t, err)
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("read %+v\nwant %+v", got, want)
	}
}

func TestSampleSetsEveryField(t *testing.T) {
	s := sample()
	task := s.Tasks[0]
	for _, part := range []any{*s, s.Ranks[0], task, task.Model, *task.Model.Schema, task.History, task.History.Checks[0], *s.Path} {
		for field, value := range reflect.ValueOf(part).Fields() {
			if value.IsZero() {
				t.Errorf("sample leaves %T.%s unset", part, field.Name)
			}
		}
	}
}

func TestRoundTrip(t *testing.T) {
	for name, change := range map[string]func(*Trace){
		"as it is":      func(*Trace) {},
		"long spec":     func(s *Trace) { s.Spec = strings.Repeat("é = 1\n", 100_000) },
		"own objective": func(s *Trace) { s.Path, s.Tasks[0].Model = nil, Model{Weights: []float64{1, 2, 3}} },
		"bare":          func(s *Trace) { *s = Trace{Tasks: []Task{{}}} },
		"stateless":     func(s *Trace) { s.Checkpoint = []map[string][]float64{{}, {}} },
		"twelve tasks": func(s *Trace) {
			s.Path = nil
			for i := range 11 {
				task := sample().Tasks[0]
				task.Name = fmt.Sprint("a/b ", i)
				s.Tasks = append(s.Tasks, task)
			}
		},
		"wide": func(s *Trace) {
			schema := &data.Schema{}
			for j := range 62_061 {
				schema.Names = append(schema.Names, fmt.Sprint("word ", j))
				schema.Center, schema.Scale = append(schema.Center, 0), append(schema.Scale, 1)
			}
			s.Path, s.Tasks[0].Model = nil, Model{Loss: "squared", Outputs: 1, Schema: schema, Weights: schema.Scale}
		},
	} {
		t.Run(name, func(t *testing.T) {
			want := sample()
			change(want)
			wantStored(t, save(t, want), want)
		})
	}
}

// Random streams are saved as the bits of floats, so even a NaN must survive.
func TestCheckpointKeepsEveryBit(t *testing.T) {
	bits := rapid.OneOf(rapid.Uint64(), rapid.Uint64Min(0xfff0000000000001))
	state := rapid.MapOfN(rapid.StringMatching(`[a-c_0-1]{1,2}`), rapid.SliceOfN(rapid.Map(bits, math.Float64frombits), 0, 5), 0, 4)
	rapid.Check(t, func(rt *rapid.T) {
		want := &Trace{Tasks: []Task{{}}, Checkpoint: rapid.SliceOfN(state, 1, 5).Draw(rt, "nodes")}
		want.Ranks = make([]Rank, len(want.Checkpoint))
		image, err := encode(want)
		must(t, err)
		path := filepath.Join(t.TempDir(), "trace.h5")
		must(t, os.WriteFile(path, image, 0o600))
		got, err := Read(path)
		must(t, err)
		if !reflect.DeepEqual(bitsOf(got), bitsOf(want)) {
			rt.Fatalf("read %v", got.Checkpoint)
		}
	})
}

func bitsOf(t *Trace) map[string][]uint64 {
	all := map[string][]uint64{}
	for node, state := range t.Checkpoint {
		for name, vector := range state {
			bits := []uint64{}
			for _, v := range vector {
				bits = append(bits, math.Float64bits(v))
			}
			all[fmt.Sprint(node, " ", name)] = bits
		}
	}
	return all
}

func TestH5pyReadsIt(t *testing.T) {
	pytest.Run(t, `
f = h5py.File(sys.argv[1])
assert f.attrs["format_version"] == 1 and f.attrs["spec"] == 'method = "appg"\n' and f.attrs["host"] == "a"
assert f["model/weights"][:].tolist() == [[1, 2], [3, 4], [5, 6]]
assert f["model/classes"].asstr()[:].tolist() == ["", '日本 "x"\n']
assert f["model"].attrs["label"] == "espèce" and f["model/scale"][0] == 2
assert f["history/objective"][:].tolist() == [1, 0.25]
assert f["history/checks/damping"][:].tolist() == [0.125] and f["history/checks/restarted"][0] == 1
assert f["ranks/bytes"][0] == 2**60
assert f["checkpoint/values/x"][:].tolist() == [1, 2, 4, 5, 6]
assert f["checkpoint/lengths/x"][:].tolist() == [[0, 2], [1, 3]]
`, save(t, sample()))
}

func TestATraceAnnotatedWithH5pyStillReads(t *testing.T) {
	path := save(t, sample())
	pytest.Run(t, `
with h5py.File(sys.argv[1], "r+") as f:
    f.attrs["comment"] = "the run in figure 2"
`, path)
	wantStored(t, path, sample())
}

func wantRefused(t *testing.T, path, reason string) {
	t.Helper()
	_, err := Read(path)
	if err == nil || !strings.Contains(err.Error(), reason) || strings.Count(err.Error(), path) != 1 {
		t.Errorf("error %v, want one that names the file once and says %q", err, reason)
	}
}

func TestReadRefusesEditedFiles(t *testing.T) {
	edits := []struct{ python, reason string }{
		{`f.attrs["format_version"] = 3`, "use a newer gradmesh"},
		{`del f.attrs["format"]`, "not a gradmesh trace"},
		{`f.attrs["status"] = 3`, "attribute status"},
		{`f.attrs["load_seconds"] = np.arange(1000.)`, "attribute load_seconds"},
		{`f.attrs["tasks"] = 2**40`, "/tasks/0/model"},
		{`del f["history/time"]`, "/history/time is missing"},
		{`put("history/time", [1.])`, "differ in length"},
		{`put("history/time", ["a", "b"])`, "does not hold numbers"},
		{`put("history/time", 1.)`, "single value"},
		{`put("ranks/wait", [1.])`, "/ranks/wait has 1 entries"},
		{`put("model/weights", np.ones((2, 3)))`, "/model/weights has the shape"},
		{`put("model/weights", np.ones((2, 2)))`, "4 weights are not 3 × 2"},
		{`put("model/scale", [1., 0.])`, "the scale 0"},
		{`put("model/classes", ["a"])`, "2 outputs for 1 classes"},
		{`put("model/columns/levels", [0, 0])`, "do not add up"},
		{`put("path/ends", [1, 4])`, "/path: ends, index and value do not match"},
		{`put("graph/edges", [[0, 2]])`, "leaves the 2 nodes"},
		{`put("checkpoint/lengths/x", [[0, 2], [1, 4]])`, "lengths of x"},
		{`del f["checkpoint/values/x"]`, "/checkpoint/values/x is missing"},
		{`f["checkpoint"].attrs["nodes"] = 2**40`, "the checkpoint has"},
		{`del f["hosts"]; f.create_dataset("hosts", (2**40,), "S1", chunks=(8,))`, "far more than the file holds"},
	}
	script := "def put(name, value):\n  del f[name]\n  f[name] = value\n"
	var paths []string
	for i, edit := range edits {
		paths = append(paths, save(t, sample()))
		script += fmt.Sprintf("with h5py.File(sys.argv[%d], 'r+') as f:\n  %s\n", i+1, edit.python)
	}
	pytest.Run(t, script, paths...)
	for i, edit := range edits {
		wantRefused(t, paths[i], edit.reason)
	}
	if !Is(paths[0]) || Is(paths[1]) {
		t.Error("Is must accept a newer trace and refuse other HDF5 files")
	}
}

func TestReadRefusesBrokenFiles(t *testing.T) {
	path := save(t, sample())
	whole, err := os.ReadFile(path)
	must(t, err)
	for size := 8; size < len(whole)-16; size += 499 {
		must(t, os.WriteFile(path, whole[:size], 0o600))
		wantRefused(t, path, "truncated")
	}
	for at := 8; at < len(whole)-16; at += 101 {
		whole[at] ^= 0x40
		must(t, os.WriteFile(path, whole, 0o600))
		wantRefused(t, path, "damaged")
		whole[at] ^= 0x40
	}
	for _, content := range []string{"", "a,b\n1,2\n"} {
		must(t, os.WriteFile(path, []byte(content), 0o600))
		wantRefused(t, path, "not an HDF5 file")
	}
	wantRefused(t, t.TempDir(), "not an HDF5 file")
	if _, err := Read(path + ".absent"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("absent file: %v", err)
	}
}

func BenchmarkWrite(b *testing.B) {
	for _, nodes := range []int{24, 4096} {
		b.Run(fmt.Sprint(nodes, " nodes"), func(b *testing.B) {
			t := sample()
			state := map[string][]float64{}
			for i := range 15 {
				state[fmt.Sprint("v", i)] = make([]float64, 385)
			}
			t.Ranks, t.Checkpoint = make([]Rank, nodes), nil
			for range nodes {
				t.Checkpoint = append(t.Checkpoint, state)
			}
			out, err := Claim(filepath.Join(b.TempDir(), "trace.h5"), false)
			must(b, err)
			for b.Loop() {
				must(b, out.Write(t))
			}
			must(b, out.Close())
		})
	}
}
