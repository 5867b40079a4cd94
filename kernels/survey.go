package kernels

const (
	// surveyRows rows decide the layout. A misjudged column costs only speed.
	surveyRows = 2048
	// A column is dense if at least one row in denseShare has it.
	denseShare = 3
	// Up to fewIndicators in a row stay sparse however frequent they are: one-hot
	// rows then have equal lengths, which the branch predictor learns.
	fewIndicators = 16
	// Shards of up to tinyCells numbers are stored densely, whatever they hold.
	tinyCells = 256
	// From wideColumns on, the lanes are better filled with columns than with rows.
	wideColumns = 64
	// longestTile is the rows in a tile of few columns.
	longestTile = 256
)

// A census tells, for each feature, how many of some rows have it, and whether
// with a value other than 1.
type census struct {
	rows    int
	count   []uint16
	numeric []bool
}

func (c census) frequent(j int) bool { return int(c.count[j])*denseShare >= max(c.rows, 1) }

// frequentIndicators is the mean number of ones that a row has in frequent columns of 0 and 1.
func (c census) frequentIndicators() int {
	sum := 0
	for j, count := range c.count {
		if c.frequent(j) && !c.numeric[j] {
			sum += int(count)
		}
	}
	return sum / max(c.rows, 1)
}

func (p *packer) survey() (census, error) {
	n := p.rows.Len()
	c := census{min(n, surveyRows), make([]uint16, len(p.position)), make([]bool, len(p.position))}
	for i := range c.rows {
		index, value, err := p.read(i * n / c.rows)
		if err != nil {
			return c, err
		}
		for e, j := range index {
			c.count[j]++
			c.numeric[j] = c.numeric[j] || value[e] != 1
		}
	}
	return c, nil
}

// chooseColumns picks the dense columns and estimates how many entries they leave.
func (p *packer) chooseColumns(c census, indicators bool) (left int) {
	tiny := max(p.rows.Len(), 1)*len(p.position) <= tinyCells
	var columns []int32
	for j, count := range c.count {
		if tiny || c.frequent(j) && (indicators || c.numeric[j]) {
			p.position[j] = int32(len(columns))
			columns = append(columns, int32(j))
		} else {
			p.position[j] = -1
			left += int(count)
		}
	}
	// A tile should stay in the first-level cache, or the second if it is wide.
	switch n := len(columns); {
	case n >= wideColumns:
		p.shape(columns, true, 32)
	case n > 24:
		p.shape(columns, false, 64)
	default:
		p.shape(columns, false, longestTile)
	}
	return left * p.rows.Len() / max(c.rows, 1)
}
