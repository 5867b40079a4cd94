package curvature

import (
	"gradmesh/jobs/internal/oracle"
)

const (
	// rowsPerColumn is the rows sampled for each column of the Hessian. Its
	// eigenvalues are then right to within about 2/√60, a quarter.
	rowsPerColumn = 60
	// fewestRows is the least that one node samples, so that its rare rows are among them.
	fewestRows = 256
	// freeWork is the multiply-adds that a node may spend in any case, on all rows if they are few.
	freeWork = 1e6
	// samplingGrowth follows a model that has misled: a few rows can have all the
	// curvature in some direction, and a sample may lack them.
	samplingGrowth = 4
)

// sample says how many of a node's rows a whole Hessian is measured from.
type sample struct {
	// usual and held count this node's rows, and all those of all nodes.
	usual, held, all int
	// times multiplies the usual rows, and is the same on all nodes.
	times float64
}

func newSample(c Config, o *oracle.Oracle) sample {
	s := sample{usual: max(fewestRows, rowsPerColumn*c.dim()/o.Group.Size()), held: o.Rows.Rows(), all: c.Shape.Rows, times: 1}
	if c.Preconditions && s.held > 0 {
		s.usual = max(s.usual, int(float64(s.held)*freeWork/o.Rows.HessianWork(s.held)))
	}
	return s
}

func (s sample) rows() int { return int(s.times * float64(s.usual)) }

// grow reports that some node may have had rows left.
func (s *sample) grow() bool {
	if s.times*fewestRows >= float64(s.all) {
		return false
	}
	s.times *= samplingGrowth
	return true
}
