package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"

	"gradmesh/data/predict"
)

const plantRows = "height,soil,plant\n0.4,sand,grass\n0.7,clay,grass\n4,clay,=shrub\n5,sand,=shrub\n11,clay,tree\n9,peat,tree\n"

// fitted trains on one rank, and returns the trace.
func fitted(t *testing.T, file string, flags ...string) string {
	t.Helper()
	model := filepath.Join(t.TempDir(), "model.h5")
	gradmesh(t, 0, append([]string{"run", "--data", file, "--out", model}, flags...)...).exits(t, 0)
	return model
}

func (o outcome) prints(t testing.TB, want string) outcome {
	t.Helper()
	if o.stdout != want {
		t.Fatalf("printed %q, want %q\n%s", o.stdout, want, o.stderr)
	}
	return o
}

func (o outcome) decode(t testing.TB, into any) {
	t.Helper()
	if err := json.Unmarshal([]byte(o.exits(t, 0).stdout), into); err != nil {
		t.Fatalf("%v in %q", err, o.stdout)
	}
}

func TestPredictCommand(t *testing.T) {
	training := writeFile(t, "plants.csv", plantRows)
	model := fitted(t, training, "--l2", "0.01")
	unlabelled := writeFile(t, "new.csv", "soil;height\nchalk;12\nsand;0,1\nclay;4,5\n")
	const want = "prediction\ntree\ngrass\n'=shrub\n"
	gradmesh(t, 0, "predict", model, "--data", unlabelled).exits(t, 0).prints(t, want).says(t, "chalk")
	gradmesh(t, 0, "predict", model, "--data", training, "--probabilities").exits(t, 0).says(t, "6 rows, accuracy 1, log loss")

	out := filepath.Join(t.TempDir(), "out.csv")
	var scores predict.Summary
	gradmesh(t, 0, "predict", model, "--data", training, "--out", out, "--json").decode(t, &scores)
	if scores.Rows != 6 || scores.Accuracy == nil || *scores.Accuracy != 1 {
		t.Errorf("scores: %v", scores)
	}
	gradmesh(t, 0, "predict", model, "--data", unlabelled, "--out", out, "--force").exits(t, 0).prints(t, "3 rows\n")
	for reason, args := range map[string][]string{
		"--force":            {model, "--data", training, "--out", out},
		"is an input":        {model, "--data", training, "--out", model, "--force"},
		"no such file":       {model, "--data", training, "--out", out + ".absent/x.csv"},
		"not an HDF5 file":   {training, "--data", training},
		"no labels to score": {model, "--data", unlabelled, "--json"},
		"--task needs":       {model, "--data", training, "--task", "7"},
		"line 2":             {model, "--data", writeFile(t, "bad.csv", "height,soil\ntall,sand\n1,sand\n2,sand\n"), "--out", out, "--force"},
	} {
		gradmesh(t, 0, append([]string{"predict"}, args...)...).exits(t, exitBadInput).prints(t, "").says(t, reason)
	}
	if saved, err := os.ReadFile(out); string(saved) != want {
		t.Errorf("the file holds %q, error %v", saved, err)
	}
}

// With a column of ones for the intercept, scikit-learn has our objective.
const scikitLearnCheck = `
import sys, numpy as np
from sklearn.datasets import load_svmlight_files
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
X, y, T, t = load_svmlight_files(sys.argv[1:3])
X, T = (np.c_[A.toarray(), np.ones(A.shape[0])] for A in (X, T))
model = LogisticRegression(fit_intercept=False, solver="newton-cg", tol=1e-9).fit(X, y)
ours = np.loadtxt(sys.argv[3], delimiter=",", skiprows=1)
assert (ours[:, 0] == model.predict(T)).all()
assert abs(ours[:, 1:] - model.predict_proba(T)).max() < 1e-5
print(model.score(T, t), log_loss(t, model.predict_proba(T)))
`

func TestPredictionsMatchScikitLearn(t *testing.T) {
	t.Parallel()
	training, test := realData(t, "dna.scale"), realData(t, "dna.scale.t")
	needScikitLearn(t)
	out := filepath.Join(t.TempDir(), "out.csv")
	var scores predict.Summary
	gradmesh(t, 0, "predict", fitted(t, training, "--tol", "1e-9"), "--data", test, "--probabilities", "--out", out, "--json").decode(t, &scores)
	printed := start(t, pythonCommand(t, scikitLearnCheck, training, test, out))().exits(t, 0).stdout
	var accuracy, logLoss float64
	if _, err := fmt.Sscan(printed, &accuracy, &logLoss); err != nil {
		t.Fatalf("python: %v\n%s", err, printed)
	}
	if *scores.Accuracy != accuracy || !(math.Abs(*scores.LogLoss-logLoss) <= 1e-6) {
		t.Errorf("scores are %v; scikit-learn has %v and %v", scores, accuracy, logLoss)
	}
}
