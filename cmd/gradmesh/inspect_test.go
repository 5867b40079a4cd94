package main

import (
	"encoding/csv"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"

	"gradmesh/data/inspect"
)

func TestInspectData(t *testing.T) {
	file := writeFile(t, "plants.csv", "height,soil,plant\n0,sand,grass\n2,\"cl\x1bay\",grass\n7,sand,tree\n")
	var d inspect.Data
	gradmesh(t, 0, "inspect", file, "--json").decode(t, &d)
	if d.Rows != 3 || d.Features != 3 || d.NonZeros != 5 || d.Classes[0] != (inspect.Class{Name: "grass", Rows: 2}) ||
		*d.Columns[0].Range != (inspect.Range{Min: 0, Mean: 3, Max: 7}) || len(d.Columns[1].Levels) != 2 {
		t.Errorf("described as %+v", d)
	}
	text := gradmesh(t, 0, "inspect", file).exits(t, 0).stdout
	if !strings.Contains(text, "0 to 7, mean 3") || strings.Contains(text, "\x1b") {
		t.Errorf("described as %q", text)
	}
	gradmesh(t, 0, "inspect", file+".absent").exits(t, exitBadInput).says(t, ".absent")
	gradmesh(t, 0, "inspect", file, "--coefficients").exits(t, exitBadInput).says(t, "cannot read the trace")
}

func TestInspectTrace(t *testing.T) {
	// y = 2.5 a − 0.01 b + 7
	model := fitted(t, writeFile(t, "line.csv", "a,b,y\n1,100,8.5\n2,300,9\n5,200,17.5\n3,0,14.5\n"), "--l2", "0", "--tol", "1e-10")
	var outline inspect.Trace
	gradmesh(t, 0, "inspect", model, "--json").decode(t, &outline)
	if task := outline.Tasks[0]; outline.Status != "converged" || outline.Ranks != 1 || task.Loss != "squared" || task.Features != 2 {
		t.Errorf("described as %+v", outline)
	}
	records, err := csv.NewReader(strings.NewReader(gradmesh(t, 0, "inspect", model, "--coefficients").exits(t, 0).stdout)).ReadAll()
	if err != nil || len(records) != 4 {
		t.Fatalf("coefficients %v, error %v", records, err)
	}
	for i, want := range []float64{2.5, -0.01, 7} {
		if got, _ := strconv.ParseFloat(records[i+1][1], 64); !(math.Abs(got-want) <= 1e-6) {
			t.Errorf("%v, want %v", records[i+1], want)
		}
	}
	gradmesh(t, 0, "inspect", model, "--label", "y").exits(t, exitBadInput).says(t, "no use with a trace")
	gradmesh(t, 0, "run", "--data", model).exits(t, exitBadInput).says(t, "trace, not data")
	if err := os.Truncate(model, 3000); err != nil {
		t.Fatal(err)
	}
	if said := gradmesh(t, 0, "inspect", model).exits(t, exitBadInput).says(t, "truncated").stderr; strings.Count(said, "\n") != 1 {
		t.Errorf("more than one line:\n%s", said)
	}
}
