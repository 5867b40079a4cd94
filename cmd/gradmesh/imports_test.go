package main

import (
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// layers has the packages from the top down. One that is not listed stands with its parent.
var layers = [][]string{
	{"cmd"},
	{"jobs/study", "jobs/examples"},
	{"jobs/report"},
	{"jobs"},
	{"jobs/internal"},
	{"jobs/internal/control", "jobs/internal/oracle/oracletest"},
	{"jobs/internal/curvature"},
	{"jobs/internal/oracle"},
	{"jobs/method", "jobs/sim", "mpi", "data"},
	{"jobs/internal/wide", "jobs/internal/lasso", "slurm"},
	{"jobs/internal/linalg", "jobs/internal/linesearch"},
	{"kernels", "mpi/topology", "jobs/internal/splitmix", "jobs/internal/collective"},
	{"kernels/hugepage"},
}

func layerOf(folder string) (name string, depth int) {
	for name = folder; name != "."; name = filepath.Dir(name) {
		if depth := slices.IndexFunc(layers, func(layer []string) bool { return slices.Contains(layer, name) }); depth >= 0 {
			return name, depth
		}
	}
	return "", -1
}

func TestImportsRunOneWay(t *testing.T) {
	err := filepath.WalkDir("../..", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".go" || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		from, depth := layerOf(filepath.Dir(strings.TrimPrefix(path, "../../")))
		for _, spec := range file.Imports {
			imported := strings.Trim(spec.Path.Value, `"`)
			if folder, ours := strings.CutPrefix(imported, "gradmesh/"); ours {
				if to, below := layerOf(folder); to != from && below <= depth || depth < 0 {
					t.Errorf("%s imports %s", path, imported)
				}
			} else if strings.HasSuffix(imported, "/gompi") && from != "mpi" {
				t.Errorf("%s calls MPI", path)
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}
