package wide

import (
	"cmp"
	"math"
	"slices"

	"gradmesh/jobs/internal/collective"
	"gradmesh/jobs/internal/linalg"
)

// columns describes the features of all nodes' rows.
type columns struct {
	// count has each one's non-zeros, and entries is their sum.
	count   []float64
	entries float64
	// unit is the reciprocal of each one's norm, or 1 if it is empty.
	unit []float64
	// penalty is the diagonal of the penalty's Hessian.
	penalty []float64
	// byCount lists the features from the most frequent down.
	byCount []int
}

// rowSize says how much a row can curve F.
type rowSize struct {
	// leverage is Σ aⱼ²/‖column j‖² over the heavy features, and rarity that over the light ones.
	leverage, rarity float32
	// priority is its chance in a sample, for a unit of curvature.
	priority float64
	// lightNorm is ‖a‖² over the light features.
	lightNorm float32
}

// survey reads the rows twice, and makes the plan.
func (b *Builder) survey(sum collective.Summer) {
	features, model := b.config.Features, b.rows.model
	total := sum(2*features, func(words []float64) {
		count, squares := words[:features], words[features:]
		model.EachRow(nil, func(handle int, _ float64, _ []float64) {
			index, value := b.rows.at(handle)
			for e, j := range index {
				if v := value[e]; v != 0 {
					count[j]++
					squares[j] += v * v
				}
			}
		})
	})
	b.columns = collective.Share(b.group, func() *columns { return newColumns(b.config, total[:features], total[features:]) })
	b.plan = collective.Share(b.group, func() *plan { return newPlan(b.config, b.columns, b.group.Size()) })

	b.measureRows()
	b.spend(2 * linalg.ScalarWork * b.columns.entries / float64(b.group.Size()))
}

func (b *Builder) measureRows() {
	unit, place := b.columns.unit, b.plan.place
	var heavyNorms []float64
	logs, counted := 0.0, 0.0
	b.rows.model.EachRow(nil, func(handle int, _ float64, _ []float64) {
		index, value := b.rows.at(handle)
		leverage, rarity, heavy, norm := 0.0, 0.0, 0.0, 0.0
		for e, j := range index {
			v := value[e] * unit[j]
			if place[j] >= 0 {
				leverage, heavy = leverage+v*v, heavy+value[e]*value[e]
			} else {
				rarity, norm = rarity+v*v, norm+value[e]*value[e]
			}
		}
		b.sizes = append(b.sizes, rowSize{leverage: float32(leverage), rarity: float32(rarity), lightNorm: float32(min(norm, math.MaxFloat32))})
		heavyNorms = append(heavyNorms, heavy)
		if heavy > 0 {
			logs, counted = logs+math.Log(min(heavy, math.MaxFloat64)), counted+1
		}
	})
	// A row of high leverage may be alone in its direction, where even a little
	// curvature counts. So is one with a wild entry, which leverage cannot show, as it ends at 1.
	usualLeverage, usualNorm := float64(max(1, len(b.plan.heavy)))/float64(b.config.Rows), math.Exp(logs/max(1, counted))
	for i, norm := range heavyNorms {
		leverage := float64(b.sizes[i].leverage)
		b.sizes[i].priority = max(leverage, leverage*leverage/usualLeverage, usualLeverage*norm/usualNorm)
	}
}

func newColumns(c Config, count, squares []float64) *columns {
	s := &columns{count: slices.Clone(count)}
	for j, n := range count {
		unit := 1.0
		if squares[j] > 0 && !math.IsInf(squares[j], 0) {
			unit = 1 / math.Sqrt(squares[j])
		}
		s.entries, s.unit, s.penalty, s.byCount = s.entries+n, append(s.unit, unit), append(s.penalty, c.Penalty(j, j)), append(s.byCount, j)
	}
	slices.SortStableFunc(s.byCount, func(i, j int) int { return cmp.Compare(count[j], count[i]) })
	return s
}

// masses is, for each output, Σ curvature × leverage over all nodes' rows. A row's
// fraction of that is its chance in a sample, so a rare class gets as many rows as any.
func (b *Builder) masses(total []float64) []float64 {
	return collective.Share(b.group, func() []float64 {
		masses := slices.Clone(total)
		for k := range masses {
			masses[k] = max(masses[k], math.SmallestNonzeroFloat32)
		}
		return masses
	})
}

func (b *Builder) addMass(masses []float64, r *rowCurvature) {
	leverage := float64(b.sizes[r.number].leverage)
	for k, w := range r.diagonal {
		masses[k] += w * leverage
	}
}
