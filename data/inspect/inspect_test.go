package inspect

import (
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gradmesh/data"
	"gradmesh/data/trace"
)

func TestDivergedTasksStillGiveJSON(t *testing.T) {
	path := filepath.Join(t.TempDir(), "trace.h5")
	out, err := trace.Claim(path, false)
	if err != nil {
		t.Fatal(err)
	}
	tasks := []trace.Task{{Name: "a", Status: "converged"}, {Name: "b", Status: "diverged", Objective: math.Inf(1), GradNorm: math.NaN()}}
	if err := errors.Join(out.Write(&trace.Trace{Tasks: tasks, Ranks: make([]trace.Rank, 100)}), out.Close()); err != nil {
		t.Fatal(err)
	}
	all, err := ReadTrace(path, "")
	if err != nil || !strings.Contains(all.String(), "b, diverged") || !strings.Contains(all.String(), "and 40 more") {
		t.Errorf("described as %v, error %v", all, err)
	}
	one, err := ReadTrace(path, "b")
	if err != nil {
		t.Fatal(err)
	}
	text, err := json.Marshal(one.Tasks)
	if err != nil || !strings.HasPrefix(string(text), `[{"name":"b","status":"diverged","objective":null,"grad_norm":null,`) {
		t.Errorf("JSON %s, error %v", text, err)
	}
}

func TestAnUnfinishedPathIsDescribed(t *testing.T) {
	outline := &Trace{Path: outlineOfPath(&trace.Path{
		Over: "l1", Folds: 2, Penalties: []float64{4, 2}, HeldOutLoss: []float64{1, 0.5, 3, 0.5}, Status: strings.Fields("a b c d e"),
		Objective: []float64{1}, NonZeros: []int64{7}, Chosen: -1,
	})}
	text := strings.Join(strings.Fields(outline.String()), " ")
	if want := "after 5 of 6 fits l1 held-out loss standard error accuracy non-zeros status 4 2 1 - 7 e 2 0.5 0 - - -"; !strings.HasSuffix(text, want) {
		t.Errorf("described as %s", outline)
	}
	last, err := json.Marshal(outline.Path.Penalties[1])
	if err != nil || string(last) != `{"penalty":2,"held_out_loss":0.5,"standard_error":0,"held_out_accuracy":null,"objective":null,"non_zeros":null}` {
		t.Errorf("JSON %s, error %v", last, err)
	}
}

func TestTheFilesOfAllRanksAreCounted(t *testing.T) {
	folder := t.TempDir()
	for name, content := range map[string]string{"0.svm": "0.5 1:1 4:2\n", "1.svm": "-1.5 2:1\n4 3:1\n"} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	d, err := ReadData(data.Request{Options: data.Options{Data: filepath.Join(folder, "{rank}.svm")}})
	if err != nil || d.Rows != 3 || d.NonZeros != 4 || d.Target.String() != "-1.5 to 4, mean 1" {
		t.Errorf("described as %v, error %v", d, err)
	}
}
