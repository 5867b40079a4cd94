package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"gradmesh/jobs"
	"gradmesh/slurm"
)

// variant is a job file with some of its keys set by flags.
type variant struct {
	spec  jobs.Spec
	flags []string
	// suffix tells its trace from the others'.
	suffix string
}

// batchJobs is the job in a file, or one for each combination of the sweeps'
// values. Each is checked now, and not after a wait in the queue.
func batchJobs(file, out string, sweeps []string, ranks int) (list []slurm.Job, err error) {
	spec, err := jobs.ReadSpec(file)
	if err != nil {
		return nil, err
	}
	if out, err = filepath.Abs(cmp.Or(out, spec.Out, withoutExtension(file)+".h5")); err != nil {
		return nil, err
	}
	if info, err := os.Stat(filepath.Dir(out)); err != nil || !info.IsDir() {
		return nil, fmt.Errorf("cannot write %s: there is no folder %s", out, filepath.Dir(out))
	}
	if spec.Force {
		return nil, fmt.Errorf("%s sets force, which would discard the work at each requeue; leave it out", file)
	}
	variants := []variant{{spec: spec}}
	for _, sweep := range sweeps {
		if variants, err = multiply(variants, sweep); err != nil {
			return nil, fmt.Errorf("--sweep %s: %w", sweep, err)
		}
	}
	for _, v := range variants {
		v.spec.Out, v.spec.Resume = withoutExtension(out)+v.suffix+filepath.Ext(out), true
		if err := v.spec.Check(ranks); err != nil {
			return nil, fmt.Errorf("%s: %w", strings.Join(append([]string{file}, v.flags...), " "), err)
		}
		list = append(list, slurm.Job{File: file, Flags: v.flags, Out: v.spec.Out})
	}
	return list, nil
}

// multiply gives each variant each value of a sweep.
func multiply(variants []variant, sweep string) (product []variant, err error) {
	key, list, _ := strings.Cut(sweep, "=")
	values := strings.Split(list, ",")
	switch {
	case slices.Contains(values, ""):
		return nil, fmt.Errorf("want KEY=VALUE,VALUE..., such as l2=1,20")
	case key == "out" || key == "force" || key == "resume" || !isFlagOfRun(key):
		return nil, fmt.Errorf("%s cannot be swept", key)
	case slices.ContainsFunc(variants[0].flags, func(flag string) bool { return strings.HasPrefix(flag, "--"+key+"=") }):
		return nil, fmt.Errorf("%s is swept twice", key)
	case len(variants)*len(values) > slurm.MostJobs:
		return nil, fmt.Errorf("that makes %d jobs; the limit is %d", len(variants)*len(values), slurm.MostJobs)
	}
	folder, err := os.Getwd()
	if err != nil {
		return nil, err
	}
	for _, v := range variants {
		for _, value := range values {
			next := variant{spec: v.spec, suffix: v.suffix + "-" + key + "=" + safeName(value)}
			value = absolute(folder, key, value)
			if err := next.spec.Set(key, value); err != nil {
				return nil, err
			}
			next.flags = append(slices.Clip(v.flags), "--"+key+"="+value)
			product = append(product, next)
		}
	}
	return product, nil
}

// isFlagOfRun is true of an unknown key too, for which Spec.Set has better words.
func isFlagOfRun(name string) bool {
	return !slices.ContainsFunc(jobs.Keys(), func(key jobs.Key) bool {
		return key.Name == name && (key.Group == jobs.TaskGroup || key.Group == jobs.SimulationGroup || key.Group == jobs.CrossValidationGroup)
	})
}

// absolute puts a folder in front of a key's value, if that is a relative path.
func absolute(folder, key, value string) string {
	var alone jobs.Spec
	if alone.Set(key, value) != nil {
		return value
	}
	alone.Rebase(folder)
	return cmp.Or(alone.Input.Data, alone.TestData, alone.Topology, value)
}

func withoutExtension(path string) string { return strings.TrimSuffix(path, filepath.Ext(path)) }

var unsafeInNames = regexp.MustCompile(`[^\pL\pN.+-]`)

func safeName(text string) string { return unsafeInNames.ReplaceAllString(text, "_") }
