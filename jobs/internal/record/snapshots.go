package record

// Snapshots is a bounded set of copies of a node's outputs, to be evaluated when
// the clock has stopped. The zero value never wants one.
//
// They are due at the marks of a grid that all nodes share, of rounds or of
// time. Mark j lies at j + j²/capacity units, so the quick start of a run is
// seen closely. A full set drops every other snapshot, and skips those marks.
type Snapshots struct {
	capacity     int
	origin, unit float64
	// stride is the distance between the marks in use. Snapshot i is of mark (i+1)·stride.
	stride int
	taken  []Snapshot
	// due is the position of the next mark.
	due float64
}

// Snapshot is one node at one moment.
type Snapshot struct {
	Seconds, Round, Bytes float64
	// Outputs has a vector for each task.
	Outputs [][]float64
}

// NewSnapshots begins a grid at a position.
func NewSnapshots(capacity int, origin, unit float64) Snapshots {
	s := Snapshots{capacity: capacity, origin: origin, unit: unit, stride: 1}
	if s.Wanted() {
		s.due = s.position(1)
	}
	return s
}

// Wanted reports that there is room for any.
func (s *Snapshots) Wanted() bool { return s.capacity > 0 }

func (s *Snapshots) position(mark int) float64 {
	j := float64(mark)
	return s.origin + s.unit*(j+float64(int(j*j/float64(s.capacity))))
}

// Due reports that a position has passed a mark with no snapshot.
func (s *Snapshots) Due(position float64) bool { return s.Wanted() && position >= s.due }

// Add gives a snapshot to all the marks that are due.
func (s *Snapshots) Add(position float64, now Snapshot) {
	for s.Due(position) {
		if s.taken = append(s.taken, now); len(s.taken) > s.capacity {
			s.thin()
		}
		s.due = s.position((len(s.taken) + 1) * s.stride)
	}
}

func (s *Snapshots) thin() {
	kept := len(s.taken) / 2
	for i := range kept {
		s.taken[i] = s.taken[2*i+1]
	}
	clear(s.taken[kept:])
	s.taken, s.stride = s.taken[:kept], 2*s.stride
}

// Close gives away at most so many of the snapshots, evenly chosen, and wants no more.
func (s *Snapshots) Close(most int) (chosen []Snapshot) {
	count := min(most, len(s.taken))
	for i := range count {
		chosen = append(chosen, s.taken[(i+1)*len(s.taken)/count-1])
	}
	*s = Snapshots{}
	return chosen
}
