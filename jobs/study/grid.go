package study

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
)

// axis is a setting that is tuned on a geometric grid.
type axis struct {
	name string
	// The first grid has reach values on each side of the centre, a factor apart.
	centre, factor float64
	reach          int
	// most, unless it is 0, is a value that the method cannot exceed.
	most float64
}

// tuning finds the best values of one contender's settings. Its grid grows
// until all neighbours of the best cell have been tried.
type tuning struct {
	axes []axis
	// refinements is how often the spacing is then halved around the best cell.
	refinements int
	// at is the contender at a value for each axis.
	at func(values []float64) *point
	// cost is lower for a better trial, and NaN or infinite for a useless one.
	cost func(trial *point) float64

	// best is the result, a value for each axis.
	best []float64

	tried   []cell
	refined int
}

// cell is a place in a grid, in factors from the centre on each axis.
type cell struct {
	place []float64
	cost  float64
}

// firstTuningSeed is added to the job's, so that no reported run has a seed that was tuned on.
const firstTuningSeed = mostRepeats

// tune gives each tuning its best values, from so many seeds for each cell.
func (l *Lab) tune(ctx context.Context, stage string, seeds int, tunings ...*tuning) error {
	const mostRounds = 30
	for round := 0; ; round++ {
		var trials []*point
		var owners []*tuning
		var places [][]float64
		for _, t := range tunings {
			untried := t.untried()
			if len(untried) > 0 && round == mostRounds {
				l.warn("the tuning of %s ended on the edge of its grid, at %s", t.at(t.best).labels[0], t.describe(t.best))
				continue
			}
			for _, place := range untried {
				p := t.at(t.values(place))
				trial := p.with(p.labels[0], t.describe(t.values(place)))
				trial.spec.Seed, trial.repeats = p.spec.Seed+firstTuningSeed, seeds
				trials, owners, places = append(trials, trial), append(owners, t), append(places, place)
			}
		}
		if trials == nil {
			return nil
		}
		if err := l.measure(ctx, stage, trials); err != nil {
			return err
		}
		for i, t := range owners {
			t.enter(cell{places[i], orNever(t.cost(trials[i]))})
		}
	}
}

func (t *tuning) enter(c cell) {
	t.tried = append(t.tried, c)
	t.best = t.values(t.bestCell().place)
}

// bestCell is the first tried among equals, so that a flat stretch ends the search.
// Among useless ones it is the lowest, as long steps are what fails.
func (t *tuning) bestCell() cell {
	return slices.MinFunc(t.tried, func(a, b cell) int {
		if math.IsInf(a.cost, 1) && math.IsInf(b.cost, 1) {
			return slices.Compare(a.place, b.place)
		}
		return cmp.Compare(a.cost, b.cost)
	})
}

// untried lists the places that are due a trial.
func (t *tuning) untried() [][]float64 {
	if t.tried == nil {
		return t.around(make([]float64, len(t.axes)), func(a axis) int { return a.reach })
	}
	for {
		places := t.around(t.bestCell().place, func(axis) int { return 1 })
		if len(places) > 0 || t.refined == t.refinements {
			return places
		}
		t.refined++
	}
}

// around lists the places within reach of one whose values have not been tried.
func (t *tuning) around(centre []float64, reach func(axis) int) (fresh [][]float64) {
	places := [][]float64{nil}
	for i, a := range t.axes {
		var longer [][]float64
		for _, place := range places {
			for k := -reach(a); k <= reach(a); k++ {
				longer = append(longer, append(slices.Clone(place), centre[i]+math.Ldexp(float64(k), -t.refined)))
			}
		}
		places = longer
	}
	for _, place := range places {
		same := func(other []float64) bool { return slices.Equal(t.values(other), t.values(place)) }
		if !slices.ContainsFunc(fresh, same) && !slices.ContainsFunc(t.tried, func(c cell) bool { return same(c.place) }) {
			fresh = append(fresh, place)
		}
	}
	return fresh
}

func (t *tuning) values(place []float64) (values []float64) {
	for i, a := range t.axes {
		values = append(values, min(rounded(a.centre*math.Pow(a.factor, place[i]), 3), cmp.Or(a.most, math.Inf(1))))
	}
	return values
}

func (t *tuning) describe(values []float64) string {
	var settings []string
	for i, a := range t.axes {
		settings = append(settings, fmt.Sprintf("%s %g", a.name, values[i]))
	}
	return strings.Join(settings, ", ")
}
