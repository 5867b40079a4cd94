package data

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gradmesh/data/internal/number"
	"gradmesh/data/internal/rows"
)

const balanced = "balanced"

// weighClasses multiplies each row's weight by that of its class.
func (l *loader) weighClasses() error {
	if len(l.ClassWeight) == 0 {
		return nil
	}
	classes := l.schema.Classes
	if len(classes) == 0 {
		return l.errorf("--class-weight needs classes, but the label %q is fitted as a number", l.schema.Label)
	}
	factors, err := l.classWeights()
	if err != nil {
		return err
	}
	for _, b := range l.blocks {
		if len(b.Extra[rows.Weight]) == 0 {
			b.Extra[rows.Weight] = slices.Repeat([]float64{1}, b.Len())
		}
		for i, label := range b.Labels {
			b.Extra[rows.Weight][i] *= factors[int(label)]
		}
	}
	const mostShown = 10
	var shown []string
	for c, class := range classes[:min(len(classes), mostShown)] {
		shown = append(shown, fmt.Sprintf("%s=%.4g", class, factors[c]))
	}
	if len(classes) > mostShown {
		shown = append(shown, "…")
	}
	l.notef("weighted the classes: %s", strings.Join(shown, ", "))
	return nil
}

func (l *loader) classWeights() ([]float64, error) {
	classes := l.schema.Classes
	if !slices.Equal(l.ClassWeight, []string{balanced}) {
		return parseClassWeights(l.ClassWeight, classes)
	}
	counts := make([]int, len(classes))
	for _, b := range l.blocks {
		for _, label := range b.Labels {
			counts[int(label)]++
		}
	}
	var factors []float64
	for _, count := range allReduceEach(l.group, counts, func(a, b int) int { return a + b }) {
		factors = append(factors, float64(l.rowCount)/float64(len(classes)*max(1, count)))
	}
	return factors, nil
}

// parseClassWeights gives 1 to a class that the list does not name.
func parseClassWeights(items, classes []string) ([]float64, error) {
	factors, given := slices.Repeat([]float64{1}, len(classes)), map[int]bool{}
	named := strings.Contains(items[0], "=")
	for c, item := range items {
		at := strings.LastIndex(item, "=")
		factor, err := strconv.ParseFloat(strings.TrimSpace(item[at+1:]), 64)
		switch {
		case err != nil || named != (at >= 0):
			return nil, fmt.Errorf("--class-weight has %q; it takes %s, a list of NAME=WEIGHT, or a number for each class", item, balanced)
		case !(factor >= 0) || math.IsInf(factor, 0):
			return nil, fmt.Errorf("--class-weight has %q; a weight is finite and not negative", item)
		case !named && len(items) != len(classes):
			return nil, fmt.Errorf("--class-weight needs a number for each of the %d classes, %s, but has %d", len(classes), list(classes, 10), len(items))
		case named:
			if c = findClass(classes, tidy(item[:at])); c < 0 {
				return nil, fmt.Errorf("--class-weight names %q, but the classes are %s", item[:at], list(classes, 10))
			}
		}
		if given[c] {
			return nil, fmt.Errorf("--class-weight names the class %q twice", classes[c])
		}
		factors[c], given[c] = math.Abs(factor), true // and so not -0
	}
	return factors, nil
}

// findClass also takes +1 or 1.0 for the class 1. It gives -1 for no class.
func findClass(classes []string, name string) int {
	if c := slices.Index(classes, name); c >= 0 {
		return c
	}
	if value, kind := number.Plain.Parse([]byte(name)); kind == number.Finite {
		name = number.Format(value)
	}
	if c := slices.Index(classes, name); c >= 0 {
		return c
	}
	return findBoolean(classes, name)
}

// checkWeights refuses weights that leave nothing to fit or to score.
func (l *loader) checkWeights() error {
	if len(l.ClassWeight) == 0 && !slices.Contains(l.attributesIn(0), rows.Weight) {
		return nil
	}
	classes := l.schema.Classes
	if l.fitted {
		classes = nil
	}
	largest := make([]float64, max(1, len(classes)))
	for _, b := range l.blocks {
		for i, weight := range b.Extra[rows.Weight] {
			c := 0
			if len(classes) > 0 {
				c = int(b.Labels[i])
			}
			largest[c] = max(largest[c], weight)
		}
	}
	largest = allReduceEach(l.group, largest, math.Max)
	// Squares of gradients must neither overflow nor vanish.
	const limit = 1e100
	switch top := slices.Max(largest); {
	case top == 0:
		return l.errorf("every row has the weight 0")
	case top > limit || top < 1/limit:
		return l.errorf("the largest weight is %g; rescale the weights, so that it lies between %g and %g", top, 1/limit, limit)
	}
	var weightless []string
	for c, class := range classes {
		if largest[c] == 0 {
			weightless = append(weightless, class)
		}
	}
	if weightless != nil && len(weightless) == len(classes)-1 {
		return l.errorf("there is one class only: every row of %s has the weight 0", list(weightless, 10))
	} else if weightless != nil {
		l.warnf("every row of %s has the weight 0, so the model will not predict that", list(weightless, 10))
	}
	return nil
}
