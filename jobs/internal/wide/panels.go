package wide

import (
	"slices"

	"gonum.org/v1/gonum/blas"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/linalg"
)

// panels is the upper triangle of a symmetric matrix, and then its Cholesky
// factor. Each panel has linalg.PanelRows rows, from their first diagonal entry on.
type panels[T linalg.Float] struct {
	*linalg.Precision[T]
	order int
	panel [][]T
	// diagonal is the matrix's, once it is complete.
	diagonal []T
}

func newPanels[T linalg.Float](p *linalg.Precision[T], order int) *panels[T] {
	m := &panels[T]{Precision: p, order: order}
	for first := 0; first < order; first += linalg.PanelRows {
		m.panel = append(m.panel, make([]T, min(linalg.PanelRows, order-first)*(order-first)))
	}
	return m
}

func (m *panels[T]) shape(p int) (first, height, width int) {
	first = p * linalg.PanelRows
	return first, min(linalg.PanelRows, m.order-first), m.order - first
}

// row is the entries of row i from column j ≥ i on.
func (m *panels[T]) row(i, j int) []T {
	first, _, width := m.shape(i / linalg.PanelRows)
	return m.panel[i/linalg.PanelRows][(i-first)*width:][j-first : width]
}

func (m *panels[T]) raiseDiagonal() {
	for i := range m.order {
		entry := &m.row(i, i)[0]
		*entry = m.Raised(*entry)
		m.diagonal = append(m.diagonal, *entry)
	}
}

// factorTogether takes a panel at a time. Each node computes some of its columns,
// and a sum hands them round.
func (m *panels[T]) factorTogether(b *Builder, sum collective.Summer) {
	for p, panel := range m.panel {
		total := sum(len(panel), func(words []float64) { m.factorColumns(b, p, words) })
		b.group.Once(func() {
			for i, word := range total {
				panel[i] = T(word)
			}
		})
	}
}

// factorColumns writes this node's part of a panel's factor. All need its square on the diagonal.
func (m *panels[T]) factorColumns(b *Builder, p int, words []float64) {
	first, height, width := m.shape(p)
	from, to := b.part(width - height)
	if from == to && b.group.Rank() > 0 {
		return
	}
	stride := height + to - from
	mine, release := m.Borrow(height * stride)
	defer release()
	for i := range height {
		copy(mine[i*stride:], m.panel[p][i*width:][:height])
		copy(mine[i*stride+height:], m.panel[p][i*width+height:][from:to])
	}
	for q, done := range m.panel[:p] {
		itsFirst, itsHeight, itsWidth := m.shape(q)
		above := done[first-itsFirst:]
		m.Syrk(blas.Upper, blas.Trans, height, itsHeight, -1, above, itsWidth, 1, mine, stride)
		if to > from {
			m.Gemm(blas.Trans, blas.NoTrans, height, to-from, itsHeight, -1, above, itsWidth, above[height+from:], itsWidth, 1, mine[height:], stride)
		}
	}
	m.Cholesky(height, mine, stride, m.diagonal[first:])
	if to > from {
		m.Trsm(blas.Left, blas.Upper, blas.Trans, blas.NonUnit, height, to-from, 1, mine, stride, mine[height:], stride)
	}
	for i := range height {
		row, out := mine[i*stride:][:stride], words[i*width:]
		for j := i; j < height && b.group.Rank() == 0; j++ {
			out[j] = float64(row[j])
		}
		for j, v := range row[height:] {
			out[height+from+j] = float64(v)
		}
	}
	b.spend(float64(height) * float64(first+height/2) * float64(height/2+to-from))
}

// solve multiplies x by the inverse of the matrix that was factored.
func (m *panels[T]) solve(x []T) {
	for p, panel := range m.panel {
		first, height, width := m.shape(p)
		m.Trsv(blas.Upper, blas.Trans, blas.NonUnit, height, panel, width, x[first:], 1)
		if width > height {
			m.Gemv(blas.Trans, height, width-height, -1, panel[height:], width, x[first:], 1, 1, x[first+height:], 1)
		}
	}
	for p := len(m.panel) - 1; p >= 0; p-- {
		first, height, width := m.shape(p)
		if width > height {
			m.Gemv(blas.NoTrans, height, width-height, -1, m.panel[p][height:], width, x[first+height:], 1, 1, x[first:], 1)
		}
		m.Trsv(blas.Upper, blas.NoTrans, blas.NonUnit, height, m.panel[p], width, x[first:], 1)
	}
}

// divideColumns solves Uz = x in place, for so many columns.
func (m *panels[T]) divideColumns(x []T, columns int) {
	for p, panel := range slices.Backward(m.panel) {
		first, height, width := m.shape(p)
		own := x[first*columns:]
		if width > height {
			m.Gemm(blas.NoTrans, blas.NoTrans, height, columns, width-height, -1, panel[height:], width, own[height*columns:], columns, 1, own, columns)
		}
		m.Trsm(blas.Left, blas.Upper, blas.NoTrans, blas.NonUnit, height, columns, 1, panel, width, own, columns)
	}
}
