package main

import (
	"fmt"
	"math"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sys/cpu"

	"gradmesh/jobs/method"
)

// simulationVariants are recorded beside each method with its defaults.
var simulationVariants = []string{
	"--method appg --precondition none",
	"--method appg --precondition none --step 0.1 --topology ring --slow 1:50us --spread 0.3 --reorder 1e-5",
	"--method appg --precondition none two-tasks.toml",
	"--method appg two-tasks.toml",
	"--method appg --data plots.csv --label soil",
	"--method push-pull --precondition none --pace 1ms",
	"--method push-pull --precondition none --sequential two-tasks.toml",
	"--method lbfgs --data plots.csv --label soil --max-iters 6",
	"--method pusd --p 0.5 --batch 8 --box -0.2:0.2 --output last",
	"--method pusd two-tasks.toml",
	"--method pusd-lc --p 0.3 --ball 1 --schedule sqrt --topology cycle",
	"--method fsppd --edges 2 --coordinates 20 --local-updates",
	"--method choco-sgd --compressor top-k --coordinates 30 --one-sender",
	"--method dimix --compressor quantize --bits 4",
	"--method swarm-sgd --local-steps 3 --bits 6 --seed 7",
}

// superseded are the recorded runs that are meant to go another way today. The
// tests of the methods' promises cover them. A new record empties this list.
var superseded = []string{
	// The preconditioner is damped less, and factored in another order.
	"--method appg", "--method appg two-tasks.toml", "--method appg --data plots.csv --label soil", "--method push-pull",
	// These have busy links, whose shares now stay with the sender.
	"--method appg --precondition none two-tasks.toml",
	"--method appg --precondition none --step 0.1 --topology ring --slow 1:50us --spread 0.3 --reorder 1e-5",
}

// simulatedNumbers is what a small simulation gives, with all digits.
func simulatedNumbers(t *testing.T, flags string) string {
	t.Helper()
	args := strings.Fields("simulate --json --nodes 5 --tol 0 --max-iters 25 --partition sorted " + flags)
	if !strings.Contains(flags, "--data") && !strings.Contains(flags, ".toml") {
		args = append(args, "--data", "synthetic:covtype:300")
	}
	cmd := releaseCommand(t, 0, args...)
	// Every x86-64 CPU can run these kernels, whichever it would choose.
	cmd.Dir, cmd.Env = releaseRecords, append(cmd.Env, "GRADMESH_KERNEL=portable", "OPENBLAS_CORETYPE=Prescott")
	r := start(t, cmd)().exits(t, 0).result(t)
	return fmt.Sprint("objective ", r.Objective, " gradient ", r.GradNorm, " iterations ", r.Iterations, " bytes ", r.BytesSent, " seconds ", r.SolveSeconds)
}

func TestReleaseSimulationsAreRepeatedBitForBit(t *testing.T) {
	// math.Exp uses FMA if the CPU has it, and the compiler fuses products from v3 on.
	build, _ := debug.ReadBuildInfo()
	if runtime.GOARCH != "amd64" || !cpu.X86.HasFMA || !slices.Contains(build.Settings, debug.BuildSetting{Key: "GOAMD64", Value: "v1"}) {
		t.Skip("the record is for amd64 with FMA, and GOAMD64=v1")
	}
	t.Parallel()
	const library = "OpenBLAS"
	path := filepath.Join(releaseRecords, "simulations.txt")
	if recording() {
		numbers, runs := record{library: openBLASVersion(t)}, slices.Clone(simulationVariants)
		for _, d := range method.All() {
			runs = append(runs, "--method "+d.Name)
		}
		for _, flags := range runs {
			numbers[flags] = simulatedNumbers(t, flags)
		}
		numbers.write(t, path)
	}
	released := readRecord(t, path)
	sameLibrary := released[library] == openBLASVersion(t)
	delete(released, library)
	for flags, want := range released {
		if slices.Contains(superseded, flags) {
			continue
		}
		// The release put no price on packing, its appg summed y before the gradient, and its lbfgs had no preconditioner.
		asReleased := flags + " --packing 0"
		if strings.Contains(flags, "appg") {
			asReleased += " --sum-y before"
		}
		if strings.Contains(flags, "lbfgs") {
			asReleased += " --precondition none"
		}
		got := simulatedNumbers(t, asReleased)
		if got != want && (sameLibrary || !usesOpenBLAS(flags) || !nearlyTheSameNumbers(got, want)) {
			t.Errorf("%s gives\n%s, and the release\n%s", flags, got, want)
		}
	}
}

func openBLASVersion(t *testing.T) string {
	version, err := exec.CommandContext(t.Context(), "pkg-config", "--modversion", "openblas").Output()
	if err != nil {
		return "unknown"
	}
	return strings.TrimSpace(string(version))
}

// usesOpenBLAS reports that a run factors a preconditioner, which another version may round otherwise.
func usesOpenBLAS(flags string) bool {
	return (strings.Contains(flags, "appg") || strings.Contains(flags, "push-pull")) && !strings.Contains(flags, "--precondition none")
}

func nearlyTheSameNumbers(got, want string) bool {
	return slices.EqualFunc(strings.Fields(got), strings.Fields(want), func(a, b string) bool {
		x, _ := strconv.ParseFloat(a, 64)
		y, err := strconv.ParseFloat(b, 64)
		return a == b || err == nil && math.Abs(x-y) <= 1e-12+1e-7*math.Abs(y)
	})
}
