// Package doubts words the warnings about a model that is right, but may not be what the user meant.
package doubts

import (
	"fmt"
	"math"
	"slices"

	"gradmesh/jobs/internal/basis"
	"gradmesh/jobs/internal/problem"
	"gradmesh/kernels"
)

// BeforeFit are the doubts that need no fitted model. The basis is nil for a program's own objective.
func BeforeFit(form problem.Form, b *basis.Basis) (warnings []string) {
	if b == nil {
		return nil
	}
	for _, j := range slices.Sorted(slices.Values(b.Redundant)) {
		const mostNamed = 3
		if len(warnings) == mostNamed {
			warnings = append(warnings, fmt.Sprintf("the same holds for %d more", len(b.Redundant)-mostNamed))
			break
		}
		warnings = append(warnings, fmt.Sprintf("the column %q is, up to rounding, a combination of other columns, so it gets no coefficient of its own", form.Schema.Name(j)))
	}
	if flag := scaledBound(form); flag != "" {
		warnings = append(warnings, flag+" holds for the weights of scaled features, not for the coefficients in the data's units; add --scale none to bound those")
	}
	return warnings
}

// scaledBound names a constraint whose meaning the scaling changes. A sign's does not.
func scaledBound(form problem.Form) string {
	options := form.Task.Options.Values
	if !slices.ContainsFunc(form.Schema.Scale, func(scale float64) bool { return scale != 1 }) {
		return ""
	}
	isSize := func(end float64) bool { return end != 0 && !math.IsInf(end, 0) }
	switch set := options.Constraint().(type) {
	case kernels.Ball:
		return fmt.Sprint("--ball ", set.Radius)
	case kernels.Box:
		if isSize(set.Low) || isSize(set.High) {
			return "--box " + options.Box
		}
	}
	return ""
}
