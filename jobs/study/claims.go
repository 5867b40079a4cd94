package study

import (
	"context"
	"fmt"
	"math"

	"gradmesh/jobs"
	"gradmesh/jobs/report"
)

// Papers are those that [Lab.Reproduce] knows. Each has an example job of its name.
var Papers = []string{"appg", "pusd", "fsppd"}

// Reproduce does a paper's experiments as variations of a job, and judges the
// paper's claims. A quick reproduction is a smaller one, to try the command.
func (l *Lab) Reproduce(ctx context.Context, paper string, job jobs.Spec, quick bool) (*Findings, error) {
	r := &reproduction{Lab: l, job: job, quick: quick, claims: report.Table{Header: []string{"figure", "the paper's claim", "our measurement", "verdict"}}}
	if err := (&Design{Job: job, Sizes: []int{job.Nodes}, Repeats: 1}).check(); err != nil {
		return nil, jobs.BadInput(err)
	}
	experiments := map[string]func(context.Context) error{"appg": r.appg, "pusd": r.pusd, "fsppd": r.fsppd}[paper]
	if experiments == nil {
		return nil, jobs.BadInput(fmt.Errorf("there is no paper %q; choose from %v", paper, Papers))
	}
	if err := experiments(ctx); err != nil {
		return nil, err
	}
	r.claims.Note = "Measured on: " + r.setting + "."
	if quick {
		r.claims.Note += " This is the quick form, too small to judge the paper by."
	}
	sections := append([]report.Section{{Title: "Claims", Tables: []report.Table{r.claims}}}, r.sections...)
	sections[len(sections)-1].Listings = []report.Listing{{Title: "The job that the experiments vary", Text: r.job.TOML()}}
	return &Findings{Table: r.claims, Page: report.Page{Title: r.title, Subtitle: r.setting, Sections: l.withWarnings(sections...)}}, nil
}

// reproduction gathers a paper's results.
type reproduction struct {
	*Lab
	job   jobs.Spec
	quick bool

	// setting names the engine and the data.
	title, setting string
	claims         report.Table
	sections       []report.Section
}

// enter adds a claim, whose text ends with the test that it is put to. The
// measurement of one that is not decidable says what the paper leaves out.
func (r *reproduction) enter(figure, claim string, v verdict, measured string, args ...any) {
	for i, arg := range args {
		if number, ok := arg.(float64); ok {
			if args[i] = report.Number(number); math.IsNaN(number) {
				args[i] = "(not reached)"
			}
		}
	}
	r.claims.Add(figure, claim, fmt.Sprintf(measured, args...), string(v))
}

// pick chooses between the full form's value and the quick one's.
func pick[T any](r *reproduction, full, quick T) T {
	if r.quick {
		return quick
	}
	return full
}
