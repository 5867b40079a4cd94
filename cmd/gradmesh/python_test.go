package main

import (
	"os/exec"
	"testing"

	"gradmesh/mpi/mpitest"
)

// python is the system's own, to which its packages belong.
const python = "/usr/bin/python3"

func pythonCommand(t testing.TB, script string, args ...string) *exec.Cmd {
	cmd := mpitest.Command(t, 0, python, append([]string{"-c", script}, args...)...)
	// On such small matrices, more threads would only spin.
	cmd.Env = append(cmd.Env, "OPENBLAS_NUM_THREADS=1", "OMP_NUM_THREADS=1")
	return cmd
}

// hasModules does not import them, which would take a second.
func hasModules(t testing.TB, names ...string) bool {
	const script = "import sys, importlib.util; sys.exit(not all(map(importlib.util.find_spec, sys.argv[1:])))"
	return pythonCommand(t, script, names...).Run() == nil
}

func needScikitLearn(t testing.TB) {
	t.Helper()
	if !hasModules(t, "sklearn") {
		t.Skip("needs scikit-learn for " + python)
	}
}
