package wide

import (
	"cmp"
	"math"
	"slices"

	"gradmesh/jobs/internal/linalg"
)

// plan is the preconditioner that the data is worth.
type plan struct {
	// whole asks for the whole Hessian, and single for that in float32. If it
	// is sketched, each inverse helps to choose the rows of the next.
	whole, single, sketched bool

	// Otherwise each class has its own matrix. That is dense among the heavy features,
	// diagonal among the light ones, and exact for some steep rows.
	heavy []int
	// place has each feature's among the heavy ones, or -1.
	place []int32
	// blocks is the number of dense matrices. One serves several classes if there are more.
	blocks int
	// steepRows is the most for the mean class. steepPairs and steepEntries are the most in all.
	steepRows, steepPairs, steepEntries int
	// exact says that the data is dense and has one output, and that all its rows are steep.
	exact bool
	// flat asks for the same number all along the diagonal.
	flat bool
	// trust is the part of the blocks and the diagonal that counts, and steepTrust that of the steep rows.
	trust, steepTrust float64

	// leastChance is 1 if a sample would have room for all rows.
	leastChance float64

	buildWork float64
	// surer, unless it is nil, takes over once the job has cost patience multiply-adds.
	surer    *plan
	patience float64
}

const (
	// rowsPerWeight is the sample for each row of a matrix. Its eigenvalues are then right to about 2/√20.
	rowsPerWeight = 20
	// streamWork prices a multiply-add with a number that comes from memory.
	streamWork = 4
	// A column is dense if one row in denseOneIn has it.
	denseOneIn = 10
	// Sparse data has entriesPerHeavy entries for each one of a dense matrix.
	entriesPerHeavy = 16
	// mostHeavy is the largest matrix that one node factors alone.
	mostHeavy = 4096
	// steepRowsInAll is divided among the classes, and each gets from fewestSteep to usualSteep.
	// Where iterations are dear anyway, each gets more, up to mostSteep.
	steepRowsInAll, fewestSteep, usualSteep, mostSteep = 8000, 64, 400, 1500
	// With more features than rows, many directions are curved by no row, and a full
	// diagonal would slow them. One that also holds the steep rows counts for even less.
	// What is left out of the steep rows bounds the step, so they can count for less too.
	wideTrust, privateTrust, steepTrust = 0.3, 0.02, 0.5
	// cheapDouble is the largest order that is factored in float64.
	cheapDouble = 2000
)

// The usual iterations to converge, by how much of the Hessian is kept.
const (
	wholeIterations     = 100
	classwiseIterations = 600
)

// A plan gives way to the whole Hessian in float64 once it has spent so many times the usual cost of that.
const classwisePatience, singlePatience = 0.25, 2

// newPlan takes the cheapest that fits. Its iterations may have been underrated,
// so it has a surer one to fall back on.
func newPlan(c Config, s *columns, nodes int) *plan {
	gradient, order := 2*s.entries*float64(c.Outputs)/float64(nodes), float64(c.Features*max(1, c.Outputs-1))
	cost := func(iterations, applyWork, buildWork float64) float64 {
		return iterations*(gradient+float64(c.Applications)*streamWork*applyWork) + float64(c.Builds)*buildWork
	}
	double, single := planWhole(c, s, nodes, 1), planWhole(c, s, nodes, 0.5)
	whole, precision := double, 1.0
	if single != nil && (double == nil || order > cheapDouble) {
		whole, precision = single, 0.5
		if single.surer = double; double != nil {
			single.patience = singlePatience * cost(wholeIterations, order*order, double.buildWork)
		}
	}
	p := planClasswise(c, s, nodes)
	if whole == nil {
		return p
	}
	heavy := float64(len(p.heavy))
	wholeCost := cost(wholeIterations, precision*order*order, whole.buildWork)
	if wholeCost <= cost(classwiseIterations, float64(c.Outputs)*heavy*heavy+linalg.ScalarWork*float64(c.Features*c.Outputs), p.buildWork) {
		return whole
	}
	p.surer, p.patience = cmp.Or(double, single), classwisePatience*wholeCost
	return p
}

// planWhole takes the size of a number, in float64s. It returns nil if there is no room.
func planWhole(c Config, s *columns, nodes int, precision float64) *plan {
	order, pairs := float64(c.Features*max(1, c.Outputs-1)), float64(max(1, linalg.PackedSize(c.Outputs-1)))
	// An old factor is in use while the new one is built, and each is half a square.
	if 8*precision*order*order+sumBytes > c.Bytes {
		return nil
	}
	p, terms := &plan{whole: true, single: precision < 1}, pairs*float64(c.Rows)
	p.chooseHeavy(s.byCount, c.Features)
	p.buildWork = (precision*(order*order*order/6+min(rowsPerWeight*order, terms)*gramWork(s.entries/float64(c.Rows), c.Features))+linalg.ScalarWork*terms)/float64(nodes) +
		linalg.ScalarWork*order*order/2
	if terms <= rowsPerWeight*order && !c.Confirming {
		p.leastChance = 1
	} else if c.Builds > 1 && c.Features >= fewestSketched {
		p.sketched, p.buildWork = true, p.buildWork+sketchWork(c, s)/float64(nodes)
	}
	return p
}

// sumBytes is the memory for the copies of a sum.
const sumBytes = 4 * 8 * sumWords

// gramWork is that of adding one row with so many entries to a Gram matrix.
func gramWork(entries float64, order int) float64 {
	return min(linalg.ScalarWork*entries*entries/2, float64(linalg.PackedSize(order))+linalg.ScalarWork*entries)
}

func planClasswise(c Config, s *columns, nodes int) *plan {
	rows, outputs, words := float64(c.Rows), float64(c.Outputs), max(0, c.Bytes-sumBytes)/8
	dense := 0
	for dense < c.Features && s.count[s.byCount[dense]]*denseOneIn >= rows {
		dense++
	}
	// With fewer rows than columns, the penalty alone curves most directions. Steps
	// that are multiples of the rows never enter those, so they are not scaled apart.
	p := &plan{flat: dense > c.Rows, trust: 1, steepTrust: 1}
	heavy := min(c.Features, max(dense, int(math.Sqrt(s.entries/entriesPerHeavy))), mostHeavy)
	switch {
	case c.Private && c.Features > c.Rows:
		heavy, p.trust = 0, privateTrust
	case p.flat:
		heavy = 0
	case c.Features > c.Rows:
		heavy, p.trust = dense, wideTrust
		if !c.Stale {
			p.steepTrust = steepTrust
		}
	}
	// A matrix stands twice, old and new.
	// A diagonal cannot hold a penalty that couples columns.
	features := slices.Concat(c.Coupled, slices.DeleteFunc(slices.Clone(s.byCount[:heavy]), func(j int) bool {
		_, coupled := slices.BinarySearch(c.Coupled, j)
		return coupled
	}))
	heavy = min(len(features), int(math.Sqrt(words/2)))
	p.chooseHeavy(features[:heavy], len(s.count))
	p.flat = p.flat && heavy < c.Features
	if c.Rows <= rowsPerWeight*heavy && !c.Confirming {
		p.leastChance = 1
	}
	if heavy < c.Features {
		words /= 2
	}
	p.blocks = min(c.Outputs, max(1, int(words/2/float64(1+linalg.PackedSize(heavy)))))
	if heavy < c.Features && !c.Private {
		// Solving with the steep rows costs so many times less than an iteration's other work.
		const cheaper = 2.5
		iteration := outputs * (2*s.entries/float64(nodes) + 3*linalg.ScalarWork*float64(c.Features))
		worth := min(int(math.Sqrt(iteration/cheaper/streamWork/outputs/float64(c.Applications))), mostSteep)
		// The factors stand twice, and with the pairs they are larger than the rows alone make them.
		room := int(math.Sqrt(words / 2 / (outputs + 8)))
		p.steepRows = min(max(min(steepRowsInAll/c.Outputs, usualSteep), fewestSteep, worth), room)
		if p.flat && c.Rows <= min(mostSteep, room) {
			p.steepRows = max(p.steepRows, c.Rows)
		}
		p.exact = p.flat && p.steepRows >= c.Rows && c.Outputs == 1
		p.steepPairs, p.steepEntries = p.steepRows*3/2, int(words/8)
	}
	sampled := min(rowsPerWeight*float64(heavy*p.blocks), rows*float64(p.blocks))
	steep := float64(min(p.steepRows, c.Rows))
	p.buildWork = (4*s.entries*outputs + sampled*gramWork(s.entries/rows, heavy) + float64(p.blocks)*linalg.CholeskyWork(heavy) +
		outputs*steep*steep*(steep/6+float64(heavy)+s.entries/rows)) / float64(nodes)
	p.buildWork += linalg.ScalarWork * (float64(c.Features)*outputs + float64(p.blocks*linalg.PackedSize(heavy)))
	return p
}

func (p *plan) chooseHeavy(features []int, all int) {
	p.heavy, p.place = slices.Sorted(slices.Values(features)), slices.Repeat([]int32{-1}, all)
	for place, j := range p.heavy {
		p.place[j] = int32(place)
	}
}
