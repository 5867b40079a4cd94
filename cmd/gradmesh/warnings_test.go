package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAWarningIsShownEverywhere(t *testing.T) {
	t.Parallel()
	dir, out := t.TempDir(), newOut(t)
	for _, name := range []string{"0.csv", "1.csv", "2.csv"} {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte("x,y\n1,a\n2,b\n3,a\n"), 0o600))
	}
	run := gradmesh(t, 2, "run", "--data", "other.csv", "--data", filepath.Join(dir, "{rank}.csv"), "--out", out, "--quiet", "--json").exits(t, 0)
	page := filepath.Join(dir, "report.html")
	gradmesh(t, 0, "report", out, "--out", page).exits(t, 0)
	for _, want := range []string{"other.csv is not", "2.csv exists but is not read"} {
		run.says(t, want)
		for place, text := range map[string]string{
			"the JSON": strings.Join(run.result(t).Warnings, "\n"), "the trace": strings.Join(readTrace(t, out).Warnings, "\n"),
			"inspect": gradmesh(t, 0, "inspect", out).stdout, "the report": textOf(t, page),
		} {
			if !strings.Contains(text, want) {
				t.Errorf("%s does not say %q", place, want)
			}
		}
	}
}
