package report

import (
	"bytes"
	"fmt"
	"image/color"
	"math"
	"regexp"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Formats are the kinds of file that a figure can be saved as.
var Formats = []string{"svg", "png", "pdf"}

// Figure is a drawing with the words that it needs to stand alone.
type Figure struct {
	// Name is that of the figure's files, without the extension.
	Name string
	// Title and Subtitle are part of the image. The subtitle says what its seconds are worth.
	Title, Subtitle string
	// Caption stands below the image in a page.
	Caption string
	Drawing Drawing
}

// Drawing is the content of a figure, such as a [Chart].
type Drawing interface {
	// fill adds the content to a plot, and returns the legend.
	fill(p *plot.Plot) []legendEntry
}

// A sized Drawing has a height of its own.
type sized interface{ height() vg.Length }

type legendEntry struct {
	name    string
	samples []plot.Thumbnailer
}

const (
	figureWidth   vg.Length = 450
	plotHeight    vg.Length = 235
	margin        vg.Length = 10
	lineHeight    vg.Length = 14
	sampleWidth   vg.Length = 24
	longestLegend           = 24
	// widerFont leaves room beside a name, for the font of a browser that lacks ours.
	widerFont = 1.16
)

var (
	ink   = color.RGBA{0x1f, 0x29, 0x33, 0xff}
	muted = color.RGBA{0x5f, 0x6b, 0x76, 0xff}
	faint = color.RGBA{0xe4, 0xe7, 0xeb, 0xff}
	// palette is Okabe and Ito's, which colour-blind readers can tell apart, less its yellow.
	palette = []color.RGBA{
		{0x00, 0x72, 0xb2, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0xcc, 0x79, 0xa7, 0xff},
		{0xe6, 0x9f, 0x00, 0xff}, {0x56, 0xb4, 0xe9, 0xff}, {0x00, 0x00, 0x00, 0xff},
	}
)

func lettering(size vg.Length, colour color.Color) text.Style {
	return text.Style{
		Color: colour, Handler: plot.DefaultTextHandler, YAlign: text.YTop,
		Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: size},
	}
}

// Render draws the figure in one of the [Formats].
func (f Figure) Render(format string) ([]byte, error) {
	p := newPlot()
	legend := layOutLegend(f.Drawing.fill(p))
	title, subtitle := lettering(12.5, ink), lettering(9, muted)
	subtitles := wrap(subtitle, f.Subtitle)
	top := margin + lineHeight*vg.Length(1+len(subtitles)) + 8
	bottom := margin + lineHeight*vg.Length(len(legend))
	height := plotHeight
	if drawing, ok := f.Drawing.(sized); ok {
		height = drawing.height()
	}
	canvas, err := newCanvas(format, top+height+bottom)
	if err != nil {
		return nil, err
	}
	c := draw.New(canvas)
	fillRectangle(c, color.White, c.Rectangle)
	c.FillText(title, vg.Point{X: margin, Y: c.Max.Y - margin}, shorten(title, f.Title))
	for i, line := range subtitles {
		c.FillText(subtitle, vg.Point{X: margin, Y: c.Max.Y - margin - 3 - lineHeight*vg.Length(1+i)}, line)
	}
	drawPlot(draw.Crop(c, margin, -margin, bottom+4, -top), p)
	drawLegend(c, legend, bottom)

	var image bytes.Buffer
	if _, err := canvas.WriteTo(&image); err != nil {
		return nil, fmt.Errorf("cannot draw %q: %w", f.Title, err)
	}
	if format == "svg" {
		// Arial has the same widths, and stands in where Liberation is not installed.
		return regexp.MustCompile(`(style="font-family:Liberation Sans);[^"]*?(font-size)`).
			ReplaceAll(image.Bytes(), []byte("$1,Arial,sans-serif;$2")), nil
	}
	return image.Bytes(), nil
}

// drawPlot sets the axes' labels itself, as the plot would shrink by half their length.
func drawPlot(c draw.Canvas, p *plot.Plot) {
	across, up := p.X.Label.Text, p.Y.Label.Text
	p.X.Label.Text, p.Y.Label.Text = "", ""
	inner := c
	if across != "" {
		inner = draw.Crop(c, lineHeight+2, 0, lineHeight+2, 0)
	}
	p.Draw(inner)
	data := p.DataCanvas(inner)
	style := lettering(10, ink)
	style.XAlign = text.XCenter
	c.FillText(style, vg.Point{X: data.Center().X, Y: c.Min.Y + lineHeight - 2}, across)
	style.Rotation = math.Pi / 2
	c.FillText(style, vg.Point{X: c.Min.X, Y: data.Center().Y}, up)
}

func newCanvas(format string, height vg.Length) (vg.CanvasWriterTo, error) {
	switch format {
	case "svg":
		return vgsvg.New(figureWidth, height), nil
	case "png":
		return vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(figureWidth, height), vgimg.UseDPI(160))}, nil
	case "pdf":
		return vgpdf.New(figureWidth, height), nil
	}
	return nil, CheckFormats([]string{format})
}

func newPlot() *plot.Plot {
	p := plot.New()
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Tick.Label.Font, axis.Tick.Label.Color = lettering(9, muted).Font, muted
		axis.Color, axis.Tick.Color = muted, muted
		axis.Padding, axis.Tick.Length = 0, 4
	}
	return p
}

func fillRectangle(c draw.Canvas, colour color.Color, r vg.Rectangle) {
	c.SetColor(colour)
	c.Fill(r.Path())
}

func legendLettering() text.Style { return lettering(9.5, ink) }

func (e legendEntry) width() vg.Length {
	return sampleWidth + widerFont*legendLettering().Width(e.name) + 10
}

// layOutLegend flows the entries into rows below the plot, where they hide no curve.
func layOutLegend(entries []legendEntry) (rows [][]legendEntry) {
	if extra := len(entries) - longestLegend; extra > 1 {
		entries = append(entries[:longestLegend], legendEntry{name: fmt.Sprintf("and %d more", extra)})
	}
	used := figureWidth
	for _, entry := range entries {
		entry.name = shorten(legendLettering(), entry.name)
		if used += entry.width(); used > figureWidth-margin {
			rows, used = append(rows, nil), entry.width()
		}
		rows[len(rows)-1] = append(rows[len(rows)-1], entry)
	}
	return rows
}

func drawLegend(c draw.Canvas, rows [][]legendEntry, top vg.Length) {
	for _, row := range rows {
		x := margin
		for _, entry := range row {
			box := vg.Rectangle{Min: vg.Point{X: x, Y: top - 11}, Max: vg.Point{X: x + sampleWidth, Y: top - 3}}
			for _, sample := range entry.samples {
				sample.Thumbnail(&draw.Canvas{Canvas: c.Canvas, Rectangle: box})
			}
			c.FillText(legendLettering(), vg.Point{X: box.Max.X + 4, Y: top - 2}, entry.name)
			x += entry.width()
		}
		top -= lineHeight
	}
}

// printable puts text on one line, without the characters that XML forbids.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return ' '
	}, text)
}

// shorten fits a text into a figure's line.
func shorten(style text.Style, text string) string {
	return fit(style, text, figureWidth-3*margin-sampleWidth)
}

// fitAll fits some texts, and returns the room that the widest needs.
func fitAll(style text.Style, texts []string, width vg.Length) (fitted []string, widest vg.Length) {
	for i, text := range texts {
		fitted = append(fitted, fit(style, text, width))
		widest = max(widest, widerFont*style.Width(fitted[i]))
	}
	return fitted, widest
}

// fit cuts the middle out of a text that is too wide, as names differ at their ends.
func fit(style text.Style, text string, width vg.Length) string {
	const longest = 120
	runes := []rune(printable(text))
	text = string(runes)
	for kept := min(len(runes), longest) / 2; style.Width(text) > width; kept-- {
		text = string(runes[:kept]) + "..." + string(runes[len(runes)-kept:])
	}
	return text
}

func wrap(style text.Style, text string) (lines []string) {
	for _, word := range strings.Fields(printable(text)) {
		if last := len(lines) - 1; last >= 0 && style.Width(lines[last]+" "+word) < figureWidth-2*margin {
			lines[last] += " " + word
		} else {
			lines = append(lines, shorten(style, word))
		}
	}
	return lines
}
