package report

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"

	"gradmesh/data"
	"gradmesh/data/plural"
	"gradmesh/data/predict"
	"gradmesh/data/trace"
	"gradmesh/jobs"
)

// model is a task that fitted data, with what its job's result says of it.
type model struct {
	trace.Task
	// name is the task's in the page, and suffix tells its figures' files from others'.
	name, suffix string
	fit          jobs.Fit
	path         *trace.Path
	// seconds is what all of the job's fits took, or 0 if it is unfinished.
	seconds float64
}

func modelsOf(runs []Run) (models []model) {
	for _, run := range runs {
		var result jobs.Result
		_ = json.Unmarshal([]byte(run.Result), &result) // An unfinished job has none, and so no scores.
		for i, task := range run.Tasks {
			m := model{Task: task, name: run.nameOf(task), fit: result.Fit, path: run.Path, seconds: result.SolveSeconds}
			if i < len(result.Tasks) {
				m.fit = result.Tasks[i].Fit
			}
			if task.Model.Schema != nil {
				models = append(models, m)
			}
		}
	}
	if len(models) > 1 {
		for i := range models {
			models[i].suffix = "-" + strconv.Itoa(i+1)
		}
	}
	return models
}

// modelSections has the scores of all models side by side, and then each model.
func modelSections(models []model) (sections []Section) {
	if table := scoreTable(models); table.Rows != nil {
		sections = append(sections, Section{Title: "Scores", Tables: []Table{table}})
	}
	for _, m := range models {
		own := []Section{m.section()}
		if m.path != nil {
			own = []Section{m.pathSection(), own[0]}
		}
		for _, section := range own {
			section.Folded = len(models) > mostOpen
			sections = append(sections, section)
		}
	}
	return sections
}

func scoreTable(models []model) Table {
	table := Table{Header: []string{"run", "scored on", "rows", "accuracy", "log loss", "AUC", "RMSE", "MAE", "R²", "deviance"}}
	add := func(m model, on string, s *predict.Summary) {
		if s == nil {
			return
		}
		cells := []string{m.name, on, strconv.FormatInt(s.Rows, 10)}
		for _, score := range []*float64{s.Accuracy, s.LogLoss, s.AUC, s.RMSE, s.MAE, s.R2, s.Deviance} {
			if cells = append(cells, Missing); score != nil {
				cells[len(cells)-1] = fmt.Sprintf("%.5g", *score)
			}
		}
		table.Add(cells...)
	}
	for _, m := range models {
		training := m.fit.Training
		if training == nil && m.fit.Accuracy != nil { // The first release kept no more.
			training = &predict.Summary{Rows: m.Rows, Accuracy: m.fit.Accuracy}
		}
		add(m, "training rows", training)
		add(m, "test data", m.fit.Test)
	}
	if !slices.ContainsFunc(models, func(m model) bool { return m.fit.Test != nil }) {
		table.Note = "Scores on the training rows flatter a model. A job with --test-data also has scores on new rows, with a classifier's AUC and confusion matrix."
	}
	for column := len(table.Header) - 1; column > 0; column-- {
		if !slices.ContainsFunc(table.Rows, func(row []string) bool { return row[column] != Missing }) {
			table.dropColumn(column)
		}
	}
	return table
}

func (m model) section() Section {
	schema := m.Model.Schema
	text := fmt.Sprintf("The %s loss on %s of %s, for the label %q", m.Model.Loss,
		plural.Count(int(m.Rows), "row"), plural.Count(schema.Features(), "feature"), schema.Label)
	if classes := len(schema.Classes); classes > 0 {
		text += fmt.Sprintf(" with %d classes", classes)
	}
	for _, column := range schema.Columns {
		if column.Kind == data.KindWeight || column.Kind == data.KindOffset {
			text += fmt.Sprintf(", with the %s %q", column.Kind, column.Name)
		}
	}
	section := Section{Title: "Model of " + m.name}
	if err := predict.Check(m.Model); err != nil {
		section.Text = []string{fmt.Sprintf("%s. It cannot predict: %v.", text, err)}
		return section
	}
	largest, zeros := m.largestCoefficients(mostListed)
	section.Text = []string{text + ".", fmt.Sprintf("Coefficients that are zero: %d of %d.", zeros, m.coefficients())}
	if len(largest) > 0 {
		section.Figures = []Figure{m.coefficientFigure(largest)}
		section.Listings = []Listing{{"The largest coefficients as numbers, also in the data's own units", m.coefficientTable(largest).String()}}
	}
	if test := m.fit.Test; test != nil && isSquare(test.Confusion) {
		section.Figures = append(section.Figures, m.confusionFigure(test.Confusion))
	}
	return section
}
