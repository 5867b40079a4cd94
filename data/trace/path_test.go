package trace

import (
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func samplePath() *Path {
	return &Path{
		Over: "l1", Folds: 2, Penalties: []float64{4, 2}, HeldOutLoss: []float64{1, 0.5, 3, 0.25}, HeldOutAccuracy: []float64{0.5, 1, 0.5, 0.75},
		Objective: []float64{1, 0.25}, NonZeros: []int64{0, 1}, Iterations: []int64{1, 9},
		Ends: []int64{1, 3}, Index: []int64{5, 0, 5}, Value: []float64{1, 2, 3},
		Status: strings.Fields("a b c d e f"), Chosen: 1, Restart: make([]float64, 6),
	}
}

func TestLossIsOverTheFoldsSoFar(t *testing.T) {
	p := samplePath()
	if mean, spread := p.Loss(0); mean != 2 || !(math.Abs(spread-1) <= 1e-15) {
		t.Errorf("two folds give %v ± %v, want 2 ± 1", mean, spread)
	}
	p.HeldOutLoss = p.HeldOutLoss[:1]
	if mean, spread := p.Loss(0); mean != 1 || !math.IsNaN(spread) {
		t.Errorf("one fold gives %v ± %v", mean, spread)
	}
	if mean, _ := p.Loss(1); !math.IsNaN(mean) {
		t.Errorf("no fold gives %v", mean)
	}
}

func TestAnUnfinishedPathIsStored(t *testing.T) {
	want := &Trace{Tasks: []Task{{Model: sample().Tasks[0].Model}}, Path: &Path{Over: "l2", Folds: 5, Penalties: []float64{1}, Chosen: -1}}
	wantStored(t, save(t, want), want)
}

func TestAContradictoryPathIsRefused(t *testing.T) {
	for reason, change := range map[string]func(*Path){
		"not l1 or l2":          func(p *Path) { p.Over = "" },
		"no penalty":            func(p *Path) { p.Penalties = nil },
		"penalty 1 is 4":        func(p *Path) { p.Penalties[1] = 4 },
		"penalty 1 is 0":        func(p *Path) { p.Penalties[1] = 0 },
		"losses for 1 folds":    func(p *Path) { p.Folds = 1 },
		"1 held-out accuracies": func(p *Path) { p.HeldOutAccuracy = []float64{1} },
		"3 objectives":          func(p *Path) { p.Objective = make([]float64, 3) },
		"differ in length":      func(p *Path) { p.NonZeros = nil },
		"0 statuses":            func(p *Path) { p.Status = nil },
		"chosen penalty 2":      func(p *Path) { p.Chosen = 2 },
		"restart has 1":         func(p *Path) { p.Restart = []float64{1} },
		"do not match":          func(p *Path) { p.Value = nil },
		"index 6 at penalty 1":  func(p *Path) { p.Index[2] = 6 },
	} {
		s := sample()
		change(s.Path)
		if _, err := encode(s); err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("error %v, want one that says %q", err, reason)
		}
	}
}

func TestACheckedPathStaysWithinItsSlices(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := sample()
		p := s.Path
		list := rapid.SampledFrom([]*[]int64{&p.Ends, &p.Index}).Draw(t, "list")
		(*list)[rapid.IntRange(0, len(*list)-1).Draw(t, "at")] = rapid.Int64Range(-1, 7).Draw(t, "value")
		if s.check() != nil {
			return
		}
		entries := 0
		for i := range p.Objective {
			index, value := p.Weights(i)
			for e, place := range index {
				s.Tasks[0].Model.Weights[place] = value[e]
				entries++
			}
		}
		if entries != len(p.Value) {
			t.Fatalf("the fits have %d of the %d entries", entries, len(p.Value))
		}
	})
}
