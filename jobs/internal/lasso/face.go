package lasso

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"gradmesh/kernels/hugepage"
)

// Face is where a proximal Newton step ends (Lee, Sun and Saunders, "Proximal
// Newton-type methods for minimizing composite functions"). It is a [Restriction],
// and a preconditioner that inverts the Hessian on its support. The nodes of a
// simulation, which run in turn, can share one.
type Face struct {
	penalty *Penalty
	parts   []facePart
	// Step is to be added to the point.
	Step []float64
	// Gap is by how much it lowers F's quadratic model. Solved says that none lowers it more.
	Gap    float64
	Solved bool
	// FindingWork is the multiply-adds that it took to find.
	FindingWork float64
}

// facePart is that of one block.
type facePart struct {
	*support
	// weights, signs and slopes have an entry for each of the support's rows. A slope is the penalty's.
	weights       []int
	signs, slopes []float64
}

// Damping adds a Fraction of its Scale to each weight's curvature.
type Damping struct {
	Fraction float64
	Scale    []float64
}

// Step finds the Face from a point and the gradient of F's smooth part. It saves
// work by an earlier one, which may be nil.
func (h *Hessian) Step(p *Penalty, x, gradient []float64, damping Damping, earlier *Face) *Face {
	f := &Face{penalty: p, Step: hugepage.Floats(len(x)), Solved: true}
	for number := range h.blocks {
		b := &h.blocks[number]
		m := model{block: b, x: gather(x, b.weights), gradient: gather(gradient, b.weights)}
		added := make([]float64, len(b.weights))
		for i, weight := range b.weights {
			m.thresholds = append(m.thresholds, p.threshold(weight))
			if damping.Fraction > 0 {
				added[i] = damping.Fraction * damping.Scale[weight]
			}
		}
		var known *support
		if earlier != nil && number < len(earlier.parts) {
			known = earlier.parts[number].support
		}
		f.Solved = m.minimize(added, known) && f.Solved
		f.add(&m)
	}
	return f
}

func (f *Face) add(m *model) {
	f.Gap, f.FindingWork = f.Gap+m.fall(), f.FindingWork+m.work
	for i, weight := range m.block.weights {
		f.Step[weight] = m.z[i] - m.x[i]
	}
	if m.support == nil {
		m.support = newSupport(m.block, nil, nil)
	}
	part := facePart{support: m.support, signs: m.signs()}
	for i, row := range part.rows {
		part.weights = append(part.weights, m.block.weights[row])
		part.slopes = append(part.slopes, part.signs[i]*m.thresholds[row])
	}
	f.parts = append(f.parts, part)
}

// Penalty is the one that the face is of.
func (f *Face) Penalty() *Penalty { return f.penalty }

// IsWhole reports that its Hessian takes no two weights to be independent.
func (f *Face) IsWhole() bool { return len(f.parts) <= 1 }

// SharesFactor reports that another face, which may be nil, has the same support and Hessian.
func (f *Face) SharesFactor(other *Face) bool {
	return other != nil && slices.EqualFunc(f.parts, other.parts, func(a, b facePart) bool { return a.support == b.support })
}

// onSupport overwrites dst with what change makes of src's entries on the support, and zeros.
func (f *Face) onSupport(dst, src []float64, change func(part *facePart, values []float64)) {
	all := make([][]float64, len(f.parts))
	for i := range f.parts {
		all[i] = gather(src, f.parts[i].weights)
		change(&f.parts[i], all[i])
	}
	clear(dst)
	for i, values := range all {
		for k, weight := range f.parts[i].weights {
			dst[weight] = values[k]
		}
	}
}

// Slope is mass times F's gradient within the face.
func (f *Face) Slope(dst, gradient []float64, mass float64) {
	f.onSupport(dst, gradient, func(part *facePart, values []float64) { floats.AddScaled(values, mass, part.slopes) })
}

// Release drops from a Slope the weights that it holds against zero at x.
func (f *Face) Release(slope, x []float64) {
	for _, part := range f.parts {
		for i, weight := range part.weights {
			if x[weight] == 0 && part.signs[i]*slope[weight] > 0 {
				slope[weight] = 0
			}
		}
	}
}

// Apply multiplies by the inverse Hessian of the support. dst may be src.
func (f *Face) Apply(dst, src []float64) {
	f.onSupport(dst, src, func(part *facePart, values []float64) { part.solve(values) })
}

// Work is the multiply-adds of one Apply.
func (f *Face) Work() (work float64) {
	for _, part := range f.parts {
		work += float64(len(part.rows) * len(part.rows))
	}
	return work + float64(len(f.Step))
}

// Confine puts the end of a step on the face. The weights that stay make up for
// those that go to zero, so that the gradient within the face remains what it was.
func (f *Face) Confine(from, to []float64, _ float64) {
	f.onSupport(to, to, func(part *facePart, target []float64) {
		part.takeOver(from, target)
		point := gather(from, part.weights)
		for i, sign := range part.signs {
			if sign*point[i] < 0 {
				point[i] = 0
			}
		}
		part.walk(point, target, part.signs)
	})
}

// takeOver adds to the support's target what makes up for x's other weights.
func (p *facePart) takeOver(x, target []float64) {
	var pull []float64
	for row, weight := range p.block.weights {
		if x[weight] == 0 {
			continue
		}
		if _, stays := slices.BinarySearch(p.rows, row); stays {
			continue
		}
		if pull == nil {
			pull = make([]float64, len(p.rows))
		}
		entries := p.block.row(row)
		for i, other := range p.rows {
			pull[i] += entries[other] * x[weight]
		}
	}
	if pull != nil {
		p.solve(pull)
		floats.Add(target, pull)
	}
}
