// Package wide builds preconditioners for linear models whose Hessian is too
// large for every node to measure and factor at each check.
//
// Once a classifier fits, few rows curve F for any one class, so each part of
// the Hessian is measured from its own few. The nodes divide the factoring.
//
// A plan chooses between the whole Hessian and a matrix for each class. The second is
// dense among the frequent features and diagonal among the others, and takes the
// steepest rows exactly, by Woodbury's identity (Golub and Van Loan, "Matrix
// Computations", section 2.1.4).
package wide

import (
	"gradmesh/jobs/internal/collective"
	"gradmesh/kernels"
)

// Config describes the model, and is the same on all nodes.
type Config struct {
	// Features counts the intercept too.
	Features, Outputs int
	// Rows counts those of all nodes.
	Rows int
	// Penalty is the penalty's second derivative in two features, for each output.
	// It is 0 for two different ones unless both are in Coupled.
	Penalty func(i, j int) float64
	Coupled []int
	// Private forbids sending a row to another node.
	Private bool
	// Confirming says that an inverse serves only conjugate gradients, which make up for a poor sample.
	Confirming bool
	// Stale says that the nodes step on old values, which bears less boldness.
	Stale bool
	// Bytes bounds what a preconditioner takes, together with its successor and their sums.
	Bytes float64
	// Applications is how often an iteration applies the preconditioner, and Builds
	// about how many preconditioners the job will want.
	Applications, Builds int
}

// Inverse is a positive definite approximation of the inverse Hessian. The nodes of a simulation share one.
type Inverse interface {
	// Apply allows dst to be src.
	Apply(dst, src []float64)
	// Work is the multiply-adds of one Apply, and BuildWork about a node's for the whole Build.
	Work() float64
	BuildWork() float64
	// Whole reports that it leaves out no part of the Hessian.
	Whole() bool
	// Sketch is for the Recipe of its successor, and may be empty.
	Sketch() []float64
}

// Builder is one node's part in building preconditioners.
type Builder struct {
	config Config
	group  *collective.Group
	// spend accounts for multiply-adds.
	spend func(work float64)
	rows  rows

	// columns and plan are nil until the first Build, and shared.
	columns *columns
	plan    *plan
	// sizes has an entry for each row, in the order of the visits.
	sizes []rowSize
}

// NewBuilder does no work yet.
func NewBuilder(c Config, model *kernels.Linear, group *collective.Group, spend func(work float64)) *Builder {
	return &Builder{config: c, group: group, spend: spend, rows: rows{model: model}}
}

// Recipe is all that a preconditioner depends on, besides the rows.
type Recipe struct {
	// A row's probability of a class counts as the larger of those at X and at Other, if that is not empty.
	X, Other []float64
	// Damping is a further probability, spread over all classes, or the fraction of its bound that a regression's row keeps.
	Damping float64
	// Sketch, if not empty, is that of an earlier Inverse. It shows which rows a sample needs.
	Sketch []float64
	// Spent is the multiply-adds that the mean node has put into the fit.
	Spent float64
}

// Outlasts reports that a fit has cost so much that the next Build will be of a surer kind.
func (b *Builder) Outlasts(spent float64) bool { return b.plan.surer != nil && spent > b.plan.patience }

// Build inverts the Hessian. All nodes call it together.
func (b *Builder) Build(sum collective.Summer, r Recipe) Inverse {
	if b.plan == nil {
		b.survey(sum)
	}
	for b.Outlasts(r.Spent) {
		b.plan, b.sizes = b.plan.surer, nil
		b.measureRows()
	}
	at := curvature{r, b.rows.model, 1 / float64(b.group.Size()), b.plan.steepRows > 0, 1}
	if b.plan.whole {
		return b.buildWhole(sum, at)
	}
	// A diagonal would let the rows that are fitted stiffen directions which only the penalty curves.
	at.dampingProbability = 0.03
	return b.buildClasswise(sum, at)
}

// part is this node's among so many things.
func (b *Builder) part(things int) (from, to int) {
	return things * b.group.Rank() / b.group.Size(), things * (b.group.Rank() + 1) / b.group.Size()
}

// sumWords is about the most that one sum carries. The engine keeps several copies.
const sumWords = 1 << 20
