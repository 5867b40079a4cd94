package jobs

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"time"

	"gradmesh/data/trace"
	"gradmesh/mpi"
	"gradmesh/slurm"
)

// writer writes traces in the background, one at a time. A nil writer is idle.
type writer struct {
	output *trace.Output
	// writing has the outcome of the write under way, and is nil if there is none.
	writing chan error
	err     error
}

// openOutput claims the trace's path, and returns the trace to resume, if any.
func (j *job) openOutput() (previous *trace.Trace, err error) {
	if err := j.protectInputs(); err != nil {
		return nil, err
	}
	output, err := j.claim()
	if errors.Is(err, trace.ErrExists) {
		return nil, fmt.Errorf("%s exists; add --force to replace it, or --resume to continue it", j.Out)
	}
	if err != nil {
		return nil, err
	}
	if j.writer = (&writer{output: output}); !j.Resume {
		return nil, nil
	}
	if previous, err = trace.Read(j.Out); errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return previous, err
}

// claim is patient when it resumes, as the ranks of a killed mpirun outlive it
// by a second or so.
func (j *job) claim() (*trace.Output, error) {
	const tries, pause = 30, 100 * time.Millisecond
	for try := 0; ; try++ {
		output, err := trace.Claim(j.Out, j.Force || j.Resume)
		if !j.Resume || !errors.Is(err, trace.ErrBusy) || try == tries {
			return output, err
		}
		if try == 0 {
			j.note("%s is in use; waiting up to %v", j.Out, tries*pause)
		}
		time.Sleep(pause)
	}
}

func (j *job) protectInputs() error {
	out, err := os.Stat(j.Out)
	if err != nil {
		return nil // Claim reports what matters.
	}
	_, edges, _ := strings.Cut(j.Topology, "file:")
	inputs := []string{edges, j.source}
	for _, t := range j.AllTasks() {
		inputs = append(inputs, t.TestData)
		for rank := range t.Input.Files() {
			inputs = append(inputs, t.Input.Path(rank))
		}
	}
	for _, path := range inputs {
		if in, err := os.Stat(path); err == nil && os.SameFile(in, out) {
			return fmt.Errorf("--out %s is the job's own data or job file; choose another name", j.Out)
		}
	}
	return nil
}

func (j *job) closeOutput() {
	j.endProgress()
	if j.writer != nil {
		_ = j.writer.wait()         // Whoever started the write has reported it.
		_ = j.writer.output.Close() // The lock ends with the process anyway.
	}
}

func (w *writer) start(t *trace.Trace) {
	_ = w.wait() // The error stays in w.
	outcome := make(chan error, 1)
	w.writing = outcome
	go func() { outcome <- w.output.Write(t) }()
}

// wait returns the first error of any write.
func (w *writer) wait() error {
	if w.writing != nil {
		if err := <-w.writing; w.err == nil {
			w.err = err
		}
		w.writing = nil
	}
	return w.err
}

func (w *writer) busy() bool { return w != nil && w.writing != nil && len(w.writing) == 0 }

func (w *writer) failed() bool { return w != nil && !w.busy() && w.wait() != nil }

func (j *job) describeMachine(engine string, hosts []string, oversubscribed bool) {
	timing := "real"
	switch {
	case engine == "sim":
		timing = "simulated"
	case j.Pace > 0:
		timing = "paced"
	case oversubscribed:
		timing = "oversubscribed"
	}
	j.oversubscribed = oversubscribed
	j.header = trace.Trace{
		Method: j.Method, Engine: engine, Timing: timing, Version: Version(), MPI: mpi.Library(),
		Hosts: hosts, SlurmJob: slurm.JobID(),
	}
}
