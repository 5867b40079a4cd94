package main

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"gradmesh/data/trace"
	"gradmesh/jobs"
	"gradmesh/jobs/report"
)

func init() {
	var out, figures string
	var formats []string
	var optima []float64
	cmd := &cobra.Command{
		Use:     "report TRACE... --out FILE.html",
		GroupID: groupCompare,
		Short:   "Draw one run or several on a page",
		Long: "Write one HTML page that needs no other file: the model's scores and largest\n" +
			"coefficients, a cv job's error curve and coefficient path, the gap against time,\n" +
			"iterations and bytes, each node's time, message ages, the graph and the job.\n" +
			"An earlier report at --out is replaced; any other file is left alone.",
		Example: "  gradmesh report model.h5 --out report.html\n" +
			"  gradmesh report appg.h5 push-pull.h5 --optimum 0.636368880706646 --figures plots --format svg,pdf",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return errors.New("name one trace or more")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, paths []string) error {
			if cmd.Flags().Changed("format") && figures == "" {
				return jobs.BadInput(errors.New("--format needs --figures, the folder to save them in"))
			}
			if err := report.CheckFormats(formats); err != nil {
				return err
			}
			runs, err := readRuns(paths)
			if err != nil {
				return err
			}
			page, err := report.Traces(runs, optima)
			if err == nil {
				err = page.Write(out)
			}
			if err == nil && figures != "" {
				err = page.SaveFigures(figures, formats)
			}
			if err == nil {
				_, err = fmt.Println("report:", out)
			}
			return err
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&out, "out", "report.html", "the page")
	flags.Float64SliceVar(&optima, "optimum", nil, "F*, from which gaps are measured; one for each different objective (default: the lowest value reached)")
	flags.Lookup("optimum").DefValue = ""
	flags.StringVar(&figures, "figures", "", "also save each figure in this folder")
	flags.StringSliceVar(&formats, "format", []string{"svg"}, "formats of the saved figures: "+strings.Join(report.Formats, ", "))
	root.AddCommand(cmd)
}

// readRuns names each trace by its file, or by its path if two files have one name.
func readRuns(paths []string) (runs []report.Run, err error) {
	uses := map[string]int{}
	for _, path := range paths {
		uses[filepath.Base(path)]++
	}
	for _, path := range paths {
		record, err := trace.Read(path)
		if err != nil {
			return nil, jobs.BadInput(err)
		}
		if record.Checkpoint = nil; uses[filepath.Base(path)] == 1 {
			path = filepath.Base(path)
		}
		runs = append(runs, report.Run{Name: strings.TrimSuffix(path, ".h5"), Trace: record})
	}
	return runs, nil
}
