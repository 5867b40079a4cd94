package main

import (
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/sys/cpu"
)

// The binary may land on an older CPU than the one that built it.
func TestOlderCPUsPathsCanBeForced(t *testing.T) {
	t.Parallel()
	best := optimum(t)
	for _, kernel := range []string{"portable", "avx2"} {
		t.Run(kernel, func(t *testing.T) {
			if kernel == "avx2" && (runtime.GOARCH != "amd64" || !cpu.X86.HasAVX2 || !cpu.X86.HasFMA) {
				t.Skip("this CPU has no AVX2")
			}
			forced := func(ranks int, args ...string) outcome {
				cmd := command(t, ranks, args...)
				cmd.Env = append(cmd.Env, "GRADMESH_KERNEL="+kernel)
				return start(t, cmd)().exits(t, 0)
			}
			result := forced(2, "run", "--json", "--data", smallSet).result(t)
			if !strings.HasPrefix(result.Kernel, kernel) || !(math.Abs(float64(result.Objective)-best) < 1e-8) {
				t.Errorf("the %s kernel reached %v, and the optimum is %v", result.Kernel, result.Objective, best)
			}
			if version := forced(0, "--version").stdout; !strings.Contains(version, "MPI") || !strings.Contains(version, kernel+" kernel") {
				t.Errorf("the version is %q", version)
			}
		})
	}
}

func TestEveryCommandHasAManPage(t *testing.T) {
	dir := t.TempDir()
	gradmesh(t, 0, "man", dir).exits(t, 0)
	for page, want := range map[string]string{"gradmesh.1": "gradmesh-sbatch(1)", "gradmesh-run.1": "--checkpoint-every", "gradmesh-sbatch.1": "--requeues"} {
		if text, err := os.ReadFile(filepath.Join(dir, page)); err != nil || !strings.Contains(string(text), want) {
			t.Errorf("%s lacks %s (%v)", page, want, err)
		}
	}
}
