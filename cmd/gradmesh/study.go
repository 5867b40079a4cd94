package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"gradmesh/jobs"
	"gradmesh/jobs/report"
	"gradmesh/jobs/study"
)

func init() {
	cmd := &cobra.Command{
		Use:     "study speedup|slow-core|topology|sweep",
		GroupID: groupCompare,
		Short:   "Do a set of jobs, with tables and plots",
		Long: "Time a job's way to a gap F - F* under several settings, with several seeds, and\n" +
			"write a table, figures and a report. Started again, a study does only what is left.",
		Args: func(*cobra.Command, []string) error {
			return fmt.Errorf("name a study: speedup, slow-core, topology or sweep")
		},
		Run: func(*cobra.Command, []string) {}, // Cobra checks the arguments only of a command that runs.
	}

	var tunings, graphs, axes []string
	var steps []float64
	speedup := newStudy("speedup", "Time against the number of nodes",
		"--data covtype.data.gz --l2 20 --nodes 1,6,12,18,24",
		func(ctx context.Context, lab *study.Lab, d study.Design) (*study.Findings, error) {
			return lab.Speedup(ctx, d, tunings, steps)
		})
	speedup.Flags().StringSliceVar(&tunings, "tunings", []string{study.OwnStep, study.CommonStep, study.BestStep},
		"which steps to use: the job's own, one common to all sizes, each size's best")
	speedup.Flags().Float64SliceVar(&steps, "steps", nil, "the steps among which to seek the best (default: a search by factors of 2)")
	speedup.Flags().Lookup("steps").DefValue = ""

	slowCore := newStudy("slow-core", "Time with and without a slow rank",
		"--data covtype.data.gz --l2 20 --nodes 24 --pace 15ms --slow 0:20ms",
		func(ctx context.Context, lab *study.Lab, d study.Design) (*study.Findings, error) {
			return lab.SlowCore(ctx, d)
		})
	slowCore.Flags().Lookup("slow").Usage += " (default: rank 0, for 4/3 of an iteration)"

	topology := newStudy("topology", "Time on several graphs",
		"job.toml --nodes 64 --topologies log,ring,grid",
		func(ctx context.Context, lab *study.Lab, d study.Design) (*study.Findings, error) {
			return lab.Topology(ctx, d, graphs)
		}, "topology")
	topology.Flags().StringSliceVar(&graphs, "topologies", nil, "the graphs (default: log, sqrt, linear, full)")

	sweep := newStudy("sweep", "Time for the values of any keys of a job",
		"job.toml --vary method=pusd,pusd-lc --vary p=0.2,0.6,1",
		func(ctx context.Context, lab *study.Lab, d study.Design) (*study.Findings, error) {
			return lab.Sweep(ctx, d, axes)
		})
	sweep.Flags().StringArrayVar(&axes, "vary", []string{"method=appg,push-pull,lbfgs"}, "KEY=VALUE,VALUE...; if repeated, every combination")

	for _, kind := range []*cobra.Command{speedup, slowCore, topology, sweep} {
		cmd.AddCommand(kind)
	}
	root.AddCommand(cmd)
}

type studyFunc func(context.Context, *study.Lab, study.Design) (*study.Findings, error)

// newStudy is a kind of study, with a flag for each key of a job but those that it sets.
func newStudy(name, short, example string, do studyFunc, sets ...string) *cobra.Command {
	var d study.Design
	var output labOutput
	var engines engineFlags
	cmd := &cobra.Command{
		Use:     name + " [JOB.toml] --out DIR",
		Short:   short,
		Example: fmt.Sprintf("  gradmesh study %s --out %[1]s\n  gradmesh study %[1]s %s --out %[1]s", name, example),
		Args:    optionalJobFile,
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if d.Job, err = readJob(cmd, args); err != nil {
				return err
			}
			engine, err := engines.choose(&d, name == "speedup")
			if err != nil {
				return err
			}
			findings, err := output.conduct(cmd, name, engine, func(ctx context.Context, lab *study.Lab) (*study.Findings, error) { return do(ctx, lab, d) })
			if err != nil {
				return err
			}
			return output.name(findings.Table.String())
		},
	}
	flags := cmd.Flags()
	output.addFlags(cmd)
	flags.IntSliceVar(&d.Sizes, "nodes", nil, "the numbers of nodes (default: the job's, or up to this machine's cores, or 24)")
	if name != "sweep" {
		flags.StringSliceVar(&d.Methods, "methods", nil, "the methods to compare (default: the job's, and push-pull beside appg)")
	}
	flags.Float64Var(&d.Gap, "gap", 0, "the F - F* at which a run ends (default: about 0.1% of the starting gap; 1% for an inexact method)")
	flags.IntVar(&d.Repeats, "repeats", 3, "seeds for each point")
	engines.addFlags(cmd)
	addJobFlags(cmd, slices.Concat(study.Reserved, sets, []string{jobs.CrossValidationGroup})...)
	return cmd
}

// labOutput is where a study or a reproduction puts its results.
type labOutput struct {
	folder  string
	formats []string
}

func (o *labOutput) addFlags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&o.folder, "out", "", "the folder for traces, tables, figures and the report (default: out/NAME)")
	cmd.Flags().StringSliceVar(&o.formats, "figures", []string{"svg"}, "formats of the saved figures: "+strings.Join(report.Formats, ", "))
}

// conduct does the work in a lab, and saves its findings.
func (o *labOutput) conduct(cmd *cobra.Command, name string, engine study.Engine, work func(context.Context, *study.Lab) (*study.Findings, error)) (*study.Findings, error) {
	if err := report.CheckFormats(o.formats); err != nil {
		return nil, err
	}
	o.folder = cmp.Or(o.folder, filepath.Join("out", name))
	lab, err := study.Open(o.folder, engine, os.Stderr)
	if err != nil {
		return nil, err
	}
	ctx := interruptible(cmd.Context())
	findings, err := work(ctx, lab)
	if err != nil && ctx.Err() != nil {
		return nil, fmt.Errorf("%w; the finished runs are kept in %s, and the same command goes on from there", errInterrupted, o.folder)
	} else if err != nil {
		return nil, err
	}
	return findings, lab.Save(findings, o.formats)
}

// name prints the last results, and where the report is.
func (o *labOutput) name(results string) error {
	_, err := fmt.Printf("%sreport: %s\n", results, filepath.Join(o.folder, "report.html"))
	return err
}
