package report

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"gradmesh/kernels"
)

// A page lists so many of a model's coefficients, and draws so many.
const (
	mostListed = 50
	mostDrawn  = 20
)

// coefficients counts the weights that are not intercepts. They come first.
func (m model) coefficients() int { return m.Model.Schema.Features() * m.Model.Outputs }

// largestCoefficients returns the places of some that are not zero, by falling size.
func (m model) largestCoefficients(most int) (places []int, zeros int) {
	weights := m.Model.Weights
	for place, weight := range weights[:m.coefficients()] {
		if weight == 0 {
			zeros++
			continue
		}
		if at := sort.Search(len(places), func(i int) bool { return math.Abs(weights[places[i]]) < math.Abs(weight) }); at < most {
			places = slices.Insert(places[:min(len(places), most-1)], at, place)
		}
	}
	return places, zeros
}

// owners names a coefficient's feature, and the class whose odds it raises, if there is one.
func (m model) owners(place int) (feature, class string) {
	schema, outputs := m.Model.Schema, m.Model.Outputs
	if feature = schema.Name(place / outputs); len(schema.Names) == 0 {
		feature = "feature " + feature
	}
	if classes := schema.Classes; len(classes) > 0 {
		class = classes[len(classes)-outputs+place%outputs]
	}
	return feature, class
}

// coefficientName leaves out the class if all coefficients have the same.
func (m model) coefficientName(place int) string {
	feature, class := m.owners(place)
	if m.Model.Outputs == 1 {
		return feature
	}
	return feature + " (" + class + ")"
}

// unit says what a coefficient is.
func (m model) unit() string {
	family, _ := kernels.Loss(m.Model.Loss).Family() // predict.Check has passed the model.
	unit, classes := "change in the prediction", m.Model.Schema.Classes
	switch {
	case m.Model.Outputs > 1:
		unit = "feature (class): change in the class's logit"
	case len(classes) == 2:
		unit = fmt.Sprintf("change in the log-odds of %q", classes[1])
	case family.LogLink:
		unit = "change in the logarithm of the mean"
	}
	if m.Model.Schema.Scaling == "none" {
		return unit + " for one unit of the feature"
	}
	return unit + " for one unit of the scaled feature"
}

func (m model) coefficientTable(places []int) Table {
	table := Table{Header: []string{"feature", "class", "scaled", "in the data's units"}}
	for _, place := range places {
		feature, class := m.owners(place)
		weight := m.Model.Weights[place]
		table.Add(feature, class, fmt.Sprintf("% .6g", weight), fmt.Sprintf("% .6g", weight/m.Model.Schema.Scale[place/m.Model.Outputs]))
	}
	if len(m.Model.Schema.Classes) == 0 {
		table.dropColumn(1)
	}
	table.Note = "gradmesh inspect --coefficients has them all, and the intercept."
	return table
}

func (m model) coefficientFigure(places []int) Figure {
	var bars namedBars
	for _, place := range places[:min(len(places), mostDrawn)] {
		bars.names, bars.values = append(bars.names, m.coefficientName(place)), append(bars.values, m.Model.Weights[place])
	}
	return Figure{Name: "coefficients" + m.suffix, Title: "Largest coefficients", Subtitle: m.name + "; " + m.unit(), Drawing: bars}
}

// namedBars is a Drawing of finite values, the largest first, as bars to either side of zero.
type namedBars struct {
	names  []string
	values []float64
}

const barPitch vg.Length = 15

func (b namedBars) height() vg.Length { return barPitch * vg.Length(max(len(b.values), 4)) }

func (b namedBars) fill(p *plot.Plot) []legendEntry {
	p.HideAxes()
	p.Add(sketch(b.draw))
	return nil
}

func (b namedBars) draw(c draw.Canvas, _ *plot.Plot) {
	const gap, widestName, numberWidth = 4, 175, 46
	name, number := lettering(9, ink), lettering(8.5, muted)
	name.YAlign, number.XAlign, number.YAlign = text.YCenter, text.XRight, text.YCenter
	names, nameWidth := fitAll(name, b.names, widestName)
	left, right := c.Min.X+nameWidth+2*gap, c.Max.X-numberWidth
	// As shares of the largest, no span overflows.
	size := math.Abs(b.values[0])
	low, high := min(0, slices.Min(b.values)/size), max(0, slices.Max(b.values)/size)
	toX := func(value float64) vg.Length { return left + (right-left)*vg.Length((value/size-low)/(high-low)) }
	y := c.Max.Y - barPitch/2
	for i, value := range b.values {
		colour := palette[0]
		if value < 0 {
			colour = palette[1]
		}
		c.StrokeLine2(draw.LineStyle{Color: faint, Width: 0.5}, left-gap, y, right+gap, y)
		fillRectangle(c, colour, vg.Rectangle{Min: vg.Point{X: toX(min(value, 0)), Y: y - 5}, Max: vg.Point{X: toX(max(value, 0)), Y: y + 5}})
		c.FillText(name, vg.Point{X: c.Min.X, Y: y}, names[i])
		c.FillText(number, vg.Point{X: c.Max.X, Y: y}, Number(value))
		y -= barPitch
	}
	c.StrokeLine2(draw.LineStyle{Color: muted, Width: 0.6}, toX(0), c.Max.Y, toX(0), y+barPitch/2)
}
