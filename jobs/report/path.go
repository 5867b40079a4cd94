package report

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"gradmesh/data/plural"
	"gradmesh/data/trace"
	"gradmesh/jobs"
)

// mostCurves bounds those of a coefficient path. The first have a colour and a name.
const mostCurves = 150

func (m model) pathSection() Section {
	p := m.path
	section := Section{Title: "Penalties of " + m.name, Text: m.describePath()}
	add := func(name, title, subtitle string, y Axis, series ...Series) {
		section.Figures = append(section.Figures, Figure{
			Name: name + m.suffix, Title: title, Subtitle: m.name + "; " + subtitle,
			Drawing: pathChart{Chart{Axis{Label: "penalty, --" + p.Over, Log: true}, y, series}, p},
		})
	}
	const folds = "the mean over the folds, and one standard error to either side"
	if len(p.HeldOutLoss) > 0 {
		axis, loss := Axis{Label: "mean " + m.Model.Loss + " loss of a row", tight: true}, overFolds(p, p.Loss)
		add("held-out-loss", "Held-out loss", folds, axis, loss)
		if axis.Ceiling = closeUp(loss, p.Chosen); axis.Ceiling != 0 {
			add("held-out-loss-close", "Held-out loss near its least", folds, axis, loss)
		}
	}
	if len(p.HeldOutAccuracy) > 0 {
		add("held-out-accuracy", "Held-out accuracy", folds, Axis{Label: "accuracy", tight: true}, overFolds(p, p.Accuracy))
	}
	if curves := m.coefficientCurves(); len(curves) > 0 {
		add("path", "Coefficient path", m.unit(), Axis{Label: "coefficient", tight: true}, curves...)
		if int64(len(curves)) < slices.Max(p.NonZeros) {
			section.Figures[len(section.Figures)-1].Caption = fmt.Sprintf("Only the largest %d are drawn.", len(curves))
		}
	}
	if p.Over == "l1" && len(p.NonZeros) > 0 {
		counts := Series{X: p.Penalties}
		for _, count := range p.NonZeros {
			counts.Y = append(counts.Y, float64(count))
		}
		add("non-zeros", "Size of the model", fmt.Sprintf("of %s in all", plural.Count(m.coefficients(), "coefficient")), Axis{Label: "coefficients that are not zero"}, counts)
	}
	return section
}

// closeUp is a ceiling under which the spread at a point shows, or 0 if the whole curve shows it.
func closeUp(s Series, point int) float64 {
	if point < 0 {
		return 0
	}
	// These are in standard errors above the point.
	const ceiling, dwarfing = 8, 30
	least, spread := s.Y[point], s.High[point]-s.Y[point]
	if spread > 0 && slices.Max(s.Y) > least+dwarfing*spread {
		return least + ceiling*spread
	}
	return 0
}

func (m model) describePath() []string {
	p, count := m.path, len(m.path.Penalties)
	text := fmt.Sprintf("The path has %s of the %s penalty, from %.6g down to %.6g", plural.Count(count, "value"), p.Over, p.Penalties[0], p.Penalties[count-1])
	if p.Folds > 0 {
		text += ", each scored on " + plural.Count(p.Folds, "fold")
	}
	lines := []string{text + ". " + describeChoice(p)}
	if m.seconds > 0 {
		lines = append(lines, fmt.Sprintf("All fits took %s s. The summary, the convergence and the nodes are those of the model's own fit.", Number(m.seconds)))
	}
	unsure := 0
	for _, status := range p.Status {
		if status != string(jobs.Converged) {
			unsure++
		}
	}
	if unsure > 0 {
		lines = append(lines, fmt.Sprintf("%d of the %d fits did not converge, so their points may be off.", unsure, len(p.Status)))
	}
	return lines
}

func describeChoice(p *trace.Path) string {
	if p.Chosen < 0 {
		return fmt.Sprintf("The job is unfinished: it has made %d of %d fits, and its model is only the latest of them.", len(p.Status), (p.Folds+1)*len(p.Penalties))
	}
	text := fmt.Sprintf("The model is the fit to all rows at %s = %.6g", p.Over, p.Penalties[p.Chosen])
	loss, spread := p.Loss(p.Chosen)
	if math.IsNaN(loss + spread) {
		return text + "."
	}
	text += fmt.Sprintf(", where the held-out loss is %.5g ± %.2g.", loss, spread)
	if place := p.OneStandardError(); place < p.Chosen {
		return text + fmt.Sprintf(" The strongest penalty within that standard error is %.6g.", p.Penalties[place])
	}
	return text
}

func overFolds(p *trace.Path, score func(int) (mean, standardError float64)) Series {
	const mostMarked = 30
	s := Series{X: p.Penalties, Marked: len(p.Penalties) <= mostMarked}
	for i := range p.Penalties {
		mean, spread := score(i)
		s.Y, s.Low, s.High = append(s.Y, mean), append(s.Low, mean-spread), append(s.High, mean+spread)
	}
	return s
}

// leadingCoefficients returns the places of those that are largest in the trace's
// model, and then of those that are largest anywhere on the path.
func (m model) leadingCoefficients() []int64 {
	peak := map[int64]float64{}
	for e, place := range m.path.Index {
		if place < int64(m.coefficients()) {
			peak[place] = max(peak[place], math.Abs(m.path.Value[e]))
		}
	}
	places := slices.SortedFunc(maps.Keys(peak), func(a, b int64) int {
		return cmp.Or(cmp.Compare(math.Abs(m.Model.Weights[b]), math.Abs(m.Model.Weights[a])), cmp.Compare(peak[b], peak[a]), cmp.Compare(a, b))
	})
	return places[:min(len(places), mostCurves)]
}

func (m model) coefficientCurves() (curves []Series) {
	p := m.path
	for i, place := range m.leadingCoefficients() {
		s := Series{X: p.Penalties, Colour: i, background: i >= len(palette)}
		if !s.background {
			s.Name = m.coefficientName(int(place))
		}
		for fit, nonZeros := range p.NonZeros {
			index, value := p.Weights(fit)
			kept, _ := slices.BinarySearch(index, int64(m.coefficients()))
			switch e, found := slices.BinarySearch(index, place); {
			case found:
				s.Y = append(s.Y, value[e])
			case int64(kept) < nonZeros: // It may be zero, or too small to have been kept.
				s.Y = append(s.Y, math.NaN())
			default:
				s.Y = append(s.Y, 0)
			}
		}
		curves = append(curves, s)
	}
	// The named curves are drawn last, on top.
	named := min(len(curves), len(palette))
	return slices.Concat(curves[named:], curves[:named])
}

// pathChart is a Drawing of curves against a path's penalties, with the chosen one marked.
type pathChart struct {
	Chart
	path *trace.Path
}

func (c pathChart) fill(p *plot.Plot) []legendEntry {
	// Every chart spans the whole path, however far the job has come.
	penalties := c.path.Penalties
	if first, last := penalties[0], penalties[len(penalties)-1]; c.X.shows(first) && c.X.shows(last) {
		p.X.Min, p.X.Max = last, first
	}
	legend := c.Chart.fill(p)
	if c.path.Chosen < 0 || !c.X.shows(penalties[c.path.Chosen]) {
		return legend
	}
	chosen, style := penalties[c.path.Chosen], draw.LineStyle{Color: ink, Width: 0.9, Dashes: dashes[1]}
	p.Add(sketch(func(c draw.Canvas, p *plot.Plot) {
		toX, _ := p.Transforms(&c)
		c.StrokeLine2(style, toX(chosen), c.Min.Y, toX(chosen), c.Max.Y)
	}))
	return append(legend, legendEntry{fmt.Sprintf("chosen: %.4g", chosen), []plot.Thumbnailer{&plotter.Line{LineStyle: style}}})
}
