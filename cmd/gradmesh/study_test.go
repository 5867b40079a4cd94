package main

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"gradmesh/data/trace"
	"gradmesh/jobs/study"
	"gradmesh/slurm/slurmtest"
)

func textOf(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func csvColumn(t *testing.T, folder, file, name string) (cells []string) {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(textOf(t, folder, file))).ReadAll()
	if err != nil || !slices.Contains(rows[0], name) {
		t.Fatalf("no column %q in %q (%v)", name, rows, err)
	}
	for _, row := range rows[1:] {
		cells = append(cells, row[slices.Index(rows[0], name)])
	}
	return cells
}

func TestHostileNamesStayTextInPagesAndTables(t *testing.T) {
	rows := writeFile(t, "rows.csv", "x,<script>,=1+1\n1,0.5,2.5\n2,1.5,3.5\n3,1.25,1.5\n5,0.25,4.5\n")
	job := writeFile(t, "job.toml", "data = '"+rows+"'\n[[task]]\nname = '=1+1'\n[[task]]\nname = '<script>'\n")
	folder := t.TempDir()
	gradmesh(t, 0, "study", "sweep", job, "--engine=sim", "--nodes=2", "--repeats=1", "--vary", "label==1+1,<script>", "--out", folder).exits(t, 0)
	for _, c := range []struct {
		file, column string
		want         []string
	}{
		{"table.csv", "label", []string{"'=1+1", "<script>"}},
		{"runs.csv", "tasks", []string{"'=1+1; <script>", "'=1+1; <script>"}},
	} {
		if got := csvColumn(t, folder, c.file, c.column); !slices.Equal(got, c.want) {
			t.Errorf("%s has %q, want %q", c.file, got, c.want)
		}
	}
	record := filepath.Join(folder, csvColumn(t, folder, "runs.csv", "trace")[1])
	gradmesh(t, 0, "report", record, "--out", filepath.Join(folder, "run.html")).exits(t, 0)
	for _, name := range []string{"report.html", "run.html"} {
		if page := textOf(t, folder, name); strings.Contains(page, "<script") || !strings.Contains(page, "&lt;script&gt;") {
			t.Errorf("the name is not text in %s", name)
		}
	}
	gradmesh(t, 0, "report", record, "--out", record).exits(t, exitBadInput).says(t, "is not a gradmesh report")
	if !trace.Is(record) {
		t.Error("the report has replaced its trace")
	}
}

// smallStudy has a quick job on real ranks.
func smallStudy(folder string, args ...string) []string {
	return slices.Concat([]string{"study"}, args, []string{"--data=synthetic:covtype:300", "--method=push-pull", "--repeats=1", "--out", folder})
}

func TestStudyOnRealRanks(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	// No iteration fits in a nanosecond.
	gradmesh(t, 0, smallStudy(folder, "topology", "--nodes=3", "--topologies=ring", "--pace=1ns")...).exits(t, 0).says(t, "could not keep its pace")
	if timing := csvColumn(t, folder, "table.csv", "timing"); !slices.Equal(timing, []string{"paced, pace not kept"}) {
		t.Errorf("the timing is %q", timing)
	}
	tooMany := "--nodes=" + strconv.Itoa(study.Cores()+1)
	gradmesh(t, 0, smallStudy(folder, "slow-core", tooMany, "--engine=mpirun")...).exits(t, exitBadInput).says(t, "would time the scheduler")
}

func TestInterruptedStudyEndsItsRanks(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	cmd := command(t, 0, smallStudy(folder, "slow-core", "--nodes=2", "--pace=200ms", "--step=1e-6")...)
	wait := start(t, cmd)
	var logs []string
	for deadline := time.Now().Add(2 * time.Minute); len(logs) == 0 || !strings.Contains(textOf(t, logs[0]), "running:"); {
		if time.Sleep(50 * time.Millisecond); time.Now().After(deadline) {
			t.Fatal("no job has started")
		}
		logs, _ = filepath.Glob(filepath.Join(folder, "traces", "*.log"))
	}
	if err := cmd.Process.Signal(syscall.SIGINT); err != nil {
		t.Fatal(err)
	}
	wait().exits(t, exitResumable).says(t, "the same command goes on from there")
	// A rank that lived on would hold the trace.
	output, err := trace.Claim(strings.TrimSuffix(logs[0], ".log")+".h5", true)
	if err == nil {
		err = output.Close()
	}
	if err != nil {
		t.Error(err)
	}
}

func TestSoakStudyAsSlurmArrays(t *testing.T) {
	slurmtest.Start(t)
	folder := filepath.Join(t.TempDir(), "my study")
	args := smallStudy(folder, "sweep", "--engine=slurm", "--nodes=1,2", "--precondition=none", "--max-iters=300", "--gap=0.5", "--vary=step=0.5,1e9")
	gradmesh(t, 0, args...).exits(t, 0).says(t, "2 jobs with --ntasks 1").says(t, "2 jobs with --ntasks 2")
	if got := csvColumn(t, folder, "table.csv", "outcome"); got[0] != "reached" || got[1] != "diverged" || got[3] != "diverged" {
		t.Errorf("the outcomes are %q", got)
	}
	record, err := trace.Read(filepath.Join(folder, csvColumn(t, folder, "runs.csv", "trace")[2]))
	if err != nil || record.SlurmJob == "" || len(record.Ranks) != 2 {
		t.Errorf("want a trace of two ranks under Slurm: %+v, %v", record, err)
	}
	gradmesh(t, 0, args...).exits(t, 0).says(t, "0 to run, 4 done already")
}

func TestSoakQuickReproductionOfAnEditedExample(t *testing.T) {
	t.Parallel()
	folder, jobFolder := t.TempDir(), t.TempDir()
	gradmesh(t, 0, "examples", "--out", jobFolder).exits(t, 0)
	job := filepath.Join(jobFolder, "fsppd.toml")
	edited := strings.Replace(textOf(t, job), "max-iters = 100000", "max-iters = 50000", 1)
	if err := os.WriteFile(job, []byte(edited), 0o600); err != nil {
		t.Fatal(err)
	}
	gradmesh(t, 0, "examples", "--out", jobFolder).exits(t, exitBadInput).says(t, "differs from the example")
	printed := gradmesh(t, 0, "reproduce", "fsppd", job, "--quick", "--out", folder).exits(t, 0).stdout
	// Choco-SGD's one sender has nine neighbours, so in the same bytes FSPPD draws
	// 4.5 times as many rows. That is the fourth claim.
	verdicts := csvColumn(t, folder, "table.csv", "verdict")
	if len(verdicts) != 11 || verdicts[3] != "holds" || !strings.Contains(printed, "after 1000 iterations") || !strings.Contains(printed, "quick form") {
		t.Errorf("verdicts %q in\n%s", verdicts, printed)
	}
	if figure := textOf(t, folder, "figures", "fsppd-1-iterations.svg"); !strings.Contains(figure, "synthetic data") {
		t.Error("the figure does not say that its data is synthetic")
	}
}

func TestUnfitStudiesAreRefusedBeforeAnyWork(t *testing.T) {
	for message, args := range map[string]string{
		"name a study":           "study sweeep",
		"name a paper":           "reproduce admm",
		"did you mean step":      "study sweep --vary stepp=1",
		"does not take p":        "study sweep --vary p=0.5,1",
		"--repeats is 0":         "study speedup --repeats 0",
		"unknown figure format":  "study topology --figures gif",
		"--data is for appg":     "reproduce pusd --data rows.csv",
		"the ranks are 0 to 3":   "study slow-core --nodes 4 --slow 4:1ms",
		"choose from own, commo": "study speedup --tunings bets",
	} {
		cmd := command(t, 0, strings.Fields(args)...)
		cmd.Dir = t.TempDir()
		start(t, cmd)().exits(t, exitBadInput).says(t, message)
		if left, _ := os.ReadDir(cmd.Dir); len(left) > 0 {
			t.Errorf("%s left %v", args, left)
		}
	}
}
