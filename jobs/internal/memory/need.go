package memory

import "fmt"

// Task is the sizes of one model, in a process.
type Task struct {
	// Loaded is the rows as they were read, and Packed as the kernels keep them.
	// Both are held while the one is made from the other. Test is the held-out rows.
	Loaded, Packed, Test Size
	Weights, Classes     int
	// State is the copies of the model that a method's node keeps.
	State int
	// Wide says that the preconditioner can do with less.
	Wide bool
}

// Process is a rank, or a whole simulation.
type Process struct {
	Tasks []Task
	// Nodes counts its own, and Links their neighbours, in and out.
	Nodes, Links int
	// Saved counts the nodes whose state it may hold for a checkpoint.
	Saved float64
	// Snapshots is the most that the history would like to keep.
	Snapshots Size
}

const (
	// program is the code, the libraries' buffers and MPI's.
	program = 70 * megabyte
	// driverCopies are the checks' points and gradients, Newton's step, the sums and the kernels' scratch.
	driverCopies = 18
	// A link may hold two messages of two copies each.
	linkCopies = 4
	// A checkpoint is encoded, sent, decoded and laid out as a file.
	checkpointCopies = 3
	// perClass is the kernels' scratch for a tile of rows.
	perClass = 20 * kilobyte
	// hessianCopies are those of a model that is not wide.
	hessianCopies = 8

	// A wide model's preconditioner gets this much, with its successor and their sums.
	leastPreconditioner, mostPreconditioner = 40 * megabyte, 500 * megabyte
)

// Need is the least that a process can do with.
type Need struct {
	rows, model, checkpoint Size
	// packing is what the rows take while there are two sets of them.
	packing Size
	// messages are part of the model's copies, and lie outside Go's heap.
	messages Size

	wide      int
	snapshots Size
	// simulated says that the process holds all rows, however many nodes it has.
	simulated bool
}

// Need adds up the parts.
func (p Process) Need() Need {
	n := Need{snapshots: p.Snapshots, simulated: p.Nodes > 1}
	for _, t := range p.Tasks {
		model := 8 * Size(t.Weights)
		n.rows += t.Packed + t.Test
		n.packing += t.Loaded + t.Packed + t.Test
		n.messages += model * Size(linkCopies*p.Links)
		n.model += model*Size(driverCopies+p.Nodes*t.State+linkCopies*p.Links) + perClass*Size(t.Classes)
		n.checkpoint += model * Size(checkpointCopies*p.Saved*float64(t.State))
		if t.Wide {
			n.wide++
			n.model += leastPreconditioner
		} else {
			n.model += hessianCopies * model * Size(t.Weights)
		}
	}
	return n
}

// solving is what the solve cannot do without.
func (n Need) solving() Size { return n.rows + n.model + n.checkpoint }

// Least is the memory below which the job cannot run.
func (n Need) Least() Size { return program + max(n.packing, n.solving()) }

// Most is what the job takes if nothing holds it back.
func (n Need) Most() Size {
	return max(n.Least(), program+n.solving()+n.snapshots+Size(n.wide)*(mostPreconditioner-leastPreconditioner))
}

// String says what the Least is for, and what would lower it.
func (n Need) String() string {
	switch packs := n.packing > n.solving(); {
	case packs && n.simulated:
		return fmt.Sprintf("%v to pack its rows", n.Least())
	case packs:
		return fmt.Sprintf("%v to pack its rows; more ranks would each have fewer", n.Least())
	}
	text := fmt.Sprintf("%v, of which %v for its rows and %v for copies of the model", n.Least(), n.rows, n.model)
	if n.checkpoint > n.Least()/10 {
		text += fmt.Sprintf(", and %v for the checkpoints of --out", n.checkpoint)
	}
	return text
}

// Budget is what the parts get that can do with less.
type Budget struct {
	// Preconditioner is each wide task's.
	Preconditioner, Snapshots Size
	// Heap is Go's part of the limit.
	Heap Size
}

// Within divides a limit. The preconditioner comes first, as it saves time.
func (n Need) Within(limit Size) Budget {
	const snapshotShare = 0.1
	left := max(0, limit-program-n.solving())
	b := Budget{Preconditioner: leastPreconditioner, Heap: max(limit, n.Least()) - program - n.messages/2}
	if n.wide > 0 {
		more := min((left-min(n.snapshots, snapshotShare*left))/Size(n.wide), mostPreconditioner-leastPreconditioner)
		b.Preconditioner, left = b.Preconditioner+more, left-more*Size(n.wide)
	}
	b.Snapshots = min(n.snapshots, left)
	return b
}
