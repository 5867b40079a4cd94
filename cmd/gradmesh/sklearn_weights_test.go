package main

import (
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"gradmesh/data/trace"
)

// weightedFits writes a table, and prints each model's coefficients by feature, with the intercept last.
const weightedFits = `
import json, sys
import numpy as np
from scipy.optimize import least_squares
from sklearn.linear_model import Lasso, LogisticRegression, PoissonRegressor, Ridge
random = np.random.default_rng(5)
x = random.normal(size=(300, 3))
w, t = random.exponential(size=300) * (random.random(300) > 0.1), random.normal(size=300) / 2
signal = x @ [1, -0.5, 0] + t
number, count = 70 + 3 * signal + random.standard_t(2, 300), random.poisson(np.exp(1 + signal))
three = np.digitize(signal + random.normal(size=300), [0.5, 2])
np.savetxt(sys.argv[1], np.c_[x, w, t, number, count, three], delimiter=",", header="a,b,c,w,t,number,count,three", comments="")
exact = dict(tol=1e-11, max_iter=1000)
exposure = np.exp(t)
models = {
    "ridge": Ridge(alpha=15).fit(x, number - t, w),
    "lasso": Lasso(alpha=100 / w.sum(), **exact).fit(x, number, w),
    "softmax": LogisticRegression(C=0.1, solver="newton-cg", class_weight=dict(enumerate(100 / np.bincount(three))), **exact).fit(x, three, w),
    "poisson": PoissonRegressor(alpha=10 / (w @ exposure), **exact).fit(x, count / exposure, w * exposure),
}
fits = {name: np.vstack([np.atleast_2d(m.coef_).T, m.intercept_]).ravel().tolist() for name, m in models.items()}
residuals = lambda b: x @ b[:3] + b[3] + t - number
fits["huber"] = least_squares(residuals, [0, 0, 0, 70], loss="huber", f_scale=0.7, xtol=1e-14, ftol=1e-14, gtol=1e-14).x.tolist()
z = x @ fits["poisson"][:3] + fits["poisson"][3] + t
fits["poisson objective"] = [(w @ (np.exp(z) - count * z) + 5 * np.sum(np.square(fits["poisson"][:3]))) / 300]
print(json.dumps(fits))
`

func TestWeightsAndOffsetsGiveScikitLearnsCoefficients(t *testing.T) {
	t.Parallel()
	needScikitLearn(t)
	file, model := filepath.Join(t.TempDir(), "rows.csv"), filepath.Join(t.TempDir(), "model.h5")
	var fits map[string][]float64
	must(t, json.Unmarshal([]byte(start(t, pythonCommand(t, weightedFits, file))().exits(t, 0).stdout), &fits))
	for name, flags := range map[string]string{
		"ridge":   "--ignore count,three --weight w --offset t --l2 30",
		"lasso":   "--ignore count,three,t --weight w --l2 0 --l1 200",
		"softmax": "--ignore number,count,t --weight w --class-weight balanced --penalize-intercept=false --l2 10",
		"poisson": "--ignore number,three --weight w --offset t --loss poisson --l2 10",
		"huber":   "--ignore count,three,w --offset t --loss huber --huber-delta 0.7 --l2 0",
	} {
		for _, ranks := range []int{1, 5} {
			var result struct {
				Status    string
				Objective float64
			}
			gradmesh(t, ranks, append(strings.Fields("run --scale none --json --force "+flags), "--data", file, "--out", model)...).decode(t, &result)
			record, err := trace.Read(model)
			must(t, err)
			title, task := fmt.Sprintf("%s on %d ranks", name, ranks), record.Tasks[0]
			if result.Status != "converged" || len(task.Model.Weights) != len(fits[name]) {
				t.Fatalf("%s is %s with %v; the reference has %v", title, result.Status, task.Model.Weights, fits[name])
			}
			for i, want := range fits[name] {
				if got := task.Model.Weights[i]; !(math.Abs(got-want) < 1e-4) || (got == 0) != (want == 0) {
					t.Errorf("%s: weight %d is %v, and the reference has %v", title, i, got, want)
				}
			}
			history := task.History.Objective
			for _, want := range fits[name+" objective"] {
				for _, got := range []float64{result.Objective, task.Objective, history[len(history)-1]} {
					if !(math.Abs(got-want) < 1e-8) {
						t.Errorf("%s: the objective is %v, and the reference has %v", title, got, want)
					}
				}
			}
		}
	}
}
