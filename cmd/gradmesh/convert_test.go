package main

import (
	"math"
	"path/filepath"
	"testing"
)

func TestShardsTrainAndPredictLikeTheirSource(t *testing.T) {
	t.Parallel()
	for name, content := range map[string]string{"table": plantRows, "sparse": "1 1:2 7:1\n-1 2:1\n1 1:1\n-1 2:3 3:1\n"} {
		t.Run(name, func(t *testing.T) {
			source, folder := writeFile(t, name, content), t.TempDir()
			pattern, model := filepath.Join(folder, "shards", "shard-{rank}.h5"), filepath.Join(folder, "model.h5")
			convert := []string{"convert", "--data", source, "--shards", "2", "--partition", "sorted", "--out", filepath.Dir(pattern)}
			gradmesh(t, 0, convert...).exits(t, 0).prints(t, pattern+"\n")
			gradmesh(t, 0, convert...).exits(t, exitBadInput).says(t, "--force")

			want := gradmesh(t, 0, "run", "--data", source, "--json").exits(t, 0).result(t)
			got := gradmesh(t, 2, "run", "--data", pattern, "--out", model, "--json").exits(t, 0).result(t)
			if !(math.Abs(float64(got.Objective-want.Objective)) < 1e-9) {
				t.Errorf("the objective is %v on shards, and %v on their source", got.Objective, want.Objective)
			}
			onSource := gradmesh(t, 0, "predict", model, "--data", source, "--out", filepath.Join(folder, "a.csv")).exits(t, 0)
			gradmesh(t, 0, "predict", model, "--data", pattern, "--out", filepath.Join(folder, "b.csv")).exits(t, 0).prints(t, onSource.stdout)
			gradmesh(t, 0, "run", "--data", pattern).exits(t, exitBadInput).says(t, "there are 2 shards")
		})
	}
}
