package jobs_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// recipe describes a generated data set, and the objective on it.
type recipe struct {
	loss           string
	rows, features int
	// classes is for softmax.
	classes int
	// kinds share the columns evenly. Without any, they are standard normal.
	kinds                           []columnKind
	weighted, offset, raw, isLIBSVM bool
	l2                              float64
	// l1Fraction is λ over the steepest slope of a coefficient at zero weights.
	l1Fraction float64
}

// dataset is what a recipe gives for a seed.
type dataset struct {
	recipe
	table               *table
	rowWeights, offsets []float64
	l1                  float64
}

func oneOf[T any](random *rand.Rand, options ...T) T { return options[random.IntN(len(options))] }

func logUniform(random *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, random.Float64())
}

// columnKind returns the function that fills each row's cells in so many columns.
type columnKind func(random *rand.Rand, width int) func(cells []float64)

var columnKinds = []columnKind{normal, correlated, heavyTailed, unscaled, counts, scattered, oneHot, duplicates}

func normal(random *rand.Rand, _ int) func([]float64) {
	return func(cells []float64) {
		for j := range cells {
			cells[j] = random.NormFloat64()
		}
	}
}

func correlated(random *rand.Rand, _ int) func([]float64) {
	own := logUniform(random, 0.03, 1)
	return func(cells []float64) {
		factors := [2]float64{random.NormFloat64(), random.NormFloat64()}
		for j := range cells {
			cells[j] = factors[j%2] + own*random.NormFloat64()
		}
	}
}

func heavyTailed(random *rand.Rand, _ int) func([]float64) {
	return func(cells []float64) {
		for j := range cells {
			cells[j] = random.NormFloat64() / math.Sqrt(random.ExpFloat64())
		}
	}
}

func unscaled(random *rand.Rand, width int) func([]float64) {
	fill, means, units := correlated(random, width), make([]float64, width), make([]float64, width)
	for j := range width {
		means[j], units[j] = oneOf(random, 0, logUniform(random, 1, 300)), logUniform(random, 1e-3, 1e4)
	}
	return func(cells []float64) {
		fill(cells)
		floats.Add(cells, means)
		floats.Mul(cells, units)
	}
}

// zipf draws an index below size, the low ones most often.
func zipf(random *rand.Rand, size int) int {
	return int(logUniform(random, 1, float64(size+1))) - 1
}

func counts(random *rand.Rand, width int) func([]float64) {
	return func(cells []float64) {
		for range int(logUniform(random, 3, 100)) {
			cells[zipf(random, width)]++
		}
	}
}

// scattered has a 1 in every twentieth cell or so.
func scattered(random *rand.Rand, width int) func([]float64) {
	return func(cells []float64) {
		for range 1 + width/20 {
			cells[random.IntN(width)] = 1
		}
	}
}

func oneHot(random *rand.Rand, _ int) func([]float64) {
	levels := int(logUniform(random, 3, 40))
	return func(cells []float64) {
		for group := range slices.Chunk(cells, levels) {
			group[zipf(random, len(group))] = 1
		}
	}
}

// duplicates follows each two columns with a copy, a multiple or their sum.
func duplicates(random *rand.Rand, _ int) func([]float64) {
	return func(cells []float64) {
		for j := range cells {
			cells[j] = math.Round(64*random.NormFloat64()) / 64
			if j%3 == 2 {
				cells[j] = [3]float64{cells[j-1], 12 * cells[j-1], cells[j-1] + cells[j-2]}[j/3%3]
			}
		}
	}
}

func (r recipe) outputs() int { return max(1, r.classes) }

func (r recipe) isClassifier() bool { return r.loss == "softmax" || r.loss == "logistic" }

func (r recipe) generate(seed uint64) *dataset {
	random := rand.New(rand.NewPCG(seed, 23))
	d := &dataset{recipe: r, table: new(table), rowWeights: slices.Repeat([]float64{1}, r.rows), offsets: make([]float64, r.rows)}
	for i := range r.rows {
		d.table.withRow(0, make([]float64, r.features)...)
		if r.offset {
			d.offsets[i] = random.NormFloat64()
		}
		if r.weighted {
			d.rowWeights[i] = logUniform(random, 0.05, 20)
		}
		if r.weighted && i%7 == 6 && i > r.outputs() {
			d.rowWeights[i] = 0
		}
	}
	kinds := r.kinds
	if kinds == nil {
		kinds = []columnKind{normal}
	}
	for k, kind := range kinds {
		from, to := k*r.features/len(kinds), (k+1)*r.features/len(kinds)
		fill := kind(random, to-from)
		d.table.changeRows(func(row []float64) { fill(row[from:to]) })
	}
	// A LIBSVM file ends at its last column that is not all zero.
	if last := &d.table.rows[0][r.features-1]; r.isLIBSVM && *last == 0 {
		*last = 1
	}
	d.drawLabels(random)
	d.l1 = r.l1Fraction * newReference(d).steepestSlope()
	return d
}

// signal is a linear function of some of the columns, with mean 0 and deviation 1.
func (d *dataset) signal(random *rand.Rand) []float64 {
	signal := make([]float64, d.rows)
	for range min(d.features, 12) {
		column := d.table.column(zipf(random, d.features))
		if deviation := stat.StdDev(column, nil); deviation > 0 {
			floats.AddScaled(signal, random.NormFloat64()/deviation, column)
		}
	}
	mean, deviation := stat.MeanStdDev(signal, nil)
	floats.AddConst(-mean, signal)
	floats.Scale(1/max(deviation, 1e-9), signal)
	return signal
}

func (d *dataset) drawLabels(random *rand.Rand) {
	signals := make([][]float64, d.outputs())
	for k := range signals {
		signals[k] = d.signal(random)
	}
	strength, level := logUniform(random, 0.5, 5), logUniform(random, 0.2, 200)
	for i, offset := range d.offsets {
		label := &d.table.labels[i]
		switch d.loss {
		case "squared":
			*label = offset + level*(3+strength*signals[0][i]+random.NormFloat64())
		case "huber":
			*label = offset + strength*signals[0][i] + random.NormFloat64()/math.Sqrt(random.ExpFloat64())
		case "poisson":
			*label = math.Floor(level * math.Exp(offset+max(-3, min(signals[0][i], 3))) * random.ExpFloat64())
		default:
			// The largest of logits with Gumbel noise is a draw from their softmax.
			logits := make([]float64, max(2, d.classes))
			for k := range logits {
				logits[k] = -math.Log(random.ExpFloat64())
			}
			for k, signal := range signals {
				logits[len(logits)-1-k] += offset + strength*signal[i]
			}
			*label = float64(floats.MaxIdx(logits))
		}
		// Every class occurs, and so does a count above 0.
		if i < max(2, d.classes) && d.loss != "squared" && d.loss != "huber" {
			*label = float64(i)
		}
	}
}

func (t *table) column(j int) (cells []float64) {
	for _, row := range t.rows {
		cells = append(cells, row[j])
	}
	return cells
}

// file has the rows as they are written, and the keys of a task that reads them from stem and an extension.
func (d *dataset) file(stem string) (rows *table, path, keys string) {
	rows, path = d.table, stem+".csv"
	if d.isLIBSVM {
		path = stem + ".svm"
	}
	scale := "standard"
	if d.raw {
		scale = "none"
	}
	keys = fmt.Sprintf("data = %q; loss = %q; scale = %q; l2 = %g; l1 = %g", path, d.loss, scale, d.l2, d.l1)
	if d.weighted {
		rows = rows.withColumn(func(i int) float64 { return d.rowWeights[i] })
		keys += fmt.Sprintf("; weight = 'x%d'", len(rows.rows[0]))
	}
	if d.offset {
		rows = rows.withColumn(func(i int) float64 { return d.offsets[i] })
		keys += fmt.Sprintf("; offset = 'x%d'", len(rows.rows[0]))
	}
	return rows, path, keys
}
