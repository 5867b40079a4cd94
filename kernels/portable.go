package kernels

// This file is the plain Go twin of simd_pass.h.

// A span is n slots of one tile.
type span struct {
	tile
	slot, n int
}

func whole(t tile) span { return span{t, int(t.first), int(t.rows)} }

// penalize sets grad to the penalty's gradient and returns its value, which is
// not finite if x is not, even without a penalty.
func (l *Linear) penalize(penalty float64, x, grad []float64) float64 {
	sum, penalized := 0.0, l.penalized()
	grad = grad[:len(x)]
	for i, v := range x {
		if i == penalized {
			penalty = 0
		}
		grad[i] = penalty * v
		sum += penalty * v * v
	}
	return sum / 2
}

func (l *Linear) portableGradient(over sweep, x, grad []float64) float64 {
	penalty, loss := l.penalize(over.penalty, x, grad), 0.0
	for t := over.first; t < len(l.shard.tiles); t += over.step {
		loss += l.addSpan(whole(l.shard.tiles[t]), over.weight, x, grad)
	}
	return over.weight*loss + penalty
}

func (l *Linear) portableBatch(over sweep, x, grad []float64, rows []int) float64 {
	penalty, loss := l.penalize(over.penalty, x, grad), 0.0
	for _, row := range rows {
		slot := l.shard.slot(row)
		loss += l.addSpan(span{l.shard.tileAt(slot), slot, 1}, over.weight, x, grad)
	}
	return over.weight*loss + penalty
}

// addSpan adds the weighted gradient of some rows to grad, and returns the sum of their losses.
func (l *Linear) addSpan(at span, weight float64, x, grad []float64) float64 {
	s := &l.shard
	z := l.forward(s, at, x)
	loss := l.slopes(s, at, z, weight)
	s.denseBackward(at, l.outputs, z, grad)
	s.sparseBackward(at, l.outputs, z, grad)
	return loss
}

// slopes is the loss's, with the rows' own weights.
func (l *Linear) slopes(s *shard, at span, z []float64, weight float64) (sum float64) {
	labels := s.labels[at.slot:][:at.n]
	if s.weights == nil {
		return l.loss.slopes(z, labels, weight)
	}
	for r, own := range s.weights[at.slot:][:at.n] {
		// A row without weight must not count even if its loss overflows.
		if outputs := z[r*l.outputs:][:l.outputs]; own == 0 {
			clear(outputs)
		} else {
			sum += own * l.loss.slopes(outputs, labels[r:r+1], weight*own)
		}
	}
	return sum
}

// room returns space for the outputs of n rows.
func (l *Linear) room(n int) []float64 {
	if len(l.z) < n*l.outputs {
		l.z = make([]float64, n*l.outputs)
	}
	return l.z[:n*l.outputs]
}

// forward returns the outputs of some rows, row after row.
func (l *Linear) forward(s *shard, at span, x []float64) []float64 {
	z := l.products(s, at, x)
	s.addOffsets(at, z)
	return z
}

// products is forward without the offsets.
func (l *Linear) products(s *shard, at span, x []float64) []float64 {
	z := l.room(at.n)
	s.sparseForward(at, l.outputs, x, z)
	s.denseForward(at, l.outputs, x, z)
	return z
}

// sparseForward sets z to the outputs of the pattern and the rows' own entries.
func (s *shard) sparseForward(at span, outputs int, x, z []float64) {
	clear(z)
	if len(s.shared.index) > 0 {
		s.shared.gather(int(at.pattern), x, z[:outputs])
		for done := outputs; done < len(z); done *= 2 {
			copy(z[done:], z[:done])
		}
	}
	for r := 0; s.hasOwn() && r < at.n; r++ {
		s.own.gather(at.slot+r, x, z[r*outputs:][:outputs])
	}
}

// sparseBackward adds the gradient of the pattern and the own entries. It spoils slopes.
func (s *shard) sparseBackward(at span, outputs int, slopes, grad []float64) {
	for r := 0; s.hasOwn() && r < at.n; r++ {
		s.own.scatter(at.slot+r, slopes[r*outputs:][:outputs], grad)
	}
	if len(s.shared.index) == 0 {
		return
	}
	for k := range outputs {
		sum := 0.0
		for i := k; i < len(slopes); i += outputs {
			sum += slopes[i]
		}
		slopes[k] = sum
	}
	s.shared.scatter(int(at.pattern), slopes[:outputs], grad)
}

func (s *shard) denseForward(at span, outputs int, x, z []float64) {
	values, rowStep, columnStep := s.denseFrom(at.tile, at.slot)
	for j, column := range s.columns {
		i := j * columnStep
		if outputs == 1 {
			w := x[column]
			for r := range z {
				z[r] += w * values[i]
				i += rowStep
			}
			continue
		}
		w := x[int(column)*outputs:][:outputs]
		for r := range at.n {
			addScaled(z[r*outputs:], values[i+r*rowStep], w)
		}
	}
}

func (s *shard) denseBackward(at span, outputs int, slopes, grad []float64) {
	values, rowStep, columnStep := s.denseFrom(at.tile, at.slot)
	for j, column := range s.columns {
		g := grad[int(column)*outputs:][:outputs]
		if at.n == 1 {
			addScaled(g, values[j*columnStep], slopes)
			continue
		}
		for k := range g {
			sum := 0.0
			for i, o := j*columnStep, k; o < len(slopes); i, o = i+rowStep, o+outputs {
				sum += slopes[o] * values[i]
			}
			g[k] += sum
		}
	}
}

// gather adds row i times the matrix x, which has len(z) columns, to z.
func (e *entries) gather(i int, x, z []float64) {
	index, value := e.row(i)
	if len(z) == 1 {
		sum := z[0]
		for k, j := range index {
			sum += value[k] * x[j]
		}
		z[0] = sum
		return
	}
	for k, j := range index {
		addScaled(z, value[k], x[int(j)*len(z):][:len(z)])
	}
}

// scatter adds the outer product of row i and factors to out.
func (e *entries) scatter(i int, factors, out []float64) {
	index, value := e.row(i)
	for k, j := range index {
		addScaled(out[int(j)*len(factors):], value[k], factors)
	}
}

// addScaled adds factor·from to the start of to.
func addScaled(to []float64, factor float64, from []float64) {
	to = to[:len(from)]
	for i, v := range from {
		to[i] += factor * v
	}
}

func (l *Linear) portableCorrect(x []float64) (count int) {
	for _, t := range l.shard.tiles {
		z := l.forward(&l.shard, whole(t), x)
		for r, label := range l.shard.labels[t.first:][:t.rows] {
			class := argmax(z[r*l.outputs:][:l.outputs])
			if l.outputs == 1 && z[r] > 0 {
				class = 1
			}
			if class == int(label) {
				count++
			}
		}
	}
	return count
}
