package main

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gradmesh/mpi/mpitest"
)

// This file has what the comparisons with the releases share.

// releaseRecords has the jobs' inputs, and a folder for each release.
const releaseRecords = "testdata/release"

var recordedProgram = flag.String("record", "", "add a release's records, with this binary of the same commit")

func recording() bool { return *recordedProgram != "" }

// releaseCommand is command, but runs the release's own binary while recording.
func releaseCommand(t *testing.T, ranks int, args ...string) *exec.Cmd {
	t.Helper()
	if recording() {
		return mpitest.Command(t, ranks, *recordedProgram, args...)
	}
	return command(t, ranks, args...)
}

// recordedFolder is that of the release which is being recorded.
func recordedFolder(t *testing.T) string {
	t.Helper()
	version := strings.Fields(start(t, releaseCommand(t, 0, "--version"))().exits(t, 0).stdout)[2]
	folder := filepath.Join(releaseRecords, version)
	must(t, os.MkdirAll(folder, 0o755))
	return folder
}

// forEachRelease runs a subtest with each release's folder. While recording, that is only the new one.
func forEachRelease(t *testing.T, test func(t *testing.T, folder string)) {
	t.Helper()
	if recording() {
		test(t, recordedFolder(t))
		return
	}
	entries, err := os.ReadDir(releaseRecords)
	must(t, err)
	entries = slices.DeleteFunc(entries, func(entry os.DirEntry) bool { return !entry.IsDir() })
	if len(entries) == 0 {
		t.Fatal("no release is recorded")
	}
	for _, entry := range entries {
		t.Run(entry.Name(), func(t *testing.T) { test(t, filepath.Join(releaseRecords, entry.Name())) })
	}
}

// record has a description for each name. Its file has a line "name: description" for each.
type record map[string]string

func readRecord(t *testing.T, path string) record {
	t.Helper()
	entries := record{}
	for line := range strings.Lines(textOf(t, path)) {
		name, description, ok := strings.Cut(strings.TrimSuffix(line, "\n"), ": ")
		if !ok {
			t.Fatalf("%s has the line %q", path, line)
		}
		entries[name] = description
	}
	if len(entries) == 0 {
		t.Fatalf("%s is empty", path)
	}
	return entries
}

func (r record) write(t *testing.T, path string) {
	t.Helper()
	var lines []string
	for name, description := range r {
		lines = append(lines, name+": "+description+"\n")
	}
	slices.Sort(lines)
	must(t, os.WriteFile(path, []byte(strings.Join(lines, "")), 0o644))
}

// breaches lists the entries that are removed or changed in the present record.
func (r record) breaches(present record) (found []string) {
	for name, was := range r {
		if now, kept := present[name]; !kept {
			found = append(found, name+" is removed")
		} else if now != was {
			found = append(found, name+" was "+was+", and is "+now)
		}
	}
	slices.Sort(found)
	return found
}

// keepsRecord checks that all that the releases' records hold is still so.
func keepsRecord(t *testing.T, file string, present record) {
	t.Helper()
	forEachRelease(t, func(t *testing.T, folder string) {
		path := filepath.Join(folder, file)
		if recording() {
			present.write(t, path)
		}
		for _, breach := range readRecord(t, path).breaches(present) {
			t.Error(breach)
		}
	})
}

func TestARecordRefusesRemovalsAndChangesButNotAdditions(t *testing.T) {
	path := filepath.Join(t.TempDir(), "record.txt")
	record{"kept": "int", "gone": "bool", "changed": "default 1"}.write(t, path)
	got := readRecord(t, path).breaches(record{"kept": "int", "changed": "default 2", "new": "text"})
	if want := []string{"changed was default 1, and is default 2", "gone is removed"}; !slices.Equal(got, want) {
		t.Errorf("the breaches are %q, want %q", got, want)
	}
}
