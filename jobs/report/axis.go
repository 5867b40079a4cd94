package report

import (
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
)

// Axis is one side of a [Chart].
type Axis struct {
	Label string
	Log   bool
	// Ceiling, if not 0, cuts off higher values, such as those of a run that diverged.
	Ceiling float64
	// Ticks, if not nil, are the values to label.
	Ticks []float64
	// Names, if not nil, label the values 0, 1, 2 and so on.
	Names []string

	// tight frees a linear axis from including zero.
	tight bool
}

// shows reports whether a value has a place on the axis.
func (a Axis) shows(value float64) bool {
	const largest = 1e150 // Spans and margins must not overflow.
	return math.Abs(value) < largest && (value > 1/largest || !a.Log)
}

// apply gives a plot's axis, whose range is that of its data, its final form.
func (a Axis) apply(axis *plot.Axis, padded bool) {
	axis.Label.Text = printable(a.Label)
	if axis.Min > axis.Max {
		axis.Min, axis.Max = 1, 1
	}
	if a.Ceiling != 0 && a.Ceiling > axis.Min {
		axis.Max = min(axis.Max, a.Ceiling)
	}
	room := 0.0
	if padded {
		room = 0.04
	}
	switch {
	case a.Names != nil:
		axis.Min, axis.Max = -0.5, float64(len(a.Names))-0.5
	case a.Log:
		factor := math.Pow(10, room*(math.Log10(axis.Max)-math.Log10(axis.Min)))
		if axis.Max < 2*axis.Min {
			factor = 1.6
		}
		axis.Min, axis.Max, axis.Scale = axis.Min/factor, axis.Max*factor, plot.LogScale{}
	case a.tight:
		// The ticks must differ in the digits that they show.
		pad := max(room*(axis.Max-axis.Min), 1e-4*math.Abs(axis.Max), 1e-100)
		axis.Min, axis.Max = axis.Min-pad, axis.Max+pad
	default:
		axis.Min = min(axis.Min, 0)
		if axis.Max += room * (axis.Max - axis.Min); axis.Max == axis.Min {
			axis.Max++
		}
	}
	axis.Tick.Marker = plot.TickerFunc(a.ticks)
}

func (a Axis) ticks(lo, hi float64) (ticks []plot.Tick) {
	const longestName = 16
	for i, name := range a.Names {
		runes := []rune(printable(name))
		ticks = append(ticks, plot.Tick{Value: float64(i), Label: string(runes[max(0, len(runes)-longestName):])})
	}
	values := a.Ticks
	switch {
	case a.Names != nil:
		return ticks
	case values != nil:
	case a.Log && hi > 6*lo:
		values = logTicks(lo, hi)
	default:
		values = linearTicks(lo, hi)
	}
	for _, value := range values {
		if lo <= value && value <= hi {
			ticks = append(ticks, plot.Tick{Value: value, Label: tickLabel(value)})
		}
	}
	return ticks
}

func logTicks(lo, hi float64) (values []float64) {
	const most = 8
	decades := math.Log10(hi) - math.Log10(lo)
	multiples := []float64{1}
	if decades < 2.2 {
		multiples = []float64{1, 2, 5}
	}
	stride := math.Ceil(decades / most)
	for power := stride * math.Floor(math.Log10(lo)/stride); power <= math.Log10(hi); power += stride {
		for _, multiple := range multiples {
			values = append(values, multiple*math.Pow(10, power))
		}
	}
	return values
}

func linearTicks(lo, hi float64) (values []float64) {
	const most = 7
	unit := math.Pow(10, math.Floor(math.Log10((hi-lo)/most)))
	stride := 10 * unit
	for _, multiple := range []float64{5, 2, 1} {
		if (hi-lo)/(multiple*unit) <= most {
			stride = multiple * unit
		}
	}
	for i := math.Ceil(lo / stride); i*stride <= hi; i++ {
		values = append(values, i*stride)
	}
	return values
}

func tickLabel(value float64) string {
	if value == 0 {
		return "0" // and not -0
	}
	if size := math.Abs(value); 0.00099 < size && size < 1e6 {
		return strconv.FormatFloat(value, 'g', 6, 64)
	}
	return Number(value)
}

// Number writes a measurement to three digits, and a dash for one that is missing.
func Number(value float64) string {
	switch size := math.Abs(value); {
	case math.IsNaN(value):
		return Missing
	case 100 <= size && size < 1e6:
		return strconv.FormatFloat(value, 'f', 0, 64)
	case 0 < size && size < 0.001:
		mantissa, power, _ := strings.Cut(strconv.FormatFloat(value, 'e', 2, 64), "e-")
		return strings.TrimSuffix(strings.TrimRight(mantissa, "0"), ".") + "e-" + strings.TrimLeft(power, "0")
	}
	return strings.NewReplacer("e+0", "e", "e+", "e").Replace(strconv.FormatFloat(value, 'g', 3, 64))
}
