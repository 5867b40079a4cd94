package wide

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/blas"

	"gradmesh/jobs/internal/linalg"
)

// A row that hardly curves F can still be the only one to curve it in some direction,
// and a sample that lacks it makes the steps far too long there. No column shows that,
// but the last inverse does. A sketch of it is a few random models with it as their
// covariance, so a row's outputs vary among them as much as its pull would move them.
// It goes by features, each in its unit, then by outputs, then by models.

const (
	// sketchModels underrates only a few rows in a million by as much as rowsPerLeverage.
	sketchModels = 16
	// rowsPerLeverage is a row's chance in a sample, for each unit of its fraction of the curvature along itself.
	rowsPerLeverage = 10
	// fewestSketched is the features from which a sketch costs less than the matrices do.
	fewestSketched = 4 * sketchModels
	// waitingOutputs bounds those of the rows that wait for BLAS.
	waitingOutputs = 1 << 18
)

// drawSketch leaves the reference class at zero, as only differences of classes count.
func (h *wholeInverse[T]) drawSketch() {
	random, models := rand.New(rand.NewPCG(1, 1)), make([]T, h.order*sketchModels)
	for i := range models {
		models[i] = T(random.NormFloat64() / math.Sqrt(sketchModels))
	}
	h.divideColumns(models, sketchModels)
	h.sketch = make([]float64, h.features*h.outputs*sketchModels)
	for j := range h.features {
		for k := range h.outputs {
			for m := 0; m < sketchModels && h.first(k) >= 0; m++ {
				h.sketch[(j*h.outputs+k)*sketchModels+m] = math.Sqrt(h.scale) * float64(models[(h.first(k)+j)*sketchModels+m])
			}
		}
	}
}

// sketched is a row's outputs in the models of a sketch, or empty if there is none.
type sketched []float32

// chance is that of the row in a sample, for a unit of its curvature in class k
// less class l, or in k alone if l < 0.
func (s sketched) chance(k, l int) float64 {
	if len(s) == 0 {
		return 0
	}
	ours, theirs := (*[sketchModels]float32)(s[k*sketchModels:]), new([sketchModels]float32)
	if l >= 0 {
		theirs = (*[sketchModels]float32)(s[l*sketchModels:])
	}
	var variance float32
	for m, z := range ours {
		variance += (z - theirs[m]) * (z - theirs[m])
	}
	return rowsPerLeverage * float64(variance)
}

// eachSketchedRow is at.eachRow in another order, as dense rows wait until there are enough for BLAS.
func (b *Builder) eachSketchedRow(at curvature, visit func(*rowCurvature, sketched)) {
	features, width, unit := b.config.Features, b.config.Outputs*sketchModels, b.columns.unit
	if len(at.Sketch) != features*width {
		at.eachRow(func(r *rowCurvature) { visit(r, nil) })
		return
	}
	models := make([]float32, len(at.Sketch))
	for i, v := range at.Sketch {
		models[i] = float32(v)
	}
	held, waiting := make([]rowCurvature, max(1, min(linalg.PanelRows, waitingOutputs/width))), 0
	chunk, outputs := make([]float32, len(held)*features), make([]float32, len(held)*width)
	flush := func() {
		linalg.Single.Gemm(blas.NoTrans, blas.NoTrans, waiting, width, features, 1, chunk, features, models, width, 0, outputs, width)
		for i := range waiting {
			visit(&held[i], outputs[i*width:][:width])
		}
		waiting = 0
	}
	at.eachRow(func(r *rowCurvature) {
		index, value := b.rows.at(r.handle)
		if linalg.ScalarWork*len(index) < features {
			visit(r, sketchSparseRow(outputs[:width], models, unit, index, value))
			return
		}
		row := chunk[waiting*features:][:features]
		clear(row)
		for e, j := range index {
			row[j] = float32(value[e] * unit[j])
		}
		held[waiting].set(r)
		waiting++
		if waiting == len(held) {
			flush()
		}
	})
	flush()
	b.spend(sketchWork(b.config, b.columns) / float64(b.group.Size()))
}

func sketchSparseRow(out sketched, models []float32, unit []float64, index []int32, value []float64) sketched {
	clear(out)
	for e, j := range index {
		v := float32(value[e] * unit[j])
		for i, weight := range models[int(j)*len(out):][:len(out)] {
			out[i] += v * weight
		}
	}
	return out
}

// sketchWork is that of all nodes' rows, in float32.
func sketchWork(c Config, s *columns) float64 {
	return float64(c.Outputs) * sketchModels / 2 * min(linalg.ScalarWork*s.entries, float64(c.Rows)*float64(c.Features))
}
