package main

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gradmesh/mpi/mpitest"
)

var (
	codeBlock = regexp.MustCompile("(?ms)^```(sh|python)\n(.*?)^```")
	pageLink  = regexp.MustCompile(`\]\(([^)#:]+)(#[^)]*)?\)`)
	// elsewhere matches commands that need the network, a cluster or the checkout.
	// The make targets and the submissions have tests of their own.
	elsewhere = regexp.MustCompile(`(?m)^((make|sudo|module|go|sbatch|gradmesh fetch) .*|.*(--submit|--engine slurm|go test).*)$`)
)

func pages(t *testing.T) map[string]string {
	t.Helper()
	paths, err := filepath.Glob("../../docs/*.md")
	if err != nil || len(paths) == 0 {
		t.Fatalf("no pages (%v)", err)
	}
	texts := map[string]string{}
	for _, path := range append(paths, "../../README.md") {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		texts[path] = string(text)
	}
	if readme := texts["../../README.md"]; !codeBlock.MatchString(readme) || !pageLink.MatchString(readme) {
		t.Fatal("the patterns find no commands or no links, even in the README")
	}
	return texts
}

// readersFolder has the files that a page takes for granted, small and invented,
// and the program.
func readersFolder(t *testing.T, page string) string {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 2))
	var table, packed bytes.Buffer
	for row := range 1026 {
		fmt.Fprintf(&table, "%.3f,%.3f,%d\n", random.NormFloat64()+float64(row%3), random.NormFloat64(), 1+row%3)
	}
	packer := gzip.NewWriter(&packed)
	if _, err := packer.Write(table.Bytes()); err != nil || packer.Close() != nil {
		t.Fatal("cannot compress the table")
	}
	program, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	for name, content := range map[string]string{
		"covtype.data.gz": packed.String(), "train.csv": table.String(), "new.csv": table.String(),
		"job.toml": "data = 'train.csv'\n",
		// Full reproductions and studies take minutes.
		"gradmesh": `#!/bin/sh
			[ "$1" = reproduce ] && set -- "$@" --quick
			[ "$1" = study ] && set -- "$@" --repeats 1 --max-iters 20 --history 10
			exec '` + program + `' "$@"`,
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	for _, name := range []string{"run.h5", "appg.h5", "push-pull.h5"} {
		if strings.Contains(page, name) {
			gradmesh(t, 0, "run", filepath.Join(dir, "job.toml"), "--out", filepath.Join(dir, name)).exits(t, 0)
		}
	}
	return dir
}

// pagesOfManyJobs show studies, each of which is dozens of runs.
var pagesOfManyJobs = []string{"reproductions.md", "studies.md"}

// shrunk has the quick test run smaller jobs. The soak test runs those pages as they stand.
var shrunk = strings.NewReplacer("-np 24 ", "-np 3 ", "--shards 24 ", "--shards 3 ", "--nodes 64 ", "--nodes 4 ", "covtype:20000", "covtype:1000",
	"gradmesh cv ", "gradmesh cv --path-length 5 ", "--max-iters 500\n", "--max-iters 500 --data synthetic:covtype:1000\n")

func TestTheDocumentedCommandsRun(t *testing.T) { runDocumentedCommands(t, quick) }

func TestSoakTheDocumentedCommandsRun(t *testing.T) { runDocumentedCommands(t, soak) }

func runDocumentedCommands(t *testing.T, part suitePart) {
	t.Parallel()
	hasPython := hasModules(t, "h5py", "matplotlib", "scipy")
	for path, text := range pages(t) {
		hasManyJobs, small := slices.Contains(pagesOfManyJobs, filepath.Base(path)), shrunk.Replace(text)
		switch {
		case part == quick && !hasManyJobs:
			text = small
		case part == quick || !hasManyJobs && text == small:
			continue
		}
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			dir := readersFolder(t, text)
			for _, block := range codeBlock.FindAllStringSubmatch(text, -1) {
				script := elsewhere.ReplaceAllString(strings.ReplaceAll(block[2], "\\\n", ""), "")
				cmd := mpitest.Command(t, 0, "bash", "-euc", script)
				if block[1] == "python" {
					if !hasPython {
						t.Log("a Python example needs h5py, matplotlib and SciPy; it is not run")
						continue
					}
					cmd = pythonCommand(t, block[2])
				}
				cmd.Dir = dir
				cmd.Env = append(cmd.Env, asProgram+"=1", "PATH="+dir+":"+os.Getenv("PATH"), "OMPI_MCA_rmaps_base_oversubscribe=1")
				if output, err := cmd.CombinedOutput(); err != nil {
					t.Errorf("%s\nfails with %v:\n%s", block[2], err, output)
				}
			}
		})
	}
}

func TestThePagesLinksLeadSomewhere(t *testing.T) {
	for path, text := range pages(t) {
		for _, link := range pageLink.FindAllStringSubmatch(text, -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(path), link[1])); err != nil {
				t.Errorf("%s: %v", path, err)
			}
		}
	}
}
