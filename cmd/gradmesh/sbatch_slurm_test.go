package main

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"gradmesh/jobs"
	"gradmesh/mpi"
	"gradmesh/mpi/mpitest"
	"gradmesh/slurm/slurmtest"
)

var withSlurm = flag.Bool("slurm", false, "run the tests that start a private Slurm")

func TestOnSlurm(t *testing.T) {
	if !*withSlurm {
		t.Skip("needs Slurm's daemons: run make test-slurm")
	}
	t.Setenv("OMPI_MCA_mpi_yield_when_idle", "1")
	slurmtest.Start(t)
	// Slurm warns this one within a minute, while the others run.
	timed := submit(t, endless, "--ntasks", "1", "--time", "2", "--warning", "59s")
	awaitCheckpoint(t, timed.out())
	timed.define(t, "")
	for _, launcher := range []string{"srun", "mpirun"} {
		t.Run("requeues, resumes and converges under "+launcher, func(t *testing.T) { testRequeue(t, launcher) })
	}
	t.Run("requeues and resumes a cross-validation", testPathRequeue)
	t.Run("stops requeueing at its limit", testRequeueLimit)
	t.Run("saves when cancelled", testCancel)
	t.Run("sweeps as an array", testArray)
	t.Run("recognises separate tasks", testSeparateTasks)
	t.Run("requeues when a rank freezes", testFrozenRank)
	t.Run("is a world of one in an interactive shell", testInteractiveShell)
	t.Run("reports a refusal", func(t *testing.T) {
		gradmesh(t, 0, "sbatch", writeFile(t, "job.toml", "l2 = 1"), "-n", "1", "-p", "absent", "--submit").
			exits(t, exitFailed).says(t, "invalid partition specified: absent")
	})
	t.Run("is warned before its time limit", func(t *testing.T) { timed.resumesAndConverges(t) })
}

// batch is a submitted job, in a folder whose name would trip a careless script.
type batch struct{ id, dir string }

func submit(t *testing.T, job string, flags ...string) batch {
	t.Helper()
	return submitWith(t, nil, job, flags...)
}

// submitWith adds to the job's environment.
func submitWith(t *testing.T, environment []string, job string, flags ...string) batch {
	t.Helper()
	dir := filepath.Join(t.TempDir(), `it's "$HOME" & more`)
	must(t, os.Mkdir(dir, 0o700))
	batch{dir: dir}.define(t, job)
	cmd := command(t, 0, append([]string{"sbatch", "job.toml", "--submit", "--job-name", "it's #1"}, flags...)...)
	cmd.Dir, cmd.Env = dir, append(cmd.Env, environment...)
	b := batch{strings.TrimSpace(start(t, cmd)().exits(t, 0).stdout), dir}
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("the log of job %s:\n%s", b.id, b.log())
		}
	})
	return b
}

// define writes the job file, which each start reads anew. A job that is endless
// in its first start cannot end before the test has signalled it.
func (b batch) define(t *testing.T, keys string) {
	t.Helper()
	must(t, os.WriteFile(filepath.Join(b.dir, "job.toml"), []byte("data = '"+smallSet+"'\nl2 = 20\n"+keys), 0o600))
}

// log is what all of the job's logs hold so far.
func (b batch) log() (text string) {
	files, _ := os.ReadDir(b.dir)
	for _, file := range files {
		if strings.HasPrefix(file.Name(), "it's #1-"+b.id) {
			content, _ := os.ReadFile(filepath.Join(b.dir, file.Name()))
			text += string(content)
		}
	}
	return text
}

func (b batch) out() string { return filepath.Join(b.dir, "job.h5") }

// warn sends the signal that Slurm sends before the time limit.
func warn(t *testing.T, id string) {
	t.Helper()
	slurmtest.Run(t, "scancel", "--batch", "--signal=USR1", id)
}

func (b batch) ends(t *testing.T, want string) {
	t.Helper()
	if state := slurmtest.Wait(t, b.id); state != want {
		t.Fatalf("the job ended as %s, want %s", state, want)
	}
}

// endless runs until it is signalled.
const endless = "tol = 0\npace = '100ms'\ncheckpoint-every = '500ms'\n"

func (b batch) resumesAndConverges(t *testing.T) {
	t.Helper()
	b.ends(t, "COMPLETED")
	outcome{stderr: b.log()}.says(t, "interrupted and saved").says(t, "Requeueing job "+b.id).says(t, "resuming ").says(t, "converged after")
	isOptimal(t, readTrace(t, b.out()).Tasks[0].Objective, "--l2", "20")
}

func testRequeue(t *testing.T, launcher string) {
	b := submit(t, endless, "--ntasks", "24", "--nodes", "1", "--time", "10", "--mem", "4G", "--launcher", launcher)
	awaitCheckpoint(t, b.out())
	b.define(t, "")
	warn(t, b.id)
	b.resumesAndConverges(t)
	record := readTrace(t, b.out())
	host, err := os.Hostname()
	must(t, err)
	if record.SlurmJob != b.id || !slices.Equal(record.Hosts, slices.Repeat([]string{host}, 24)) {
		t.Errorf("the trace names job %q on %q", record.SlurmJob, record.Hosts)
	}
}

func testPathRequeue(t *testing.T) {
	const path = "over = 'l1'\nfolds = 3\npath-length = 30\n"
	b := submit(t, path+"pace = '100ms'\ncheckpoint-every = '200ms'\n", "--ntasks", "2")
	awaitCheckpoint(t, b.out())
	b.define(t, path)
	warn(t, b.id)
	b.ends(t, "COMPLETED")
	outcome{stderr: b.log()}.says(t, "interrupted and saved").says(t, "resuming ").says(t, "converged after 120 fits")
	record := readTrace(t, b.out())
	isOptimal(t, record.Tasks[0].Objective, "--l2", "20", "--l1", fmt.Sprint(record.Path.Penalties[record.Path.Chosen]))
}

func testRequeueLimit(t *testing.T) {
	b := submit(t, endless, "--ntasks", "2", "--requeues", "1")
	awaitCheckpoint(t, b.out())
	warn(t, b.id)
	eventually(t, "the second start", func() bool { return strings.Contains(b.log(), "resuming ") })
	warn(t, b.id)
	b.ends(t, "FAILED")
	outcome{stderr: b.log()}.says(t, "Requeueing").says(t, "Not requeued, as the limit is 1")
}

func testCancel(t *testing.T) {
	for _, launcher := range []string{"srun", "mpirun"} {
		b := submit(t, endless, "--ntasks", "2", "--launcher", launcher)
		awaitCheckpoint(t, b.out())
		slurmtest.Run(t, "scancel", b.id)
		b.ends(t, "CANCELLED")
		if status := readTrace(t, b.out()).Status; status != string(jobs.Interrupted) {
			t.Errorf("under %s, the trace was left %s", launcher, status)
		}
	}
}

func testFrozenRank(t *testing.T) {
	for _, launcher := range []string{"srun", "mpirun"} {
		b := submit(t, endless+"give-up = '2s'\n", "--ntasks", "3", "--launcher", launcher)
		awaitCheckpoint(t, b.out())
		b.define(t, "")
		must(t, syscall.Kill(lockHolder(t, b.out()), syscall.SIGSTOP))
		b.ends(t, "COMPLETED")
		outcome{stderr: b.log()}.says(t, "from rank 0 on ").says(t, "Requeueing job "+b.id).says(t, "resuming ").says(t, "converged after")
	}
}

// lockHolder is the process of rank 0.
func lockHolder(t *testing.T, out string) (pid int) {
	t.Helper()
	files, _ := filepath.Glob("/proc/[0-9]*/fd/*")
	for _, file := range files {
		if target, _ := os.Readlink(file); target == filepath.Join(filepath.Dir(out), "."+filepath.Base(out)+".lock") {
			_, err := fmt.Sscanf(file, "/proc/%d/", &pid)
			must(t, err)
			return pid
		}
	}
	t.Fatalf("no process has locked %s", out)
	return 0
}

func testInteractiveShell(t *testing.T) {
	const typed = `job() { name=$1; shift; "$@" "$PROGRAM" run --json --quiet --data "$DATA" >"$name" 2>>log </dev/null; }
job first
job second
job detached setsid --fork
job srun srun --overlap --mpi="$PLUGIN"
job mpirun $MPIRUN -np 2
job separate srun --overlap --mpi=none
job last
exit 7
`
	mpirun := mpi.Mpirun()
	if mpi.IsOpenMPI() {
		mpirun += " --oversubscribe --bind-to none"
	}
	for _, tasks := range []int{1, 3} {
		dir, alone, plugin := t.TempDir(), command(t, 0), batchOptions().MPI
		must(t, os.WriteFile(filepath.Join(dir, "typed"), []byte(typed), 0o600))
		// script gives srun the terminal that it needs.
		cmd := mpitest.Command(t, 0, "script", "--quiet", "--return", "--command",
			fmt.Sprintf("srun --mpi=%s --ntasks=%d --pty bash --norc", plugin, tasks), "/dev/null")
		cmd.Env = append(alone.Env, "PROGRAM="+alone.Path, "DATA="+smallSet, "PLUGIN="+plugin, "MPIRUN="+mpirun, "HISTFILE=")
		keyboard, err := cmd.StdinPipe()
		must(t, err)
		_, err = fmt.Fprintln(keyboard, "source ./typed")
		must(t, err)
		cmd.Dir = dir
		shell := start(t, cmd)()
		read := func(name string) string {
			text, _ := os.ReadFile(filepath.Join(dir, name))
			return string(text)
		}
		shell.stderr += read("log")
		shell.exits(t, 7)
		for name, ranks := range map[string]int{"first": 1, "second": 1, "detached": 1, "srun": tasks, "mpirun": 2, "last": 1} {
			if result := (outcome{stdout: read(name), stderr: name + "\n" + shell.stderr}).result(t); result.Ranks != ranks {
				t.Errorf("in a shell of %d tasks, the %s job has %d ranks, want %d", tasks, name, result.Ranks, ranks)
			}
		}
		if tasks > 1 {
			shell.says(t, "3 separate jobs")
		}
	}
}

func testArray(t *testing.T) {
	b := submit(t, endless, "--ntasks", "2", "--sweep", "l2=3,30")
	out := func(l2 string) string { return filepath.Join(b.dir, "job-l2="+l2+".h5") }
	awaitCheckpoint(t, out("3"))
	awaitCheckpoint(t, out("30"))
	b.define(t, "")
	// The last job has the id of the whole array, and must requeue itself alone.
	warn(t, b.id+"_1")
	eventually(t, "one job's end", func() bool { return strings.Contains(b.log(), "converged after") })
	slurmtest.Run(t, "scancel", b.id+"_0")
	if states := slurmtest.Wait(t, b.id); !strings.Contains(states, "COMPLETED") || !strings.Contains(states, "CANCELLED") {
		t.Errorf("the jobs ended as %q", states)
	}
	outcome{stderr: b.log()}.says(t, "resuming ").says(t, "l2=3 ")
	isOptimal(t, readTrace(t, out("30")).Tasks[0].Objective, "--l2", "30")
}

func testSeparateTasks(t *testing.T) {
	srun := func(plugin string, tasks int) outcome {
		alone := command(t, 0, "run", "--json", "--data", smallSet)
		cmd := mpitest.Command(t, 0, "srun", append([]string{"--mpi=" + plugin, fmt.Sprint("--ntasks=", tasks), "--kill-on-bad-exit"}, alone.Args...)...)
		cmd.Env = alone.Env
		return start(t, cmd)()
	}
	if o := srun("none", 3).exits(t, exitBadInput).says(t, "3 separate jobs").says(t, "--mpi=pmix"); o.stdout != "" {
		t.Errorf("a job ran: %s", o.stdout)
	}
	// An MPI that lacks PMI-2 ends with its own advice.
	if o := srun("pmi2", 3); o.code == 0 && o.result(t).Ranks != 3 || o.code != 0 && o.stdout != "" {
		t.Errorf("separate jobs ran: %s", o.stdout)
	}
	for plugin, tasks := range map[string]int{"none": 1, batchOptions().MPI: 3} {
		if result := srun(plugin, tasks).exits(t, 0).result(t); result.Ranks != tasks {
			t.Errorf("--mpi=%s made %d ranks of %d tasks", plugin, result.Ranks, tasks)
		}
	}
}
