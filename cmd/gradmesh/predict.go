package main

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"gradmesh/data"
	"gradmesh/data/predict"
	"gradmesh/data/trace"
	"gradmesh/jobs"
)

type predictFlags struct {
	out, task                  string
	probabilities, force, json bool
}

func init() {
	var f predictFlags
	cmd := &cobra.Command{
		Use:     "predict TRACE --data FILE",
		GroupID: groupData,
		Short:   "Apply a model to a file",
		Long: "Write a prediction for each row of a file, as CSV. If the file has labels, also\n" +
			"report its scores: accuracy, log loss, AUC and the confusion matrix, or RMSE,\n" +
			"MAE and R², and the deviance. It needs no mpirun.",
		Example: "  gradmesh predict model.h5 --data new.csv > predictions.csv\n" +
			"  gradmesh predict model.h5 --data new.csv --probabilities --out predictions.csv\n" +
			"  gradmesh predict model.h5 --data test.svm --json",
		Args: oneArgument("the trace that holds the model"),
		RunE: func(cmd *cobra.Command, args []string) error {
			model, rows, err := f.load(cmd, args[0])
			if err != nil {
				return jobs.BadInput(err)
			}
			return f.write(model, rows)
		},
	}
	addDataFlags(cmd, "scale", "partition", "categorical", "seed")
	flags := cmd.Flags()
	flags.Lookup("data").Usage = "the file, folder or quoted pattern to predict, with labels or without"
	flags.Lookup("label").Usage = "the label's column, if its name is not as in training"
	flags.Lookup("weight").Usage = "the column that weighs the scores, if its name is not as in training"
	flags.Lookup("offset").Usage = "the offset's column, if its name is not as in training"
	flags.BoolVar(&f.probabilities, "probabilities", false, "add a column with each class's probability")
	flags.StringVar(&f.out, "out", "", "the CSV file to write (default: standard output)")
	flags.BoolVar(&f.force, "force", false, "replace the file at --out")
	flags.BoolVar(&f.json, "json", false, "print the scores as one JSON object; predictions then go only to --out")
	flags.StringVar(&f.task, "task", "", "the task's name or number, if the job had several")
	cobra.CheckErr(cmd.MarkFlagRequired("data"))
	root.AddCommand(cmd)
}

func (f *predictFlags) load(cmd *cobra.Command, path string) (model trace.Model, rows *data.Shard, err error) {
	request, err := readDataFlags(cmd)
	if err != nil {
		return model, nil, err
	}
	task, err := predict.Open(path, f.task)
	switch {
	case err != nil:
	case f.probabilities && len(task.Model.Schema.Classes) == 0:
		err = fmt.Errorf("--probabilities needs a classifier, and %s holds a regression", path)
	case f.out != "":
		err = predict.CheckOutput(f.out, f.force, append(request.Paths(), path)...)
	case f.force:
		err = errors.New("--force needs --out, the file to replace")
	case f.json && f.probabilities:
		err = errors.New("with --json, --probabilities needs --out")
	}
	if err != nil {
		return model, nil, err
	}
	if rows, err = data.LoadWith(data.Alone, request.Data, request.Options, task.Model.Schema); err != nil {
		return model, nil, err
	}
	if f.json && f.out == "" && !rows.Labelled {
		return model, nil, fmt.Errorf("%s has no labels to score; for its predictions, add --out or leave out --json", request.Data)
	}
	logData(rows)
	if task.Status != string(jobs.Converged) {
		fmt.Fprintf(os.Stderr, "warning: the model's status is %q, not converged\n", task.Status)
	}
	return task.Model, rows, nil
}

func (f *predictFlags) write(model trace.Model, rows *data.Shard) (err error) {
	write := func(w io.Writer) error { return predict.Write(w, model, rows, f.probabilities) }
	results := os.Stdout
	if f.out != "" {
		err = predict.Save(f.out, write)
	} else if !f.json {
		err, results = write(os.Stdout), os.Stderr
	}
	if err != nil {
		return err
	}
	scores := predict.Evaluate(model, rows, nil)
	if f.json {
		return printResult(scores, true)
	}
	if _, err = fmt.Fprintln(results, scores); err == nil && scores.Confusion != nil {
		_, err = fmt.Fprint(results, scores.Confusion)
	}
	return err
}
