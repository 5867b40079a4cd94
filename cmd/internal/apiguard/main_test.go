package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
)

// module has the source of each package, without its package clause.
type module map[string]string

func (m module) write(t *testing.T) string {
	t.Helper()
	dir, files := t.TempDir(), fstest.MapFS{"go.mod": {Data: []byte("module m\ngo 1.26\n")}}
	for folder, source := range m {
		files[folder+"/p.go"] = &fstest.MapFile{Data: []byte("package " + filepath.Base(folder) + "\n" + source)}
	}
	if err := os.CopyFS(dir, files); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestRemovalsAndChangesFailWhileAdditionsAndMovesPass(t *testing.T) {
	const (
		spec  = "type Spec struct{ Tol float64 }; func (Spec) Check() {}\n"
		user  = `import "m/jobs"; func Run(jobs.Spec) {}`
		alias = `import "m/internal/spec"; type Spec = spec.Spec`
	)
	plain := module{"jobs": spec, "study": user, "internal/old": "func Gone() {}"}
	moved := module{"jobs": alias, "study": user, "internal/spec": spec}
	for form, release := range map[string]module{"plain": plain, "aliased": moved} {
		record := filepath.Join(t.TempDir(), "api.zip")
		if err := run(release.write(t), record, true); err != nil {
			t.Fatal(err)
		}
		for name, c := range map[string]struct {
			present module
			want    string
		}{
			"an addition":       {module{"jobs": spec + "func New() {}", "study": user, "more": ""}, ""},
			"a move":            {moved, ""},
			"a removed package": {module{"jobs": spec}, "m/study: removed"},
			"a removed method":  {module{"jobs": "type Spec struct{ Tol float64 }", "study": user}, "Check: removed"},
			"a new parameter":   {module{"jobs": spec, "study": strings.Replace(user, "Spec", "Spec, int", 1)}, "Run: changed"},
			"a moved and changed field": {
				module{"jobs": alias, "study": user, "internal/spec": strings.Replace(spec, "float64", "int", 1)},
				"Spec.Tol: changed from float64 to int",
			},
		} {
			err := run(c.present.write(t), record, false)
			if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
				t.Errorf("%s after a %s release gives %v, want %q", name, form, err, c.want)
			}
		}
	}
}
