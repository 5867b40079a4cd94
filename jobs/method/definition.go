package method

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"gradmesh/mpi/topology"
)

// Definition says what a method needs and promises, and makes its nodes.
type Definition struct {
	Name string
	// Summary says what the method does, and Promise what it reaches with its
	// defaults, each in one line.
	Summary, Promise string
	// Asynchronous methods are Servers. Exact ones reach the optimum itself, at a
	// linear rate, so that a tight tolerance can be met.
	Asynchronous, NeedsUndirected, NeedsSmooth, Exact bool
	// NeverWaits marks an Asynchronous method whose fast nodes can get any distance
	// ahead. Like an Exact one's, its default limit holds for the slowest node.
	NeverWaits bool
	// Tunable methods are Trackers: the driver chooses their step and their
	// preconditioner, and can restart them at any model, on any graph.
	Tunable bool
	// Rescalable methods find the optimum in any coordinates. Unless precondition is
	// none, they get better ones where the data's are ill conditioned.
	Rescalable bool
	// Stepless methods take no step size, as they search for their own.
	Stepless bool
	// SharesCores says that tasks may run at the same time. Intermittent methods
	// do that by computing a gradient only when Node.Active, with probability P.
	SharesCores, Intermittent bool
	// Topology and Iterations are the default graph and iteration limit.
	Topology   string
	Iterations int
	// Keys are the keys of Options that the method reads.
	Keys []string
	// Limits, if not nil, refuses options that other methods would accept.
	Limits func(Options) error
	// Defaults fills in unset options. A second call changes nothing.
	Defaults func(o *Options, p Problem, g *topology.Graph)
	// New makes one node's part. It neither sends nor evaluates the objective.
	New func(Node) Method

	// newSparse is New under an L1 penalty, or nil for a method that refuses one.
	newSparse func(Node) Method
	// graphLimits, if not nil, refuses options that do not fit the graph.
	graphLimits func(Options, *topology.Graph) error
	// copies is nil for a method that keeps no more than most do.
	copies func(dim int, o Options) int
}

// TakesL1 reports that the method can minimize with an L1 penalty.
func (d Definition) TakesL1() bool { return d.newSparse != nil }

// WithL1 is the definition whose nodes do that, once the driver has restricted their steps.
func (d Definition) WithL1() Definition {
	defaults := d.Defaults
	d.New, d.Defaults = d.newSparse, func(o *Options, p Problem, g *topology.Graph) {
		o.Precondition = cmp.Or(o.Precondition, "auto")
		defaults(o, p, g)
	}
	return d
}

// Copies is about how many vectors of so many weights a node keeps, besides some for each neighbour.
func (d Definition) Copies(dim int, o Options) int {
	if d.copies != nil {
		return d.copies(dim, o)
	}
	const usual = 6
	return usual + max(1, o.Window)
}

// All lists the methods.
func All() []Definition { return slices.Clone(table) }

// Lookup finds a method by its name.
func Lookup(name string) (Definition, bool) {
	for _, d := range table {
		if d.Name == name {
			return d, true
		}
	}
	return Definition{}, false
}

// Register adds a program's own method. Call it before any job starts, as from
// init. It panics if the name is taken, or if Name or New is missing.
//
// A method with the key "precondition" is Tunable, one with "p" is Intermittent,
// and one without "step" is Stepless, whether it says so or not. Intermittent
// methods, and those that are Asynchronous and Exact, share cores.
func Register(d Definition) {
	if _, taken := Lookup(d.Name); taken || d.Name == "" || d.New == nil {
		panic(fmt.Sprintf("method: cannot register %q: it needs a name of its own and a New", d.Name))
	}
	if d.Defaults == nil {
		d.Defaults = func(*Options, Problem, *topology.Graph) {}
	}
	// Programs written for the first release declare these by their keys alone.
	d.Tunable = d.Tunable || slices.Contains(d.Keys, "precondition")
	d.Intermittent = d.Intermittent || slices.Contains(d.Keys, "p")
	d.Stepless = d.Stepless || !slices.Contains(d.Keys, "step")
	d.SharesCores = d.SharesCores || d.Intermittent || d.Asynchronous && d.Exact
	table = append(table, d)
}

// Check refuses a value out of range, and a key that the method would ignore.
func (d Definition) Check(o Options) error {
	if err := o.checkRanges(); err != nil {
		return err
	}
	for _, key := range o.given() {
		// These two describe any method that lacks the key.
		harmless := key == "precondition" && o.Precondition == "none" || key == "p" && o.P == 1
		if !harmless && !slices.Contains(d.Keys, key) {
			return fmt.Errorf("method %s does not take %s; it is a key of %s", d.Name, key, strings.Join(takers(key), ", "))
		}
	}
	if d.Limits != nil {
		if err := d.Limits(o); err != nil {
			return fmt.Errorf("method %s: %w", d.Name, err)
		}
	}
	return nil
}

// CheckGraph refuses checked options that do not fit the graph.
func (d Definition) CheckGraph(o Options, g *topology.Graph) error {
	if d.graphLimits == nil {
		return nil
	}
	return d.graphLimits(o, g)
}

func takers(key string) (names []string) {
	for _, d := range table {
		if slices.Contains(d.Keys, key) {
			names = append(names, d.Name)
		}
	}
	return names
}

// String describes the method to a user, in a few lines.
func (d Definition) String() string {
	timing, graph, loss := "in synchronous rounds", "a strongly connected graph", "any loss"
	if d.Asynchronous {
		timing = "asynchronously"
	}
	if d.NeedsUndirected {
		graph = "an undirected graph"
	}
	if d.NeedsSmooth {
		loss = "a smooth loss"
	}
	text := fmt.Sprintf("%s: %s\n  promises  %s\n  needs     %s; %s\n  runs      %s, by default on %s for up to %d iterations\n",
		d.Name, d.Summary, d.Promise, graph, loss, timing, d.Topology, d.Iterations)
	keys := d.Keys
	if d.TakesL1() {
		keys = append(slices.Clip(keys), "l1")
	}
	if len(keys) > 0 {
		text += "  options   --" + strings.Join(keys, " --") + "\n"
	}
	return text
}
