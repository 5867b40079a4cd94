package wide

import "gradmesh/jobs/internal/linalg"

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
			if used >= sumWords || from == 0 && used > 0 && used+linalg.PackedSize(order) > 2*sumWords {
				all, used = append(all, nil), 0
			}
			to := order
			for to > from+1 && linalg.RowStart(order, to)-linalg.RowStart(order, from) > 2*sumWords-used {
				to--
			}
			size := linalg.RowStart(order, to) - linalg.RowStart(order, from)
			all[len(all)-1] = append(all[len(all)-1], strip{matrix, from, to, used, used + size})
			from, used = to, used+size
		}
	}
	return all
}

// addGram adds a strip of Σ weight·aaᵀ to out, for the heavy features of a sample's rows, each in its unit.
func addGram[T linalg.Float](b *Builder, precision *linalg.Precision[T], s strip, picks sample, out []float64) {
	width, place, unit := len(b.plan.heavy)-s.from, b.plan.place, b.columns.unit
	largest := 0.0
	for _, p := range picks {
		largest = max(largest, p.weight)
	}
	gram, work := linalg.NewGram(precision, linalg.Packed{Order: width, Words: out}, s.to-s.from, largest), 0
	for _, p := range picks {
		index, value := b.rows.at(p.handle)
		n := 0
		for e, j := range index {
			if at := place[j] - int32(s.from); at >= 0 && value[e] != 0 {
				index[n], value[n] = at, value[e]*unit[j]
				n++
			}
		}
		work += linalg.ScalarWork * len(index)
		if linalg.ScalarWork*n*n < linalg.PackedSize(width) {
			gram.AddSparse(p.weight, index[:n], value[:n])
			work += linalg.ScalarWork * n * n / 2
		} else {
			gram.AddDense(p.weight, index[:n], value[:n])
			work += len(out)
		}
	}
	gram.Finish()
	b.spend(float64(work))
}
