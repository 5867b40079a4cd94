package report

import (
	"bytes"
	"encoding/base64"
	"encoding/csv"
	"encoding/xml"
	"errors"
	"html"
	"image/png"
	"io"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"gradmesh/data/trace"
	"gradmesh/jobs"
)

// fakeRun is a ring of nodes whose one task went through some objectives.
func fakeRun(name string, nodes int, objectives ...float64) Run {
	task := trace.Task{Status: "converged", Fingerprint: "f", Objective: objectives[len(objectives)-1]}
	h := &task.History
	for i := range objectives {
		h.Time = append(h.Time, float64(i))
	}
	h.Iteration, h.Bytes, h.Consensus, h.Objective = h.Time, h.Time, make([]float64, len(objectives)), objectives
	record := &trace.Trace{Method: "appg", Timing: "simulated", Tasks: []trace.Task{task}}
	for node := range nodes {
		record.Ranks = append(record.Ranks, trace.Rank{Compute: 1, Wait: float64(node % 3), MaxAge: 1e-3})
		record.Edges = append(record.Edges, [2]int{node, (node + 1) % nodes})
	}
	return Run{name, record}
}

// render returns a page's HTML, and the text in each of its figures.
func render(t *testing.T, optima []float64, runs ...Run) (page string, figures []string) {
	t.Helper()
	p, err := Traces(runs, optima)
	if err != nil {
		t.Fatal(err)
	}
	text, err := p.HTML()
	if err != nil {
		t.Fatal(err)
	}
	for _, match := range regexp.MustCompile(`base64,([^"]*)"`).FindAllStringSubmatch(string(text), -1) {
		svg, err := base64.StdEncoding.DecodeString(html.UnescapeString(match[1]))
		if err != nil {
			t.Fatal(err)
		}
		figures = append(figures, wordsIn(t, svg))
	}
	return string(text), figures
}

// wordsIn checks that an SVG is sound, and returns its text.
func wordsIn(t interface{ Fatalf(string, ...any) }, svg []byte) (words string) {
	for decoder := xml.NewDecoder(bytes.NewReader(svg)); ; {
		token, err := decoder.Token()
		if err == io.EOF {
			return words
		} else if err != nil {
			t.Fatalf("%v in %s", err, svg)
		}
		switch token := token.(type) {
		case xml.CharData:
			words += string(token)
		case xml.StartElement:
			if !slices.Contains([]string{"svg", "g", "path", "text"}, token.Name.Local) {
				t.Fatalf("a figure has an element %s", token.Name.Local)
			}
			for _, attribute := range token.Attr {
				if strings.Contains(attribute.Value, "NaN") || strings.Contains(attribute.Value, "Inf") {
					t.Fatalf("a figure has %s=%q", attribute.Name.Local, attribute.Value)
				}
			}
		}
	}
}

func TestNamesStayText(t *testing.T) {
	const name = `<script>alert("1")</script>`
	run := fakeRun(name, 2, 3, 2, 1)
	run.Tasks[0].Name, run.Spec, run.Hosts = "=1+1\x00\x1b", "label = '</pre>"+name+"'", []string{name}
	page, figures := render(t, nil, run)
	if strings.Contains(page, "<script") || !strings.Contains(html.UnescapeString(page), run.Spec) {
		t.Errorf("the name is not text in the page:\n%s", page)
	}
	if !strings.Contains(figures[0], name+": =1+1") {
		t.Errorf("the legend lacks the name: %s", figures[0])
	}

	table := Table{Header: []string{"=1+1", "b"}, Rows: [][]string{{name, "@x,\"y\"\n"}, {Missing, "-3"}}}
	rows, err := csv.NewReader(bytes.NewReader(table.CSV())).ReadAll()
	if want := [][]string{{"'=1+1", "b"}, {name, "'@x,\"y\"\n"}, {"", "-3"}}; err != nil || !slices.EqualFunc(rows, want, slices.Equal) {
		t.Errorf("the CSV holds %q (%v), want %q", rows, err, want)
	}
	if !strings.Contains(table.Markdown(), `| \<script>`) {
		t.Errorf("the name is not text in %s", table.Markdown())
	}
}

func TestAwkwardRunsAreDrawn(t *testing.T) {
	empty := fakeRun("r", 2, 1)
	empty.Tasks[0].History = trace.History{}
	for name, c := range map[string]struct {
		run     Run
		figures int
	}{
		"one node and one point": {fakeRun("r", 1, 1), 3},
		"no history":             {empty, 7},
		"diverged":               {fakeRun("r", 3, 1, 1e20, 1e308, math.Inf(1), math.NaN()), 7},
		"never finite":           {fakeRun("r", 3, math.NaN()), 7},
		"negative and zero":      {fakeRun("r", 49, 1, 0, -1, -1), 7},
		"4096 nodes":             {fakeRun(strings.Repeat("long ", 500), 4096, 2, 1.5, 1), 7},
	} {
		if page, figures := render(t, nil, c.run); len(figures) != c.figures || len(page) > 1<<20 {
			t.Errorf("%s: %d figures in %d bytes, want %d in a megabyte", name, len(figures), len(page), c.figures)
		}
	}
}

func TestAnyNumbersMakeASoundChart(t *testing.T) {
	number := rapid.OneOf(rapid.Float64(), rapid.Float64Range(-3, 3), rapid.SampledFrom([]float64{0, 1, 1 + 1e-15, math.NaN(), math.Inf(1), 5e-324}))
	rapid.Check(t, func(t *rapid.T) {
		count := rapid.IntRange(0, 4).Draw(t, "count")
		column := func() []float64 { return rapid.SliceOfN(number, count, count).Draw(t, "column") }
		flag := func() bool { return rapid.Bool().Draw(t, "flag") }
		chart := Chart{Axis{Log: flag()}, Axis{Log: flag(), tight: flag()}, []Series{{Name: "s", X: column(), Y: column(), Low: column(), High: column(), Marked: flag()}}}
		svg, err := Figure{Drawing: chart}.Render("svg")
		if err != nil {
			t.Fatal(err)
		}
		wordsIn(t, svg)
	})
}

func TestThePageSaysWhereGapsAreMeasuredFrom(t *testing.T) {
	a, b := fakeRun("a", 2, 3, 2), fakeRun("b", 2, 3, 1.25)
	for want, optima := range map[string][]float64{
		"measured from the lowest objective reached: 1.25.": nil,
		"the optimum that was given: 1.":                    {1},
		"A run reached 1.25, so 1.5 is not the optimum.":    {1.5},
	} {
		if page, figures := render(t, optima, a, b); !strings.Contains(page, want) || strings.Contains(figures[0], "F*") != (optima != nil) {
			t.Errorf("with optima %v, the page lacks %q, or the axis is mislabelled: %s", optima, want, figures[0])
		}
	}
	b.Tasks[0].Fingerprint = "other"
	if _, err := Traces([]Run{a, b}, []float64{1}); !errors.Is(err, jobs.ErrInput) {
		t.Errorf("one optimum for two objectives gives %v", err)
	}
}

func TestOnlyAReportIsReplaced(t *testing.T) {
	folder := t.TempDir()
	path, other := filepath.Join(folder, "report.html"), filepath.Join(folder, "mine.html")
	if err := errors.Join(Page{Title: "first"}.Write(path), Page{Title: "second"}.Write(path), os.WriteFile(other, []byte("<!doctype html>"), 0o600)); err != nil {
		t.Fatal(err)
	}
	for _, refused := range []string{other, folder, filepath.Join(folder, "absent", "report.html")} {
		if err := (Page{}).Write(refused); !errors.Is(err, jobs.ErrInput) {
			t.Errorf("writing %s gives %v", refused, err)
		}
	}
	for path, want := range map[string]string{path: "</html>\n", other: "<!doctype html>"} {
		if text, err := os.ReadFile(path); err != nil || !strings.HasSuffix(string(text), want) || strings.Contains(string(text), "first") {
			t.Errorf("%s holds %q (%v)", path, text, err)
		}
	}
}

func TestFormats(t *testing.T) {
	figure := Figure{Title: "größe 大", Drawing: ageChart(fakeRun("r", 3, 1).Ranks)}
	image, err := figure.Render("png")
	if err == nil {
		_, err = png.Decode(bytes.NewReader(image))
	}
	if err != nil {
		t.Error(err)
	}
	if document, err := figure.Render("pdf"); err != nil || !bytes.HasPrefix(document, []byte("%PDF")) {
		t.Errorf("no PDF: %v", err)
	}
	if _, err := figure.Render("gif"); !errors.Is(err, jobs.ErrInput) {
		t.Errorf("an unknown format gives %v", err)
	}
}

func TestNumber(t *testing.T) {
	for value, want := range map[float64]string{0: "0", 1234.5: "1234", 12.345: "12.3", 1e-4: "1e-4", -2.5e-10: "-2.5e-10", 3e6: "3e6", 1.234e20: "1.23e20"} {
		if got := Number(value); got != want {
			t.Errorf("Number(%g) = %s, want %s", value, got, want)
		}
	}
}
