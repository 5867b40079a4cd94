package kernels

import (
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestScannedRowsAddUpToTheHessiansDiagonal(t *testing.T) {
	forEachRecipe(t, func(t *testing.T, r recipe) {
		random := seeded(3)
		rows := r.generate(random)
		for _, p := range availablePaths() {
			l := onPath(t, p, rows, r.config())
			x, got, want := normals(random, l.Dim(), 0.3), make([]float64, l.Dim()), make([]float64, l.Dim())
			l.EachRow([][]float64{x}, func(handle int, weight float64, probability []float64) {
				variances := []float64{1}
				if len(probability) > 0 {
					variances = nil
					for _, p := range probability[len(probability)-l.Outputs():] {
						variances = append(variances, p*(1-p))
					}
				}
				index, value := l.AppendRow(nil, nil, handle)
				for e, j := range index {
					floats.AddScaled(got[int(j)*l.Outputs():][:l.Outputs()], weight*value[e]*value[e], variances)
				}
			})
			if l.HessianDiagonal(x, want); l.loss.bound != nil {
				_, gram, _ := direct{rows, r.config()}.curvature(x)
				copyEvery(want, gram, l.width+1)
			}
			near(t, p.String(), got, want, 1e-9)
		}
	})
}

func TestPackedBytesIsNoLessThanAShardTakes(t *testing.T) {
	forEachRecipe(t, func(t *testing.T, r recipe) {
		rows := r.generate(seeded(4))
		s := onPath(t, portable, rows, r.config()).shard
		// The tiles' padding does not grow with the rows.
		padding := 8 * block * len(s.tiles) * (s.pitch + 1)
		if taken := 8*(len(s.dense)+len(s.labels)+len(s.own.value)) + 4*len(s.own.index); PackedBytes(rows)+padding < taken {
			t.Errorf("%d bytes are taken, and %d were expected", taken, PackedBytes(rows))
		}
	})
}
