package wide

import (
	"math"

	"gonum.org/v1/gonum/blas"
)

// strip is some rows of one of several packed triangles.
type strip struct {
	matrix, from, to int
	// start and end are its words in a sum.
	start, end int
}

// batches cuts so many triangles of an order into sums of a bounded size.
func batches(matrices, order int) (all [][]strip) {
	used := sumWords
	for matrix := range matrices {
		for from := 0; from < order; {
			// A triangle is cut only if it must be, as its rows are read for each strip.
			if used >= sumWords || from == 0 && used > 0 && used+triangle(order) > 2*sumWords {
				all, used = append(all, nil), 0
			}
			to := order
			for to > from+1 && rowStart(order, to)-rowStart(order, from) > 2*sumWords-used {
				to--
			}
			size := rowStart(order, to) - rowStart(order, from)
			all[len(all)-1] = append(all[len(all)-1], strip{matrix, from, to, used, used + size})
			from, used = to, used+size
		}
	}
	return all
}

// gramRows is how many dense rows BLAS takes at a time.
const gramRows = 256

// addGram adds a strip of Σ weight·aaᵀ to out, for the heavy features of a sample's
// rows, each in its unit. Sparse rows are added entry by entry.
func addGram[T number](b *Builder, r *routines[T], s strip, picks sample, out []float64) {
	order, place, unit := len(b.plan.heavy), b.plan.place, b.columns.unit
	height, width := s.to-s.from, order-s.from
	scratch, release := r.borrow((gramRows + height) * width)
	defer release()
	chunk, square := scratch[:gramRows*width], scratch[gramRows*width:]
	// Weights are tiny, and their products must not underflow.
	scale := 0.0
	for _, p := range picks {
		scale = max(scale, p.weight)
	}
	waiting, kept, work := 0, T(0), 0.0
	flush := func() {
		r.syrk(blas.Upper, blas.Trans, height, waiting, 1, chunk, width, kept, square, width)
		if width > height {
			r.gemm(blas.Trans, blas.NoTrans, height, width-height, waiting, 1, chunk, width, chunk[height:], width, kept, square[height:], width)
		}
		waiting, kept, work = 0, 1, work+float64(waiting*len(out))
	}
	for _, p := range picks {
		index, value := b.rows.at(p.handle)
		root, n := math.Sqrt(p.weight/scale), 0
		for e, j := range index {
			if at := place[j] - int32(s.from); at >= 0 && value[e] != 0 {
				index[n], value[n] = at, root*value[e]*unit[j]
				n++
			}
		}
		index, value, work = index[:n], value[:n], work+float64(scalarWork*len(index))
		if scalarWork*n*n < triangle(width) {
			addSparseRow(out, height, width, scale, index, value)
			work += float64(scalarWork * n * n / 2)
			continue
		}
		row := chunk[waiting*width:][:width]
		clear(row)
		for e, at := range index {
			row[at] = T(value[e])
		}
		if waiting++; waiting == gramRows {
			flush()
		}
	}
	if waiting > 0 {
		flush()
	}
	for i := 0; kept > 0 && i < height; i++ {
		to := out[rowStart(width, i):]
		for j, v := range square[i*width:][i:width] {
			to[j] += scale * float64(v)
		}
	}
	b.spend(work)
}

func addSparseRow(out []float64, height, width int, scale float64, index []int32, value []float64) {
	for e, i := range index {
		if int(i) >= height {
			continue
		}
		to, factor := out[rowStart(width, int(i))-int(i):], scale*value[e]
		for f, j := range index {
			if j >= i {
				to[j] += factor * value[f]
			}
		}
	}
}
