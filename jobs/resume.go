package jobs

import (
	"encoding/json"
	"fmt"

	"gradmesh/jobs/internal/record"
)

// claimOutput returns the trace to resume, if any.
func (p *process) claimOutput() (*record.Previous, error) {
	output, previous, err := record.Claim(&p.plan.Job, p.log)
	if p.output = output; previous == nil {
		return nil, err
	}
	before, err := ParseSpec("its job", []byte(previous.Spec))
	if err == nil && previous.Result != "" {
		err = json.Unmarshal([]byte(previous.Result), new(Result))
	}
	if err != nil {
		return nil, p.cannotResume(err)
	}
	return &record.Previous{Trace: previous, Job: before.job()}, nil
}

// resume checks on rank 0 that the job continues the trace, and gives every
// process its part. It returns the Result of a job that can go no further.
func (p *process) resume(previous *record.Previous) (finished *Result, err error) {
	if previous != nil {
		var fingerprints []string
		for _, loaded := range p.loaded {
			fingerprints = append(fingerprints, loaded.Fingerprint)
		}
		if p.resumed, err = previous.Resume(p.plan, p.header.Engine, fingerprints); err != nil {
			err = p.cannotResume(err)
		}
	}
	if err = p.agree(err); err != nil {
		return nil, err
	}
	switch p.resumed = record.Scatter(p.group, p.resumed); {
	case p.resumed == nil:
		return nil, nil
	case p.resumed.Finished != "":
		var weights [][]float64
		for _, t := range p.resumed.Tasks {
			weights = append(weights, t.Weights)
		}
		return p.repeatResult(p.resumed.Finished, weights...)
	case p.resumed.Change != "":
		p.log.Note("%s: %s, so the job goes on from its model alone", p.spec.Out, p.resumed.Change)
	}
	for i, t := range p.plan.Tasks {
		t.Options = p.resumed.Tasks[i].Options
	}
	// The seconds of all starts are added up, so they are no more real than any.
	if p.header.Timing == "real" {
		p.header.Timing = p.resumed.Timing
	}
	return nil, nil
}

func (p *process) repeatResult(text string, weights ...[]float64) (*Result, error) {
	result := new(Result)
	err := json.Unmarshal([]byte(text), result)
	result.Weights, result.Trace = weights[0], p.spec.Out
	for i := range min(len(result.Tasks), len(weights)) {
		result.Tasks[i].Weights = weights[i]
	}
	p.log.Note("%s holds a finished job; nothing was changed", p.spec.Out)
	return result, err
}

func (p *process) cannotResume(err error) error {
	return fmt.Errorf("cannot resume %s: %w; use another --out, or --force to start afresh", p.spec.Out, err)
}
