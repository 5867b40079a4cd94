// Package trace reads and writes a job's HDF5 file, which is at once its
// record, its model and its checkpoint.
package trace

import "gradmesh/data"

// Trace is the content of one file.
type Trace struct {
	// Spec is the resolved job, as TOML.
	Spec string `h5:"spec"`
	// Result is the summary of a job that has ended, as JSON.
	Result string `h5:"result"`
	// Warnings are the job's so far. A trace of the first release has them only in Result.
	Warnings []string `h5:"warnings,optional"`
	// Status is why the job ended, or "running" in a periodic checkpoint.
	Status string `h5:"status"`
	Method string `h5:"method"`
	// Engine is "mpi" or "sim".
	Engine string `h5:"engine"`
	// Timing says what the seconds are worth: "real", "paced",
	// "oversubscribed" or "simulated".
	Timing string `h5:"timing"`
	// Version, MPI and Kernel name the program, its MPI library and its fast path.
	Version string `h5:"version"`
	MPI     string `h5:"mpi"`
	Kernel  string `h5:"kernel"`
	// Hosts has the host of each rank; a simulation has one entry.
	Hosts    []string `h5:"hosts"`
	SlurmJob string   `h5:"slurm_job"`

	LoadSeconds  float64 `h5:"load_seconds"`
	SolveSeconds float64 `h5:"solve_seconds"`

	// Edges are the graph's links as (from, to).
	Edges [][2]int
	// Ranks has an entry for each node.
	Ranks []Rank `h5:"ranks"`
	// Tasks has one entry, unless the job shares its cores between several.
	Tasks []Task
	// Checkpoint has each node's state as named vectors, and is empty once the
	// job can go no further. Names hold letters, digits and underscores. A name
	// may be missing on some nodes and differ in length between them.
	Checkpoint []map[string][]float64
	// Path is nil unless the job walked a path of penalties. It then has one task.
	Path *Path
}

// Rank is one node's account.
type Rank struct {
	// Rows is the size of the node's shard, summed over the tasks.
	Rows int64 `h5:"rows"`
	// Gradients counts the method's calls, on all rows or on a batch.
	Iterations int64 `h5:"iterations"`
	Gradients  int64 `h5:"gradients"`
	// Messages and Bytes count what the method sent.
	Messages int64 `h5:"messages"`
	Bytes    int64 `h5:"bytes"`
	// Received counts the messages that the node took.
	Received int64 `h5:"received"`
	// Compute, Communicate and Wait divide the node's time, in seconds.
	Compute     float64 `h5:"compute"`
	Communicate float64 `h5:"communicate"`
	Wait        float64 `h5:"wait"`
	// Packing is the part of Compute that went into packing about so many Entries,
	// non-zeros, for the kernels. Both are 0 in a trace of the first release.
	Packing float64 `h5:"packing,optional"`
	Entries float64 `h5:"entries,optional"`
	// Work is the multiply-adds that the node did in the rest of its Compute time.
	Work float64 `h5:"work"`
	// MeanAge and MaxAge are seconds from sending to taking, of those it took.
	MeanAge float64 `h5:"mean_age"`
	MaxAge  float64 `h5:"max_age"`
}

// Task is one model and how it was reached.
type Task struct {
	Name   string `h5:"name"`
	Status string `h5:"status"`
	// Fingerprint identifies the data and the objective.
	Fingerprint string  `h5:"fingerprint"`
	Rows        int64   `h5:"rows"`
	Objective   float64 `h5:"objective"`
	GradNorm    float64 `h5:"grad_norm"`
	// Given has the keys of the method's options that the user gave, separated by
	// spaces, or is "none". It is empty in a trace of the first release.
	Given   string `h5:"given,optional"`
	Model   Model
	History History
}

// Model is what predictions need.
type Model struct {
	// Loss is empty, and Schema nil, for a program's own objective.
	Loss      string `h5:"loss"`
	Intercept bool   `h5:"intercept"`
	Schema    *data.Schema
	// Weights is (features + intercept) × Outputs, by rows, for scaled features.
	Weights []float64
	Outputs int `h5:"outputs"`
}

// History has an entry for each snapshot, in every column but Checks.
type History struct {
	// Time is in seconds since the data was loaded.
	Time []float64 `h5:"time"`
	// Iteration is the mean over the nodes.
	Iteration []float64 `h5:"iteration"`
	// Objective is the true F of one model.
	Objective []float64 `h5:"objective"`
	// Consensus is the mean squared distance of the nodes' outputs from their mean.
	Consensus []float64 `h5:"consensus"`
	// Bytes is what all nodes had sent.
	Bytes []float64 `h5:"bytes"`
	// Weights holds the mean output at each snapshot, for small models only.
	Weights [][]float64
	// Checks is empty unless the job chose its own step or preconditioner.
	Checks []Check `h5:"checks,optional"`
}

// Check is F at one of the checks that fed the step control, and what that chose there.
type Check struct {
	// Iteration is the mean over the nodes.
	Iteration int64   `h5:"iteration"`
	Objective float64 `h5:"objective"`
	Step      float64 `h5:"step"`
	Damping   float64 `h5:"damping"`
	Momentum  float64 `h5:"momentum"`
	// Restarted is 1 if the method began again at the best point, and else 0.
	Restarted int64 `h5:"restarted"`
}
