package kernels

import "gonum.org/v1/gonum/floats"

// A chunk is some rows, stored by columns, with one or more weights for each.
// Every kind of curvature is a sum of weighted products of two columns.
type chunk struct {
	rows, stride int
	columns      int
	dense        []float64 // columns × stride
	terms        int       // weights for each row
	curvature    []float64 // terms × stride, zero beyond rows
	width        int       // features, the intercept included
}

func (c chunk) column(j int) []float64 { return c.dense[j*c.stride:][:c.stride] }
func (c chunk) term(q int) []float64   { return c.curvature[q*c.stride:][:c.stride] }

func triangle(n int) int { return n * (n + 1) / 2 }

// upper is the place of (i, j) or (j, i) in a packed upper triangle.
func upper(n, i, j int) int {
	i, j = min(i, j), max(i, j)
	return i*n - triangle(i) + j
}

// classPairs sets a row of out to weight·p_k·p_m for each pair of classes k < m.
func (p path) classPairs(probability, weight, out []float64) {
	if p.simd() {
		simdClassPairs(p, probability, weight, out)
		return
	}
	n := len(weight)
	for k := 0; k < len(probability); k += n {
		for m := k + n; m < len(probability); m += n {
			floats.Mul(floats.MulTo(out[:n], probability[k:k+n], probability[m:m+n]), weight)
			out = out[n:]
		}
	}
}

// moments adds Σ_r curvature[q][r]·dense[i][r]·dense[j][r] to out[i][j][q] for
// i ≤ j. What it leaves below the diagonal means nothing.
func (p path) moments(c chunk, out []float64, w *workspace) {
	switch {
	case p.simd():
		simdMoments(p, c, out, w)
	case p == openBLAS && c.terms == 1:
		blasMoments(c, out, w)
	default:
		portableMoments(c, out, w)
	}
}

func portableMoments(c chunk, out []float64, w *workspace) {
	weighted := w.scratch.take(c.stride)
	for i := range c.columns {
		for q := range c.terms {
			floats.MulTo(weighted, c.column(i), c.term(q))
			for j := i; j < c.columns; j++ {
				out[(i*c.columns+j)*c.terms+q] += floats.Dot(weighted, c.column(j))
			}
		}
	}
}

// ownMoments does the same for the rows' own entries. Their products with each
// other go to out, a packed triangle of features × terms, and those with the
// dense columns to crossed, which is features × columns × terms.
func (p path) ownMoments(c chunk, own *entries, out, crossed []float64, w *workspace) {
	if p.simd() {
		simdOwnMoments(p, c, own, out, crossed, w)
		return
	}
	scratch := w.scratch.take((1 + c.columns) * c.terms)
	curvature, line := scratch[:c.terms], scratch[c.terms:]
	for r := range c.rows {
		copyEvery(curvature, c.curvature[r:], c.stride)
		index, value := own.row(r)
		c.addPairs(index, value, curvature, out)
		for d := range c.columns {
			floats.ScaleTo(line[d*c.terms:][:c.terms], c.dense[d*c.stride+r], curvature)
		}
		own.scatter(r, line, crossed)
	}
}

// addPairs adds the products of all pairs of one sparse row's entries.
func (c *chunk) addPairs(index []int32, value, curvature, out []float64) {
	for e, i := range index {
		for f := e; f < len(index); f++ {
			c.addPair(i, index[f], value[e]*value[f], curvature, out)
		}
	}
}

func (c *chunk) addPair(i, j int32, product float64, curvature, out []float64) {
	addScaled(out[upper(c.width, int(i), int(j))*c.terms:], product, curvature)
}
