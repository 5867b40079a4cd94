package kernels

import "gonum.org/v1/gonum/floats"

// The Hessian is Σ_r a_r a_rᵀ ⊗ S_r, with a_r a row and S_r the Hessian of its
// loss in its outputs. For a softmax, S_r holds −p_k·p_m off the diagonal and
// its rows add up to zero, so the pairs of classes k < m say everything.
//
// All curvature includes the weights and leaves out the penalty. A budget is about
// the number of rows to visit: with at least Rows the result is exact, and with
// fewer it is an unbiased estimate from a sample that stays the same from call
// to call, unless it is drawn for the curvature at x.

// chunkNumbers bounds the weights of a chunk when there are many classes.
const chunkNumbers = 1 << 15

// A curvatureFunc is a regression's second derivative, or a bound of it.
type curvatureFunc = func(z, label float64) float64

// dampedCurvature is no less than a share of the loss's bound, if it has one.
func (l *Linear) dampedCurvature(share float64) curvatureFunc {
	if loss := &l.loss; share > 0 && loss.bound != nil {
		return func(z, y float64) float64 { return max(loss.curvature(z, y), share*loss.bound(z, y)) }
	}
	return l.loss.curvature
}

// terms is the number of distinct values in S_r.
func (l *Linear) terms() int { return max(1, triangle(l.outputs-1)) }

// HessianWork is the cost of one Hessian, in the units of Work.
func (l *Linear) HessianWork(budget int) float64 {
	entries := l.rowEntries()
	perRow := l.rowWork + entries*(entries+3)/2*float64(l.terms())
	drawing := 0.0
	if l.loss.bound != nil && budget < l.rows {
		drawing = drawingPasses * l.Work()
	}
	return drawing + float64(min(max(budget, 1), l.rows))*perRow + float64(l.Dim())*float64(l.Dim())
}

// Hessian overwrites out with the upper triangle of the Hessian, packed by rows.
func (l *Linear) Hessian(x []float64, budget int, out []float64) { l.DampedHessian(x, 0, budget, out) }

// DampedHessian is Hessian with each row's curvature raised to a share of its
// bound, if the loss is [Loss.Bounded]. With a share of 1, Newton's step hardly overshoots.
func (l *Linear) DampedHessian(x []float64, share float64, budget int, out []float64) {
	checkLength(x, l.Dim())
	checkLength(out, triangle(l.Dim()))
	w := borrow()
	defer w.release()
	sums := out
	if l.outputs > 1 {
		sums = w.sums.take(triangle(l.width) * l.terms())
	}
	l.secondMoments(x, l.dampedCurvature(share), budget, l.terms(), sums, w, l.pairWeights)
	if l.outputs == 1 {
		return
	}
	for i := range l.width {
		for j := i; j < l.width; j++ {
			l.spreadPairs(i, j, sums[upper(l.width, i, j)*l.terms():], out)
		}
	}
}

// pairWeights sets out to the distinct values of each row's S_r, without their sign.
func (l *Linear) pairWeights(probability, weight, out []float64) {
	if l.classes == 0 {
		copy(out, weight)
		return
	}
	l.path.classPairs(probability, weight, out)
}

// spreadPairs writes the Hessian's block for features i ≤ j from its sums by pair of classes.
func (l *Linear) spreadPairs(i, j int, pairs, out []float64) {
	n, dim := l.outputs, l.Dim()
	for k := range n {
		row, diagonal := out[upper(dim, i*n+k, j*n+k)-k:][:n], 0.0
		for m, q := 0, k-1; m < k; m, q = m+1, q+n-m-2 {
			diagonal += pairs[q]
			if i < j {
				row[m] = -pairs[q]
			}
		}
		for m, sum := range pairs[upper(n-1, k, k):][:n-1-k] {
			diagonal += sum
			row[k+1+m] = -sum
		}
		row[k] = diagonal
	}
}

// variances sets out, outputs × rows, to the weighted diagonal of each row's S_r.
func (l *Linear) variances(probability, weight, out []float64) {
	if l.outputs == 1 {
		l.pairWeights(probability, weight, out)
		return
	}
	// The other classes are added up, since 1 − p cancels when p is near 1.
	n := len(weight)
	for r, w := range weight {
		before, after := 0.0, 0.0
		for i := r; i < len(out); i += n {
			out[i] = before
			before += probability[i]
		}
		for i := len(out) - n + r; i >= 0; i -= n {
			out[i] = w * probability[i] * (out[i] + after)
			after += probability[i]
		}
	}
}

// HessianDiagonal overwrites out with the Hessian's diagonal, from all rows.
func (l *Linear) HessianDiagonal(x, out []float64) {
	checkLength(x, l.Dim())
	checkLength(out, l.Dim())
	w := borrow()
	defer w.release()
	clear(out)
	outputs := l.outputs
	l.visit(x, l.loss.curvature, l.rows, gatherRows, w, func(s *shard, probability, weight []float64) {
		t := s.tiles[0]
		c := chunk{stride: len(weight), dense: s.dense, curvature: w.curvature.take(outputs * len(weight))}
		l.variances(probability, weight, c.curvature)
		for j, column := range s.columns {
			floats.Mul(c.column(j), c.column(j))
			for k := range outputs {
				out[int(column)*outputs+k] += floats.Dot(c.column(j), c.term(k))
			}
		}
		line := w.scratch.take(outputs)
		for k := range line {
			line[k] = floats.Sum(c.term(k))
		}
		s.shared.scatterSquares(int(t.pattern), line, out)
		for r := 0; s.hasOwn() && r < int(t.rows); r++ {
			copyEvery(line, c.curvature[r:], c.stride)
			s.own.scatterSquares(r, line, out)
		}
	})
}

func (e *entries) scatterSquares(i int, factors, out []float64) {
	index, value := e.row(i)
	for k, j := range index {
		floats.AddScaled(out[int(j)*len(factors):][:len(factors)], value[k]*value[k], factors)
	}
}

// Kronecker overwrites the factors of H ≈ gram ⊗ classes / trace(classes).
// gram is Σ trace(S_r)·a_r a_rᵀ, an upper triangle packed by rows, and classes
// is Σ S_r, a full matrix of Outputs × Outputs. A [Loss.Bounded]
// loss has its bound in the place of S_r.
func (l *Linear) Kronecker(x []float64, budget int, gram, classes []float64) {
	n := l.outputs
	checkLength(x, l.Dim())
	checkLength(gram, triangle(l.width))
	checkLength(classes, n*n)
	w := borrow()
	defer w.release()
	clear(classes)
	products := w.outputSums.zeros(n * n)
	l.secondMoments(x, l.dampedCurvature(1), budget, 1, gram, w, func(probability, weight, trace []float64) {
		c := chunk{rows: len(weight), stride: len(weight), columns: n, dense: w.sums.take(n * len(weight)), terms: 1, curvature: weight}
		l.variances(probability, weight, c.dense)
		clear(trace)
		for k := range n {
			floats.Add(trace, c.column(k))
			classes[k*n+k] += floats.Sum(c.column(k))
		}
		if n > 1 {
			c.dense = probability
			l.path.moments(c, products, w)
		}
	})
	for k := range n {
		for m := k + 1; m < n; m++ {
			classes[k*n+m], classes[m*n+k] = -products[k*n+m], -products[k*n+m]
		}
	}
}

// secondMoments overwrites out, a packed triangle of features × terms, with
// Σ_r a_r a_rᵀ times the terms that weigh gives each row.
func (l *Linear) secondMoments(x []float64, curvature curvatureFunc, budget, terms int, out []float64, w *workspace, weigh func(probability, weight, out []float64)) {
	clear(out)
	// A last column of ones stands for all entries of a pattern.
	dense := len(l.shard.columns)
	c := chunk{columns: dense + 1, terms: terms, width: l.width}
	sums := w.denseSums.zeros(c.columns * c.columns * terms)
	sum := func(i, j int) []float64 { return sums[(i*c.columns+j)*terms:][:terms] }
	var crossed []float64
	if l.shard.hasOwn() {
		crossed = w.crossed.zeros(l.width * c.columns * terms)
	}

	pattern := -1
	closePattern := func() {
		if pattern < 0 {
			return
		}
		index, value := l.shard.shared.row(pattern)
		for d, j := range l.shard.columns {
			for e, i := range index {
				c.addPair(i, j, value[e], sum(d, dense), out)
			}
			clear(sum(d, dense))
		}
		c.addPairs(index, value, sum(dense, dense), out)
		clear(sum(dense, dense))
	}
	l.visit(x, curvature, budget, min(gatherRows, padded(chunkNumbers/terms+1)), w, func(s *shard, probability, weight []float64) {
		if t := s.tiles[0]; int(t.pattern) != pattern {
			closePattern()
			pattern = int(t.pattern)
		}
		c.rows, c.stride, c.dense, c.curvature = int(s.tiles[0].rows), len(weight), s.dense, w.curvature.take(terms*len(weight))
		for r, ones := 0, c.column(dense); r < c.rows; r++ {
			ones[r] = 1
		}
		weigh(probability, weight, c.curvature)
		l.path.moments(c, sums, w)
		if s.hasOwn() {
			l.path.ownMoments(c, &s.own, out, crossed, w)
		}
	})
	closePattern()
	for d, i := range l.shard.columns {
		for e := d; e < dense; e++ {
			c.addPair(i, l.shard.columns[e], 1, sum(d, e), out)
		}
	}
	for i := int32(0); len(crossed) > 0; i, crossed = i+1, crossed[c.columns*terms:] {
		for d, j := range l.shard.columns {
			c.addPair(i, j, 1, crossed[d*terms:][:terms], out)
		}
		if l.config.Intercept {
			c.addPair(i, int32(l.width-1), 1, crossed[dense*terms:][:terms], out)
		}
	}
}

// visit gathers the rows within a budget into single tiles of at most size
// rows, stored by columns. It hands each to use, with its probabilities,
// classes × rows, and its rows' weights, which are zero in the padding. A
// regression has no probabilities; its weights include the loss's curvature.
func (l *Linear) visit(x []float64, curvature curvatureFunc, budget, size int, w *workspace, use func(s *shard, probability, weight []float64)) {
	from := &l.shard
	w.gathered.shape(from.columns, false, size)
	weight, pattern := w.weight.take(size), int32(0)
	w.slots = w.slots[:0]
	flush := func() {
		if len(w.slots) == 0 {
			return
		}
		s, stride := w.gather(from, w.slots, false), padded(len(w.slots))
		s.tiles[0].pattern = pattern
		clear(weight[len(w.slots):stride])
		if l.classes == 0 {
			for r, z := range l.forward(s, whole(s.tiles[0]), x) {
				weight[r] *= curvature(z, s.labels[r])
			}
		}
		use(s, l.probabilities(s, 0, x, w), weight[:stride])
		w.slots = w.slots[:0]
	}
	add := func(slot, itsPattern int32, times float64) {
		if times *= from.weight(int(slot)); times == 0 {
			return
		}
		if len(w.slots) == size || itsPattern != pattern {
			flush()
			pattern = itsPattern
		}
		weight[len(w.slots)] = times * l.config.Weight
		w.slots = append(w.slots, slot)
	}
	if budget >= l.rows {
		for _, t := range from.tiles {
			for r := range t.rows {
				add(t.first+r, t.pattern, 1)
			}
		}
	} else {
		var sample sample
		if l.loss.bound != nil {
			sample = l.sampleAt(x, curvature, max(budget, 1))
		} else {
			sample = l.sample(max(budget, 1))
		}
		from = sample.from
		for _, p := range sample.picks {
			add(p.slot, p.pattern, p.weight)
		}
	}
	flush()
}

// probabilities returns classes × rows for one tile of s.
func (l *Linear) probabilities(s *shard, tile int, x []float64, w *workspace) []float64 {
	t, classes := s.tiles[tile], l.classes
	stride := padded(int(t.rows))
	out := w.probability.take(classes * stride)
	if classes == 0 {
		return out
	}
	if l.path.simd() {
		l.simdPass(probabilityTask, s, sweep{first: tile, step: len(s.tiles)}, x, out, w)
		return out
	}
	clear(out)
	z, line := l.forward(s, whole(t), x), w.scratch.take(classes)
	for r := range int(t.rows) {
		line[0] = 0
		copy(line[classes-l.outputs:], z[r*l.outputs:])
		_, rest := exponentiate(line)
		for k, e := range line {
			out[k*stride+r] = e / (1 + rest)
		}
	}
	return out
}
