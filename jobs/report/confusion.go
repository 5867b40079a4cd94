package report

import (
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"gradmesh/data/predict"
)

// mostClasses is what stays legible in a confusion matrix.
const mostClasses = 24

// isSquare guards against a result that was edited, as reading a trace does not look into that.
func isSquare(c *predict.Confusion) bool {
	if c == nil || len(c.Classes) == 0 || c.Others < 0 {
		return false
	}
	side := len(c.Names())
	return len(c.Counts) == side && !slices.ContainsFunc(c.Counts, func(row []float64) bool { return len(row) != side })
}

func (m model) confusionFigure(c *predict.Confusion) Figure {
	c = c.Largest(mostClasses)
	figure := Figure{
		Name: "confusion" + m.suffix, Title: "Confusion matrix", Drawing: confusionGrid{c},
		Subtitle: m.name + "; the test data, shaded by the share of each label's rows",
	}
	if c.Others > 0 {
		figure.Caption = fmt.Sprintf("The %d classes with the fewest rows share the last row and column.", c.Others)
	}
	return figure
}

// confusionGrid is a Drawing with a row for each label and a column for each prediction.
type confusionGrid struct{ *predict.Confusion }

func (g confusionGrid) height() vg.Length { return min(330, 150+20*vg.Length(len(g.Counts))) }

func (g confusionGrid) fill(p *plot.Plot) []legendEntry {
	p.HideAxes()
	p.X.Label.Text, p.Y.Label.Text = "predicted", "label"
	p.Add(sketch(g.draw))
	return []legendEntry{{"right", []plot.Thumbnailer{swatch{palette[0]}}}, {"wrong", []plot.Thumbnailer{swatch{palette[1]}}}}
}

func (g confusionGrid) draw(c draw.Canvas, _ *plot.Plot) {
	const gap, widestName = 5, 80
	side := vg.Length(len(g.Counts))
	size := min(9, 200/side)
	across := lettering(size, ink)
	across.YAlign = text.YCenter
	names, nameWidth := fitAll(across, g.Names(), widestName)
	c = draw.Crop(c, nameWidth+gap, 0, 0, 0)
	below, belowHeight := lettering(size, ink), size
	if below.XAlign = text.XCenter; nameWidth > c.Size().X/side-2 {
		below, belowHeight = across, nameWidth*math.Sqrt2/2+gap
		below.Rotation = -math.Pi / 4
		c = draw.Crop(c, 0, min(0, c.Size().X/side/2+margin-belowHeight), 0, 0)
	}
	c = draw.Crop(c, 0, 0, belowHeight+gap, 0)
	cell := c.Size().Scale(1 / side)
	for i, row := range g.Counts {
		y, rows := c.Max.Y-cell.Y*vg.Length(i+1), floats.Sum(row)
		c.FillText(across, vg.Point{X: c.Min.X - gap - nameWidth, Y: y + cell.Y/2}, names[i])
		c.FillText(below, vg.Point{X: c.Min.X + cell.X*(vg.Length(i)+0.5), Y: c.Min.Y - gap}, names[i])
		for j, count := range row {
			hue := palette[1]
			if i == len(g.Classes) && j == i {
				hue = muted // The classes that share this cell may be right or wrong.
			} else if i == j {
				hue = palette[0]
			}
			corner := vg.Point{X: c.Min.X + cell.X*vg.Length(j), Y: y}
			drawCell(c, vg.Rectangle{Min: corner, Max: corner.Add(cell).Sub(vg.Point{X: 0.8, Y: 0.8})}, hue, count, count/rows)
		}
	}
}

func drawCell(c draw.Canvas, cell vg.Rectangle, hue color.RGBA, count, share float64) {
	if !(0 < share && share <= 1) {
		fillRectangle(c, color.RGBA{0xf6, 0xf7, 0xf9, 0xff}, cell)
		return
	}
	// The root keeps a rare mistake visible.
	depth := 0.06 + 0.94*math.Sqrt(share)
	tint := func(full uint8) uint8 { return uint8(255 - depth*float64(255-full)) }
	fillRectangle(c, color.RGBA{tint(hue.R), tint(hue.G), tint(hue.B), 0xff}, cell)
	style, label := lettering(min(11, 0.68*cell.Size().Y), ink), Number(count)
	if style.XAlign, style.YAlign = text.XCenter, text.YCenter; depth > 0.7 {
		style.Color = color.White
	}
	const smallest = 5
	if style.Font.Size *= min(1, 0.88*cell.Size().X/style.Width(label)); style.Font.Size >= smallest {
		c.FillText(style, cell.Min.Add(cell.Size().Scale(0.5)), label)
	}
}
