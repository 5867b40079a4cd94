package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"gradmesh/jobs"
)

// noisyLine has a label that depends on two of its columns, and is mostly noise.
func noisyLine(t testing.TB, rows, columns int) (file string, x *mat.Dense, y []float64) {
	t.Helper()
	random, text := rand.New(rand.NewPCG(4, 5)), new(strings.Builder)
	x = mat.NewDense(rows, columns, nil)
	for i := range rows {
		for j := range columns {
			x.Set(i, j, random.NormFloat64())
			fmt.Fprint(text, x.At(i, j), ",")
		}
		y = append(y, x.At(i, 0)-x.At(i, 1)+random.NormFloat64())
		fmt.Fprintln(text, y[i])
	}
	return writeFile(t, "rows.csv", text.String()), x, y
}

func cv(t testing.TB, ranks int, file, flags string, more ...string) outcome {
	t.Helper()
	return gradmesh(t, ranks, slices.Concat([]string{"cv", "--json", "--data", file}, strings.Fields(flags), more)...)
}

func heldOutLosses(r jobs.Result) (losses []float64) {
	for _, point := range r.Path.Points {
		losses = append(losses, *point.HeldOutLoss)
	}
	return losses
}

// With a fold for each row, ridge regression's errors have a closed form.
func TestLeavingOneOutGivesTheErrorsOfTheHatMatrix(t *testing.T) {
	t.Parallel()
	const rows, columns = 24, 6
	file, x, y := noisyLine(t, rows, columns)
	var want []float64
	for _, l2 := range []float64{100, 10, 1} {
		var gram, solved, hat mat.Dense
		gram.Mul(x.T(), x)
		for j := range columns {
			gram.Set(j, j, gram.At(j, j)+l2/2)
		}
		must(t, solved.Solve(&gram, x.T()))
		hat.Mul(x, &solved)
		loss := 0.0
		for i := range rows {
			loss += math.Pow((y[i]-floats.Dot(hat.RawRowView(i), y))/(1-hat.At(i, i)), 2) / rows
		}
		want = append(want, loss)
	}
	for ranks, method := range map[int]string{0: "appg", 2: "lbfgs"} {
		result := cv(t, ranks, file, "--over l2 --folds 24 --penalties 1,100,10 --scale none --intercept=false --method "+method).exits(t, 0).result(t)
		if got := heldOutLosses(result); !floats.EqualApprox(got, want, 1e-5) || result.Path.Chosen != result.Path.Points[floats.MinIdx(want)].Penalty {
			t.Errorf("%s chose %v by the losses %v, want %v", method, result.Path.Chosen, got, want)
		}
	}
}

func TestAPathIsTheSameOnAnyRanksAndItsModelIsThatOfRun(t *testing.T) {
	t.Parallel()
	file, _, _ := noisyLine(t, 100, 15)
	out, single := newOut(t), newOut(t)
	alone := cv(t, 0, file, "--over l1 --l2 0 --path-length 15", "--out", out).exits(t, 0).result(t)
	together := cv(t, 5, file, "--over l1 --l2 0 --path-length 15 --partition sorted").exits(t, 0).result(t)
	if !floats.EqualApprox(heldOutLosses(alone), heldOutLosses(together), 1e-5) || alone.Path.Chosen != together.Path.Chosen {
		t.Errorf("one rank has the losses %v, and five have %v", heldOutLosses(alone), heldOutLosses(together))
	}
	points := alone.Path.Points
	if alone.Status != jobs.Converged || alone.Method != "lbfgs" || alone.Path.Fits != 6*15 || *points[0].NonZeros != 0 || *points[1].NonZeros == 0 ||
		*alone.NonZeros < 2 || *alone.NonZeros == 15 || alone.Path.OneStandardError < alone.Path.Chosen {
		t.Errorf("the path should run from no coefficient to all, and choose some:\n%s", &alone)
	}
	gradmesh(t, 0, "run", "--data", file, "--l2", "0", "--l1", fmt.Sprint(alone.Path.Chosen), "--out", single).exits(t, 0)
	record, want := readTrace(t, out), readTrace(t, single).Tasks[0].Model.Weights
	onPath := make([]float64, len(want))
	index, value := record.Path.Weights(record.Path.Chosen)
	for e, place := range index {
		onPath[place] = value[e]
	}
	if got := record.Tasks[0].Model.Weights; !floats.EqualApprox(got, want, 1e-5) || !floats.EqualApprox(onPath, want, 1e-5) {
		t.Errorf("the model is %v, the path's %v, and that of run %v", got, onPath, want)
	}
	gradmesh(t, 0, "predict", out, "--data", file).exits(t, 0)
}

func TestAPathAloneEndsAtItsLeastPenalty(t *testing.T) {
	t.Parallel()
	result := cv(t, 0, smallSet, "--folds 0 --penalties 200,20").exits(t, 0).result(t)
	if isOptimal(t, float64(result.Objective), "--l2", "20"); result.Path.Chosen != 20 || result.Path.Points[0].HeldOutLoss != nil {
		t.Errorf("want the last model and no held-out loss:\n%s", &result)
	}
	isOptimal(t, *result.Path.Points[0].Objective, "--l2", "200")
}

func TestAnInterruptedPathResumesOnOtherRanks(t *testing.T) {
	t.Parallel()
	file, _, _ := noisyLine(t, 100, 15)
	const flags = "--over l1 --folds 3 --path-length 20"
	out := newOut(t)
	job := watch(t, command(t, 2, append(strings.Fields("cv --pace 50ms --checkpoint-every 30ms --resume "+flags), "--data", file, "--out", out)...))
	awaitCheckpoint(t, out)
	eventually(t, "some fits", func() bool { return len(readTrace(t, out).Path.Status) >= 3 })
	job.await("fold 1 of 3").signalRank(1, syscall.SIGUSR1)
	job.wait().exits(t, exitResumable).says(t, "interrupted and saved")

	gradmesh(t, 0, "run", "--data", file, "--out", out, "--resume").exits(t, exitBadInput).says(t, "gradmesh cv continues")
	cv(t, 0, file, flags+" --resume --seed 2", "--out", out).exits(t, exitBadInput).says(t, "are not the same")
	cv(t, 0, file, flags+" --resume --tol 1e-9", "--out", out).exits(t, exitBadInput).says(t, "looser --tol")
	text, err := os.ReadFile(file)
	must(t, err)
	reordered := writeFile(t, "reordered.csv", strings.Join(slices.Sorted(strings.Lines(string(text))), ""))
	cv(t, 0, reordered, flags+" --resume", "--out", out).exits(t, exitBadInput).says(t, "are not the same")
	resumed := cv(t, 0, file, flags+" --resume", "--out", out).exits(t, 0).says(t, "resuming ").result(t)
	whole := cv(t, 0, file, flags).exits(t, 0).result(t)
	if !floats.EqualApprox(heldOutLosses(resumed), heldOutLosses(whole), 1e-5) || resumed.Path.Chosen != whole.Path.Chosen || resumed.Status != jobs.Converged {
		t.Errorf("resumed, it gives\n%sand in one go\n%s", &resumed, &whole)
	}
	if again := cv(t, 0, file, flags+" --resume", "--out", out).exits(t, 0).says(t, "finished job").result(t); again.Path.Chosen != whole.Path.Chosen {
		t.Errorf("the finished job repeats %s", &again)
	}
}

func TestAPathThatFallsShortDoesNotSayConverged(t *testing.T) {
	t.Parallel()
	out := newOut(t)
	if result := cv(t, 0, smallSet, "--folds 2 --penalties 9,0.1 --max-iters 2", "--out", out).exits(t, 0).says(t, "fits did not converge").result(t); result.Status != jobs.MaxIters {
		t.Errorf("the status is %s", result.Status)
	}
	cv(t, 0, smallSet, "--folds 2 --penalties 9,0.1 --resume", "--out", out).exits(t, exitBadInput).says(t, "lower --max-iters")
	if result := cv(t, 0, smallSet, "--max-time 1ms").exits(t, 0).says(t, "no penalty is chosen").result(t); result.Status != jobs.MaxTime || result.Path.Chosen != 0 {
		t.Errorf("it is %s at %v", result.Status, result.Path.Chosen)
	}
}

func TestFoldsMayLeaveRanksWithoutRowsAndRowsWithoutWeight(t *testing.T) {
	t.Parallel()
	// No coefficient pays, so a row is predicted by the mean of the others that have a weight.
	file := writeFile(t, "rows.csv", "x,w,y\n1,1,2.5\n2,1,4.5\n4,0,9.5\n")
	result := cv(t, 3, file, "--over l1 --folds 3 --penalties 1000 --weight w").exits(t, 0).result(t)
	if got := heldOutLosses(result); !floats.EqualApprox(got, []float64{4}, 1e-6) {
		t.Errorf("the held-out loss is %v, want 4", got)
	}
}

func TestAFlagForThePenaltyMakesAJobFileASingleFit(t *testing.T) {
	t.Parallel()
	result := gradmesh(t, 0, "run", writeFile(t, "cv.toml", "over = 'l2'\nfolds = 3"), "--data", smallSet, "--l2", "20", "--json").exits(t, 0).result(t)
	if isOptimal(t, float64(result.Objective), "--l2", "20"); result.Path != nil {
		t.Errorf("it walked a path:\n%s", &result)
	}
}

func TestCVRefusesWhatItCannotDo(t *testing.T) {
	t.Parallel()
	few := writeFile(t, "few.csv", "1,2.5\n2,3.5\n4,4.1\n")
	for flags, want := range map[string]string{
		"--over l3":                     "choose l1 or l2",
		"--folds 1":                     "folds is 1",
		"--folds 4":                     "fewer rows (3) than folds (4)",
		"--over l1 --l1 3":              "--l1 is what cv --over l1 chooses",
		"--penalties 1,0":               `penalties has "0"`,
		"--penalties 1 --path-length 5": "give one of them",
		"--over l1 --method dsd":        "does not take l1",
	} {
		cv(t, 0, few, flags).exits(t, exitBadInput).says(t, want)
	}
	cv(t, 0, writeFile(t, "rare.csv", "1,a\n2,a\n3,b\n4,b\n5,c\n"), "--over l1 --l2 0 --folds 2").exits(t, exitBadInput).says(t, `the class "c" has no weight`)
	gradmesh(t, 0, "simulate", writeFile(t, "job.toml", "over = 'l1'"), "--nodes", "2").exits(t, exitBadInput).says(t, "is not simulated")
}
