package basis

import "slices"

// A Hessian in the data's own axes loses a curvature that is hiddenRatio times below
// another. Directions are then made to differ in theirs by no more than evenRatio.
const hiddenRatio, evenRatio = 1e9, 4

// Hidden is a direction in which nearly collinear columns cancel, in a basis that
// keeps the axes. A unit step along it moves the usual row by about 1.
type Hidden struct {
	// Feature is the one that the others nearly explain.
	Feature int
	// Columns has the coordinates that move, and Steps by how much.
	Columns []int
	Steps   []float64
}

// findHidden takes the directions from the basis that would mix the columns.
func (b *Basis) findHidden(d Data, m Model, c census, p profile) {
	mixing := *b
	mixing.scale, mixing.shears, m.Bearable = slices.Clone(b.scale), slices.Clone(b.shears), hiddenRatio
	newOrthogonalizer(&mixing, d, m, c, p).run()
	if !slices.ContainsFunc(mixing.shears[len(b.shears):], func(s shear) bool { return len(s.terms) > 0 }) {
		return
	}
	m.Bearable = evenRatio
	newOrthogonalizer(&mixing, d, m, c, p).run()
	for _, s := range mixing.shears[len(b.shears):] {
		known := slices.ContainsFunc(b.Hidden, func(h Hidden) bool { return h.Feature == s.column })
		unresolved := slices.Contains(mixing.Unresolved, s.column)
		if len(s.terms) == 0 || known || !unresolved && slices.Contains(mixing.Redundant, s.column) {
			continue
		}
		unit := make([]float64, b.width)
		if unit[s.column] = 1; unresolved {
			// What is left of such a column is as small as its rounding.
			unit[s.column] /= redundantRoundings * Epsilon
		}
		hidden := Hidden{Feature: s.column}
		for j, step := range b.Coordinates(mixing.toWeights(unit)) {
			if step != 0 {
				hidden.Columns, hidden.Steps = append(hidden.Columns, j), append(hidden.Steps, step)
			}
		}
		b.Hidden = append(b.Hidden, hidden)
	}
}
