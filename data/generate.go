package data

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
)

const (
	formatSynthetic = "synthetic"
	syntheticPrefix = formatSynthetic + ":"
	// maxGeneratedRows is far above what fits in a node's memory.
	maxGeneratedRows = 1_000_000_000
)

// A recipe describes a generated set.
type recipe struct {
	name string
	// rows is the default size: of the set, or of each node's share in a paper's set.
	rows  int
	paper bool
	// prepare draws what all rows have in common.
	prepare func(seed uint64, rowsPerNode int) generator
}

var recipes = []recipe{
	{name: "covtype", rows: 581_012, prepare: newForest},
	{name: "pusd-wide", rows: 20, paper: true, prepare: pusdRecipe(10, 5)},
	{name: "pusd-unit", rows: 20, paper: true, prepare: pusdRecipe(1, 1)},
	{name: "fsppd", rows: 1000, paper: true, prepare: newFSPPD},
}

// A generator makes any row from the row's own random stream.
type generator interface {
	names() (columns []string, label string)
	// row fills values and returns the label.
	row(number int, random *rand.Rand, values []float64) float64
}

// parseRecipe reads "synthetic:NAME", "synthetic:NAME:ROWS" or the name of the stream.
func parseRecipe(path string) (recipe, error) {
	if path == streamName {
		return recipe{rows: standInRows, paper: true, prepare: newStandIns}, nil
	}
	name, size, sized := strings.Cut(strings.TrimPrefix(cmp.Or(path, "covtype"), syntheticPrefix), ":")
	var known []string
	for _, r := range recipes {
		known = append(known, r.name)
		if r.name != name {
			continue
		}
		if sized {
			if size == "stream" {
				return r, fmt.Errorf("the only stream is %s", streamName)
			}
			var err error
			if r.rows, err = strconv.Atoi(size); err != nil || r.rows < 1 || r.rows > maxGeneratedRows {
				return r, fmt.Errorf("the number of rows is %q; it takes a whole number from 1 to %d", size, maxGeneratedRows)
			}
		}
		return r, nil
	}
	return recipe{}, fmt.Errorf("there is no synthetic set %q; there are %s", name, strings.Join(known, ", "))
}

// withPaperDefaults leaves a paper's set as the paper has it, a regression with
// each node's rows on that node and unscaled, unless the request says otherwise.
func (r Request) withPaperDefaults() Request {
	if !strings.HasPrefix(r.Data, syntheticPrefix) {
		return r
	}
	if recipe, err := parseRecipe(r.Data); err == nil && recipe.paper {
		r.Partition, r.Scale = cmp.Or(r.Partition, "contiguous"), cmp.Or(r.Scale, "none")
		r.Target = cmp.Or(r.Target, Numbers)
	}
	return r
}

// generated is the table of a generator.
type generated struct {
	generator
	seed uint64
	rows int
}

func isSynthetic(path string) bool {
	return path == "" || path == formatSynthetic || strings.HasPrefix(path, syntheticPrefix)
}

type syntheticFormat struct{}

func (syntheticFormat) open(path string, r Request) (table, error) {
	recipe, err := parseRecipe(path)
	if err != nil {
		return nil, err
	}
	g := &generated{generator: recipe.prepare(r.Seed, recipe.rows), seed: r.Seed, rows: recipe.rows}
	if recipe.paper {
		g.rows *= max(r.Nodes, 1)
	}
	if g.rows > maxGeneratedRows {
		return nil, fmt.Errorf("%d rows on each of %d nodes is over the limit of %d", recipe.rows, r.Nodes, maxGeneratedRows)
	}
	return g, nil
}

func (g *generated) layout() tableLayout {
	names, label := g.names()
	return tableLayout{rows: g.rows, columns: len(names), names: names, labels: numberLabels, labelName: label}
}

func (g *generated) read(lo, hi int, into *batch) error {
	streams, width := newStreams(g.seed), len(into.numbers)/(hi-lo)
	into.numberLabels = into.numberLabels[:0]
	for i := lo; i < hi; i++ {
		into.numberLabels = append(into.numberLabels, g.row(i, streams.at(i), into.numbers[(i-lo)*width:][:width]))
	}
	return nil
}

func (g *generated) close() error { return nil }

// streams gives each number its own random stream, without allocating. Rows
// use their numbers, and what they have in common uses negative ones.
type streams struct {
	seed   uint64
	source *rand.PCG
	random *rand.Rand
}

func newStreams(seed uint64) streams {
	source := new(rand.PCG)
	return streams{seed, source, rand.New(source)}
}

// at returns the start of a stream, and ends the one before.
func (s streams) at(number int) *rand.Rand {
	// Neighbouring states give related streams, so the number only picks a state.
	s.source.Seed(uint64(number), s.seed)
	s.source.Seed(s.source.Uint64(), s.source.Uint64())
	return s.random
}

func numbered(prefix string, n int) []string {
	names := make([]string, n)
	for i := range names {
		names[i] = prefix + strconv.Itoa(i+1)
	}
	return names
}
