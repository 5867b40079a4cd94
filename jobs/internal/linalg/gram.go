package linalg

import (
	"math"

	"gonum.org/v1/gonum/blas"
)

// Gram adds Σ weight·aaᵀ to the first rows of a packed triangle. The caller says
// which rows a are dense, as the price of an entry depends on what the cache holds.
type Gram[T Float] struct {
	precision *Precision[T]
	sum       Packed
	height    int
	scale     float64
	// dense is nil until a dense row comes.
	dense   *Panel[T]
	release func()
}

// NewGram needs only the words of so many rows of the sum. Dense rows are added in
// the given precision, with their weights over scale so that products do not underflow.
func NewGram[T Float](p *Precision[T], sum Packed, height int, scale float64) *Gram[T] {
	return &Gram[T]{precision: p, sum: sum, height: height, scale: scale}
}

// AddSparse goes entry by entry. It sorts the row in place.
func (g *Gram[T]) AddSparse(weight float64, index []int32, value []float64) {
	// Rows come nearly sorted, which suits insertion.
	for e := 1; e < len(index); e++ {
		for f := e; f > 0 && index[f] < index[f-1]; f-- {
			index[f], index[f-1], value[f], value[f-1] = index[f-1], index[f], value[f-1], value[f]
		}
	}
	for e, i := range index {
		if int(i) >= g.height {
			return
		}
		to, factor, later := g.sum.Words[PackedIndex(g.sum.Order, int(i), 0):], weight*value[e], value[e:len(index)]
		for f, j := range index[e:] {
			to[j] += factor * later[f]
		}
	}
}

// AddDense leaves the row to BLAS.
func (g *Gram[T]) AddDense(weight float64, index []int32, value []float64) {
	if g.dense == nil {
		width := g.sum.Order
		scratch, release := g.precision.Borrow((g.height + PanelRows) * width)
		clear(scratch[:g.height*width])
		g.dense, g.release = NewPanel(g.precision, width, scratch[:g.height*width], scratch[g.height*width:]), release
	}
	row, root := g.dense.Next(), math.Sqrt(weight/g.scale)
	for e, j := range index {
		row[j] = T(root * value[e])
	}
}

// Finish completes the sum.
func (g *Gram[T]) Finish() {
	if g.dense == nil {
		return
	}
	total, width := g.dense.Total(), g.sum.Order
	for i := range g.height {
		to := g.sum.Row(i)
		for j, v := range total[i*width:][i:width] {
			to[j] += g.scale * float64(v)
		}
	}
	g.release()
	g.dense = nil
}

// Panel is the dense part of a Gram sum: rows wait in it until there are enough for BLAS.
type Panel[T Float] struct {
	precision *Precision[T]
	width     int
	sum, room []T
	waiting   int
}

// NewPanel adds Σ aaᵀ to sum, which is the first rows of a square, as many a at a time as fit in the room.
func NewPanel[T Float](p *Precision[T], width int, sum, room []T) *Panel[T] {
	return &Panel[T]{precision: p, width: width, sum: sum, room: room}
}

// Next is a row of zeros, to be filled in before the next call.
func (p *Panel[T]) Next() []T {
	if (p.waiting+1)*p.width > len(p.room) {
		p.Total()
	}
	row := p.room[p.waiting*p.width:][:p.width]
	clear(row)
	p.waiting++
	return row
}

// Total is the sum of the rows so far, in its upper triangle.
func (p *Panel[T]) Total() []T {
	if p.waiting == 0 {
		return p.sum
	}
	height, width := len(p.sum)/p.width, p.width
	p.precision.Syrk(blas.Upper, blas.Trans, height, p.waiting, 1, p.room, width, 1, p.sum, width)
	if width > height {
		p.precision.Gemm(blas.Trans, blas.NoTrans, height, width-height, p.waiting, 1, p.room, width, p.room[height:], width, 1, p.sum[height:], width)
	}
	p.waiting = 0
	return p.sum
}
