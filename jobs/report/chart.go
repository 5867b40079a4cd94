package report

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Chart is a [Drawing] of curves. A point that is not finite, or not above zero
// on a log axis, is left out.
type Chart struct {
	X, Y   Axis
	Series []Series
}

// Series is one curve.
type Series struct {
	Name string
	X, Y []float64
	// Low and High, if not nil, are the spread of each Y.
	Low, High []float64
	// Colour and Dash number the looks. Colours past the last repeat with other dashes.
	Colour, Dash int
	// Marked puts a mark on every point. Guide draws a thin grey line, to compare with.
	Marked, Guide bool

	// background draws a pale line, as one of a crowd.
	background bool
}

var (
	dashes = [][]vg.Length{nil, {5, 2.5}, {1.5, 2}, {7, 2, 1.5, 2}}
	marks  = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.RingGlyph{}, draw.SquareGlyph{}, draw.TriangleGlyph{}, draw.CrossGlyph{}}
)

func (c Chart) fill(p *plot.Plot) (legend []legendEntry) {
	addGrid(p)
	drawn, marked := false, false
	for _, s := range c.Series {
		line := &plotter.Line{XYs: c.points(s), LineStyle: s.stroke()}
		entry := legendEntry{s.Name, []plot.Thumbnailer{line}}
		if len(line.XYs) == 0 {
			entry.name += " (nothing to show)"
		} else {
			drawn = true
			p.Add(clipped{line, line}, c.spread(s))
		}
		if s.Marked || len(line.XYs) == 1 {
			dots := &plotter.Scatter{XYs: line.XYs, GlyphStyle: draw.GlyphStyle{Color: line.Color, Radius: 2.8, Shape: marks[s.Colour%len(marks)]}}
			p.Add(clipped{dots, dots})
			entry.samples, marked = append(entry.samples, dots), true
		}
		if s.Name != "" {
			legend = append(legend, entry)
		}
	}
	c.X.apply(&p.X, marked)
	c.Y.apply(&p.Y, true)
	if !drawn {
		p.HideAxes()
		p.Add(sketch(func(c draw.Canvas, _ *plot.Plot) {
			style := lettering(11, muted)
			style.XAlign = text.XCenter
			c.FillText(style, c.Center(), "no values to show")
		}))
	}
	return legend
}

func addGrid(p *plot.Plot) {
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color, grid.Vertical.Width, grid.Horizontal.Width = faint, faint, 0.5, 0.5
	p.Add(grid)
}

func (s Series) stroke() draw.LineStyle {
	if s.background {
		return draw.LineStyle{Color: color.RGBA{0xb5, 0xc2, 0xcd, 0xff}, Width: 0.6}
	}
	if s.Guide {
		return draw.LineStyle{Color: muted, Width: 0.8, Dashes: dashes[(2+s.Dash)%len(dashes)]}
	}
	return draw.LineStyle{Color: palette[s.Colour%len(palette)], Width: 1.5, Dashes: dashes[(s.Dash+s.Colour/len(palette))%len(dashes)]}
}

// points are those that the axes can show, evenly thinned to more than the eye can tell apart.
func (c Chart) points(s Series) (points plotter.XYs) {
	const most = 400
	count := min(len(s.X), len(s.Y))
	for i := range count {
		kept := s.Marked || i%(1+count/most) == 0 || i == count-1
		if kept && c.X.shows(s.X[i]) && c.Y.shows(s.Y[i]) {
			points = append(points, plotter.XY{X: s.X[i], Y: s.Y[i]})
		}
	}
	return points
}

// spread is whiskers for marked points, and otherwise a band.
type spread struct {
	lows, highs plotter.XYs
	colour      color.RGBA
	whiskers    bool
}

func (c Chart) spread(s Series) spread {
	result := spread{colour: palette[s.Colour%len(palette)], whiskers: s.Marked}
	for i, low := range s.Low {
		if c.X.shows(s.X[i]) && c.Y.shows(low) && c.Y.shows(s.High[i]) {
			result.lows = append(result.lows, plotter.XY{X: s.X[i], Y: low})
			result.highs = append(result.highs, plotter.XY{X: s.X[i], Y: s.High[i]})
		}
	}
	return result
}

// DataRange implements plot.DataRanger.
func (s spread) DataRange() (xmin, xmax, ymin, ymax float64) {
	_, _, ymin, _ = plotter.XYRange(s.lows)
	_, _, _, ymax = plotter.XYRange(s.highs)
	return math.Inf(1), math.Inf(-1), ymin, ymax
}

// Plot implements plot.Plotter.
func (s spread) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	outline := make([]vg.Point, 2*len(s.lows))
	for i, low := range s.lows {
		below, above := vg.Point{X: toX(low.X), Y: toY(low.Y)}, vg.Point{X: toX(low.X), Y: toY(s.highs[i].Y)}
		outline[i], outline[len(outline)-1-i] = below, above
		if s.whiskers && below != above {
			arm := vg.Point{X: 3}
			c.StrokeLines(draw.LineStyle{Color: s.colour, Width: 0.8}, c.ClipLinesY(
				[]vg.Point{below, above}, []vg.Point{below.Sub(arm), below.Add(arm)}, []vg.Point{above.Sub(arm), above.Add(arm)})...)
		}
	}
	if !s.whiskers && len(outline) > 2 {
		c.FillPolygon(color.NRGBA{s.colour.R, s.colour.G, s.colour.B, 0x26}, c.ClipPolygonXY(outline))
	}
}

// clipped hides a plotter's glyph boxes, for which a plot would make room even
// above its ceiling.
type clipped struct {
	plot.Plotter
	plot.DataRanger
}

// sketch is a function as a plot.Plotter.
type sketch func(c draw.Canvas, p *plot.Plot)

// Plot implements plot.Plotter.
func (s sketch) Plot(c draw.Canvas, p *plot.Plot) { s(c, p) }

// swatch is a block of colour in a legend.
type swatch struct{ colour color.Color }

// Thumbnail implements plot.Thumbnailer.
func (s swatch) Thumbnail(c *draw.Canvas) { fillRectangle(*c, s.colour, c.Rectangle) }
