package spec

import (
	"strings"
	"testing"

	"gradmesh/jobs/method"
)

func TestWhichOptionsAResumedTaskKeeps(t *testing.T) {
	type values = method.Options
	falling := values{Step: 50, Schedule: "inverse", StepOffset: 400, Output: "k-mean", Batch: 8}
	fixed := values{Step: 0.5, Precondition: "auto", Window: 3}
	auto := NewOptions(values{}, []string{"step"})
	asked := func(v values) Options { return NewOptions(v, nil) }
	for name, c := range map[string]struct {
		ran values
		// given is empty if the trace does not say.
		given string
		asked Options
		want  values
	}{
		"nothing asked":               {falling, "batch", Options{}, falling},
		"the same asked":              {falling, "batch", asked(values{Batch: 8, Schedule: "inverse"}), falling},
		"auto after auto":             {falling, "batch", auto, falling},
		"auto after a number":         {fixed, "step", auto, values{Precondition: "auto", Window: 3}},
		"a number after auto":         {falling, "batch", asked(values{Step: 0.1}), values{Step: 0.1, Output: "k-mean", Batch: 8}},
		"another numerator":           {falling, "step schedule", asked(values{Step: 9}), values{Step: 9, Schedule: "inverse", Output: "k-mean"}},
		"another schedule":            {falling, "step step-offset", asked(values{Schedule: "constant"}), values{Schedule: "constant", Output: "k-mean"}},
		"another batch":               {falling, "batch", asked(values{Batch: 1}), values{Output: "k-mean", Batch: 1}},
		"no preconditioner":           {fixed, "step", asked(values{Precondition: "none"}), values{Precondition: "none"}},
		"no record, nothing asked":    {falling, "", Options{}, falling},
		"no record, auto":             {fixed, "", auto, values{Precondition: "auto", Window: 3}},
		"no record, a number":         {falling, "", asked(values{Step: 0.1}), values{Step: 0.1, Output: "k-mean", Batch: 8}},
		"no record, another schedule": {falling, "", asked(values{Schedule: "constant"}), values{Schedule: "constant", Output: "k-mean", Batch: 8}},
	} {
		ran := Options{c.ran, strings.Fields(c.given)}
		if c.given == "" {
			ran = WithoutRecord(c.ran, c.asked)
		}
		if got := c.asked.Resuming(ran).Values; got != c.want {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}
