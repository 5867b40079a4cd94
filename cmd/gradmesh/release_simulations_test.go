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

	"gradmesh/jobs"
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
	"--method appg --precondition none --step 0.1",
	"--method appg --precondition none --l1 2",
	"--method appg --precondition none --l1 2 --step 0.1",
	"--method appg --precondition none --loss poisson " + weightedRows,
	"--method lbfgs --precondition none",
}

// convergingVariants run to their tolerance, so that the test of convergence is on their clocks.
var convergingVariants = []string{
	"--method appg --precondition none --data plots.csv --label soil",
	"--method appg --precondition none --data plots.csv --label soil --l1 1",
	"--method appg --precondition none --data plots.csv --label cover --step 0.3",
	"--method appg --precondition none --data plots.csv --label yield --l1 20 --l2 0 --step 0.05",
	"--method appg --precondition none --data words.svm --l2 20",
	"--method push-pull --precondition none --data plots.csv --label cover",
	"--method push-pull --precondition none --data plots.csv --label soil --l1 1",
	"--method push-pull --precondition none --loss huber " + weightedRows,
	"--method lbfgs --precondition none --data plots.csv --label cover",
	"--method lbfgs --precondition none --data words.svm",
	"--method lbfgs --precondition none --loss poisson " + weightedRows,
	"--method diging --data plots.csv --label soil",
	"--method push-diging --data plots.csv --label cover",
	"--method extra --data plots.csv --label yield",
	"--method nids --data plots.csv --label soil",
}

const toConvergence = " --tol 1e-6 --max-iters 20000"

const firstRelease = "d0d67b3"

// superseded are each release's runs that are meant to go another way today. The
// tests of the methods' promises cover them.
var superseded = map[string][]string{
	firstRelease: {
		// These are tuned, and the tuning has changed.
		"--method appg", "--method appg two-tasks.toml", "--method appg --data plots.csv --label soil", "--method push-pull",
		// These have busy links, whose shares now stay with the sender.
		"--method appg --precondition none two-tasks.toml",
		"--method appg --precondition none --step 0.1 --topology ring --slow 1:50us --spread 0.3 --reorder 1e-5",
	},
	"7840f6c": {
		// These are tuned, and the tuning is free to change.
		"--method appg", "--method appg two-tasks.toml", "--method appg --data plots.csv --label soil", "--method push-pull",
		"--method lbfgs", "--method lbfgs --data plots.csv --label soil --max-iters 6",
	},
}

// asReleased adds the flags that give a release's defaults. The first put no price on
// packing, its appg summed y before the gradient, and its lbfgs had no preconditioner.
func asReleased(release, flags string) string {
	if release != firstRelease {
		return flags
	}
	if strings.Contains(flags, "appg") {
		flags += " --sum-y before"
	}
	if strings.Contains(flags, "lbfgs") {
		flags += " --precondition none"
	}
	return flags + " --packing 0"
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
	if strings.Contains(flags, toConvergence) && r.Status != jobs.Converged {
		t.Errorf("%s ends as %s", flags, r.Status)
	}
	return fmt.Sprint("objective ", r.Objective, " gradient ", r.GradNorm, " iterations ", r.Iterations, " bytes ", r.BytesSent, " seconds ", r.SolveSeconds)
}

func TestReleaseSimulationsAreRepeatedBitForBit(t *testing.T) {
	// math.Exp uses FMA if the CPU has it, and the compiler fuses products from v3 on.
	build, _ := debug.ReadBuildInfo()
	if runtime.GOARCH != "amd64" || !cpu.X86.HasFMA || !slices.Contains(build.Settings, debug.BuildSetting{Key: "GOAMD64", Value: "v1"}) {
		t.Skip("the record is for amd64 with FMA, and GOAMD64=v1")
	}
	t.Parallel()
	forEachRelease(t, func(t *testing.T, folder string) {
		release, path := filepath.Base(folder), filepath.Join(folder, "simulations.txt")
		if recording() {
			recordSimulations(t, path)
		}
		released := readRecord(t, path)
		sameLibrary := released[libraryEntry] == openBLASVersion(t)
		delete(released, libraryEntry)
		for flags, want := range released {
			if slices.Contains(superseded[release], flags) {
				continue
			}
			flags = asReleased(release, flags)
			got := simulatedNumbers(t, flags)
			if got != want && (sameLibrary || !usesOpenBLAS(flags) || !nearlyTheSameNumbers(got, want)) {
				t.Errorf("%s gives\n%s, and the release\n%s", flags, got, want)
			}
		}
	})
}

// libraryEntry names the record's line with the version of OpenBLAS.
const libraryEntry = "OpenBLAS"

func recordSimulations(t *testing.T, path string) {
	numbers, runs := record{libraryEntry: openBLASVersion(t)}, slices.Clone(simulationVariants)
	for _, d := range method.All() {
		runs = append(runs, "--method "+d.Name)
	}
	for _, flags := range convergingVariants {
		runs = append(runs, flags+toConvergence)
	}
	for _, flags := range runs {
		numbers[flags] = simulatedNumbers(t, flags)
	}
	numbers.write(t, path)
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
	return (strings.Contains(flags, "appg") || strings.Contains(flags, "push-pull") || strings.Contains(flags, "lbfgs")) && !strings.Contains(flags, "--precondition none")
}

func nearlyTheSameNumbers(got, want string) bool {
	return slices.EqualFunc(strings.Fields(got), strings.Fields(want), func(a, b string) bool {
		x, _ := strconv.ParseFloat(a, 64)
		y, err := strconv.ParseFloat(b, 64)
		return a == b || err == nil && math.Abs(x-y) <= 1e-12+1e-7*math.Abs(y)
	})
}
