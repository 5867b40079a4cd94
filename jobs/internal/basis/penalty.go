package basis

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/linalg"
	"gradmesh/kernels"
)

// Penalty is strength/2 · ‖W‖², as a function of the coordinates. The nodes of
// a process share one.
type Penalty struct {
	basis    *Basis
	strength float64
	// penalized counts the first columns, which leave out a free intercept.
	penalized int
	// coupled has the columns that shears join, rising, and hessian the penalty's among them.
	coupled []int
	hessian []float64
	scratch []float64
}

// NewPenalty takes a basis that is final.
func NewPenalty(b *Basis, strength float64, freeIntercept bool) *Penalty {
	p := &Penalty{basis: b, strength: strength, penalized: b.width}
	if freeIntercept {
		p.penalized--
	}
	if strength == 0 {
		return p
	}
	for _, s := range b.shears {
		// Centring moves only the intercept.
		if s.factor == 1 && len(s.terms) == 1 && s.terms[0].column >= p.penalized {
			continue
		}
		p.coupled = append(p.coupled, s.column)
		for _, t := range s.terms {
			p.coupled = append(p.coupled, t.column)
		}
	}
	slices.Sort(p.coupled)
	if p.coupled = slices.Compact(p.coupled); len(p.coupled) > 0 {
		sums := newGram(len(p.coupled))
		b.addPenaltyRows(sums, p.coupled, p.penalized, strength)
		p.hessian = sums.Total()
	}
	return p
}

// addPenaltyRows adds the penalty's Hessian among some columns, which must
// include all that shears join. As in ridge regression, that is the Gram
// matrix of one more row for each penalized column.
func (b *Basis) addPenaltyRows(g *linalg.Panel[float64], columns []int, penalized int, strength float64) {
	// Many unit vectors at a time make each term of a shear one long loop.
	const together = 64
	columns, all := slices.DeleteFunc(slices.Clone(columns), func(j int) bool { return j >= penalized }), columns
	room := make([]float64, b.width*min(together, len(columns)))
	for some := range slices.Chunk(columns, together) {
		units := b.matrix(room[:b.width*len(some)])
		for k, j := range some {
			units.row(j)[k] = 1
		}
		b.transpose(units.data)
		for k := range some {
			row := g.Next()
			for place, i := range all {
				row[place], units.row(i)[k] = math.Sqrt(strength)*units.row(i)[k], 0
			}
		}
	}
}

// Coupled lists the columns among which At is not diagonal.
func (p *Penalty) Coupled() []int { return p.coupled }

// At is the penalty's second derivative in the coordinates of two columns, for one output.
func (p *Penalty) At(i, j int) float64 {
	first, firstIsCoupled := slices.BinarySearch(p.coupled, min(i, j))
	second, secondIsCoupled := slices.BinarySearch(p.coupled, max(i, j))
	switch {
	case firstIsCoupled && secondIsCoupled:
		return p.hessian[first*len(p.coupled)+second]
	case i != j || i >= p.penalized || p.strength == 0:
		return 0
	case p.basis.Changes():
		return p.strength * p.basis.scale[i] * p.basis.scale[i]
	}
	return p.strength
}

// Add adds a share of the penalty's gradient to grad, and returns that share of its value.
func (p *Penalty) Add(share float64, x, grad []float64) float64 {
	if p.strength == 0 {
		return 0
	}
	p.scratch = p.basis.toWeights(append(p.scratch[:0], x...))
	clear(p.scratch[p.penalized*(len(x)/p.basis.width):])
	value := share * p.strength / 2 * floats.Dot(p.scratch, p.scratch)
	p.basis.transpose(p.scratch)
	floats.AddScaled(grad, share*p.strength, p.scratch)
	return value
}

// Penalized is a loss on rows in the new coordinates, with the penalty added.
type Penalized struct {
	*kernels.Linear
	Penalty *Penalty
}

// Gradient implements kernels.Objective.
func (f Penalized) Gradient(x, grad []float64) float64 {
	return f.Linear.Gradient(x, grad) + f.Penalty.Add(1, x, grad)
}

// PartGradient implements kernels.PartObjective.
func (f Penalized) PartGradient(part, parts int, x, grad []float64) float64 {
	return f.Linear.PartGradient(part, parts, x, grad) + f.Penalty.Add(1/float64(parts), x, grad)
}

// BatchGradient implements kernels.RowObjective.
func (f Penalized) BatchGradient(x, grad []float64, rows []int) float64 {
	return f.Linear.BatchGradient(x, grad, rows) + f.Penalty.Add(1, x, grad)
}
