package data

import (
	"math"

	"gradmesh/data/internal/number"
)

const (
	// float64Rounding is the relative error that a short calculation, or
	// printing 15 digits, leaves in a number.
	float64Rounding = 16 * 0x1p-52
	// float32Rounding is the same for numbers that were held in 32 bits. Above
	// float32Limit, steps that small are ones that real measurements take.
	float32Rounding = 4 * 0x1p-23
	float32Limit    = 1 << 14
)

func isWhole(v float64) bool { return v == math.Trunc(v) }

// onlyRounding reports whether the values differ, but by no more than rounding.
func (e extent) onlyRounding() bool {
	width, size := e.High-e.Low, e.largest()
	switch {
	case width == 0 || isWhole(e.Low) && isWhole(e.High) && size < 1<<52:
		return false // whole numbers are exact
	case float64(float32(e.Low)) == e.Low && float64(float32(e.High)) == e.High && size < float32Limit:
		return width <= float32Rounding*size
	}
	return width <= float64Rounding*size
}

// flattenConstants gives one value to each feature that is constant up to
// rounding, and returns those values, with 0 for the other features. Scaling,
// or a solver's preconditioner, would otherwise blow the rounding errors up into a feature.
func (l *loader) flattenConstants(extents []extent, m moments) []float64 {
	constants, first := make([]float64, len(extents)), 0
	var names []string
	for j, e := range extents {
		if e.Stored < l.rowCount || !e.onlyRounding() {
			continue
		}
		if l.resumesScaling() && l.Resumed.Scale[j] == m.Deviation[j] {
			l.warnf("%s differs only by rounding, but the resumed job took it for a feature; start a new job", l.featureTitle(j))
			continue
		}
		if constants[j], names = e.Low+(e.High-e.Low)/2, append(names, l.schema.Name(j)); len(names) == 1 {
			first = j
		}
	}
	if len(names) == 0 {
		return constants
	}
	l.warnf("took %s as constant, since its values, %s to %s, differ only by rounding",
		l.featureTitle(first), number.Format(extents[first].Low), number.Format(extents[first].High))
	if len(names) > 1 {
		l.warnf("also took as constant: %s", list(names[1:], 10))
	}
	if l.verbatim {
		return constants
	}
	for _, b := range l.blocks {
		for k, j := range b.Index {
			if int(j) < len(constants) && constants[j] != 0 {
				b.Value[k] = constants[j]
			}
		}
	}
	return constants
}
