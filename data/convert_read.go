package data

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gradmesh/data/internal/h5"
	"gradmesh/data/internal/number"
	"gradmesh/data/internal/rows"
)

// shardFile reads what Convert wrote. It is the source's table again: one-hot
// features fold back into a text column, and LIBSVM data is a sparse table.
type shardFile struct {
	file            *h5.File
	indices, values *h5.Dataset
	origin          shardOrigin
	schema          Schema
	starts          []int64
	labels          []float64
	attributes      []storedAttribute

	names []string
	// levels has those of each text column, and nil for the other columns.
	levels [][]string
	// columnOf and levelOf place each feature. A number's level is -1.
	columnOf, levelOf []int
	// classValues is set if the classes were numbers in the source.
	classValues []float64
}

// storedAttribute is a shard's weights or offsets, and their column in its table.
type storedAttribute struct {
	path   string
	column int
	values []float64
}

// shardOrigin is what the loader needs to know of a shard and its source.
type shardOrigin struct {
	Header              shardHeader
	Columns             []Column
	Format, Missing     string
	IndexBase, Features int
}

// openShard returns nil, and no error, for an HDF5 file that is not a shard.
func openShard(path string) (*shardFile, error) {
	file, err := h5.Open(path)
	if err != nil {
		return nil, err
	}
	s := &shardFile{file: file}
	if !file.Is(h5.ShardFormat) {
		return nil, s.close()
	}
	if err = file.Check(h5.ShardFormat); err == nil {
		if err = s.open(); err != nil {
			err = fmt.Errorf("the shard is damaged: %w", err)
		}
	}
	if err != nil {
		return nil, errors.Join(err, s.close())
	}
	return s, nil
}

func (s *shardFile) open() (err error) {
	if err := cmp.Or(s.file.Struct("/", &s.origin.Header), s.file.Struct("/schema", &s.schema)); err != nil {
		return err
	}
	if err := cmp.Or(s.schema.Check(), Options{Scale: s.origin.Header.Scale, Missing: s.schema.Missing}.Validate()); err != nil {
		return err
	}
	if s.starts, _, err = s.file.Ints("/indptr"); err != nil {
		return err
	}
	if s.labels, _, err = s.file.Floats("/labels"); err != nil {
		return err
	}
	if s.indices, err = s.file.Dataset("/indices"); err != nil {
		return err
	}
	if s.values, err = s.file.Dataset("/data"); err != nil {
		return err
	}
	s.origin = shardOrigin{s.origin.Header, s.schema.Columns, s.schema.Format, s.schema.Missing, s.schema.IndexBase, s.schema.Features()}
	s.unfoldSchema()
	for i := range s.attributes {
		a := &s.attributes[i]
		if a.values, _, err = s.file.Floats(a.path); err != nil {
			return err
		} else if len(a.values) != len(s.labels) {
			return fmt.Errorf("/labels and %s do not match in length", a.path)
		}
	}
	return s.check()
}

func (s *shardFile) check() error {
	labelColumns := len(indicesWhere(s.schema.Columns, func(c Column) bool { return c.Kind == KindLabel }))
	if labelColumns != min(1, len(s.schema.Columns)) || s.schema.IndexBase&^1 != 0 || labelColumns > 0 && s.schema.IndexBase != 0 {
		return errors.New("/schema needs one label column, and an index base of 0 or 1")
	}
	rows := len(s.labels)
	if rows == 0 || len(s.starts) != rows+1 || s.starts[0] != 0 ||
		!slices.Equal(s.indices.Shape, []int{int(s.starts[rows])}) || !slices.Equal(s.values.Shape, s.indices.Shape) {
		return errors.New("/labels, /indptr, /indices and /data do not match in length")
	}
	classes := float64(len(s.schema.Classes))
	for i, label := range s.labels {
		if entries := s.starts[i+1] - s.starts[i]; entries < 0 || entries > int64(s.origin.Features) {
			return fmt.Errorf("/indptr gives row %d %d entries", i+1, entries)
		}
		if classes > 0 && (label != math.Floor(label) || label < 0 || label >= classes) {
			return fmt.Errorf("row %d has the class number %v", i+1, label)
		}
	}
	return nil
}

func (s *shardFile) unfoldSchema() {
	levels := s.schema.Levels
	for _, c := range s.schema.Columns {
		var own []string
		switch {
		case !c.isStored():
			continue
		case c.isAttribute():
			s.attributes = append(s.attributes, storedAttribute{path: attributePath(c.Kind), column: len(s.levels)})
		case c.Kind == KindText:
			own, levels = levels[:c.Levels], levels[c.Levels:]
		default:
			s.columnOf, s.levelOf = append(s.columnOf, len(s.levels)), append(s.levelOf, -1)
		}
		for level := range own {
			s.columnOf, s.levelOf = append(s.columnOf, len(s.levels)), append(s.levelOf, level)
		}
		s.names, s.levels = append(s.names, c.Name), append(s.levels, own)
	}
	// A few whole numbers are classes only by default, and may still be fitted as numbers.
	for _, class := range s.schema.Classes {
		value, kind := number.Plain.Parse([]byte(class))
		if kind != number.Finite || value != math.Trunc(value) || number.Format(value) != class || len(s.classValues) == fewClasses {
			s.classValues = nil
			return
		}
		s.classValues = append(s.classValues, value)
	}
}

func (s *shardFile) layout() tableLayout {
	layout := tableLayout{rows: len(s.labels), columns: len(s.levels), labels: numberLabels, labelName: s.schema.Label, shard: &s.origin}
	if s.hasTextLabels() {
		layout.labels = textLabels
	}
	if s.schema.Naming == "header" {
		layout.names = s.names
	}
	for c, levels := range s.levels {
		if levels != nil {
			layout.textColumns = append(layout.textColumns, c)
		}
	}
	if base := s.schema.IndexBase; len(s.schema.Levels) == 0 {
		layout.sparse = &sparseLayout{base: base, end: base + s.origin.Features, entries: int(s.starts[len(s.labels)])}
	}
	return layout
}

func (s *shardFile) hasTextLabels() bool { return len(s.classValues) < len(s.schema.Classes) }

func (s *shardFile) read(lo, hi int, into *batch) error {
	s.readLabels(lo, hi, into)
	if len(s.schema.Levels) > 0 {
		return s.readColumns(lo, hi, into)
	}
	add := func(_, feature int, value float64) {
		if s.attributes != nil {
			feature = s.columnOf[feature]
		}
		into.entries.Add(int32(feature+s.schema.IndexBase), value)
	}
	return s.entries(lo, hi, add, func(row int) error {
		for _, a := range s.attributes {
			into.entries.Add(int32(a.column), a.values[lo+row])
		}
		if into.entries.EndRow(0); s.attributes != nil {
			rows.SortEntries(into.entries.Row(row))
		}
		return nil
	})
}

// entries visits the entries of rows lo to hi-1, counting rows from lo, and
// then calls done for each row.
func (s *shardFile) entries(lo, hi int, visit func(row, feature int, value float64), done func(row int) error) error {
	first := s.starts[lo]
	indices, values := make([]int64, s.starts[hi]-first), make([]float64, s.starts[hi]-first)
	if err := cmp.Or(s.indices.ReadInts(int(first), indices), s.values.ReadFloats(int(first), values)); err != nil {
		return err
	}
	for row := lo; row < hi; row++ {
		previous := int64(-1)
		for k := s.starts[row] - first; k < s.starts[row+1]-first; k++ {
			j, value := indices[k], values[k]
			if j <= previous || j >= int64(s.origin.Features) || math.IsNaN(value) || math.IsInf(value, 0) {
				return fmt.Errorf("the shard is damaged: row %d has the value %v at index %d", row+1, value, j)
			}
			if previous = j; value != 0 {
				visit(row-lo, int(j), value)
			}
		}
		if err := done(row - lo); err != nil {
			return err
		}
	}
	return nil
}

func (s *shardFile) readColumns(lo, hi int, into *batch) error {
	clear(into.numbers)
	width, textColumns, seen := len(s.levels), 0, 0
	for _, levels := range s.levels {
		textColumns += min(1, len(levels))
	}
	return s.entries(lo, hi, func(row, feature int, value float64) {
		if c, level := s.columnOf[feature], s.levelOf[feature]; level >= 0 {
			into.text[c][row], seen = s.levels[c][level], seen+1
		} else {
			into.numbers[row*width+c] = value
		}
	}, func(row int) error {
		if seen != textColumns {
			return fmt.Errorf("the shard is damaged: row %d has %d levels for %d text columns", lo+row+1, seen, textColumns)
		}
		for _, a := range s.attributes {
			into.numbers[row*width+a.column] = a.values[lo+row]
		}
		seen = 0
		return nil
	})
}

func (s *shardFile) readLabels(lo, hi int, into *batch) {
	into.numberLabels, into.textLabels = into.numberLabels[:0], into.textLabels[:0]
	for _, label := range s.labels[lo:hi] {
		switch {
		case s.hasTextLabels():
			into.textLabels = append(into.textLabels, s.schema.Classes[int(label)])
		case s.classValues != nil:
			into.numberLabels = append(into.numberLabels, s.classValues[int(label)])
		default:
			into.numberLabels = append(into.numberLabels, label)
		}
	}
}

func (s *shardFile) close() error {
	for _, set := range []*h5.Dataset{s.indices, s.values} {
		if set != nil {
			set.Close()
		}
	}
	s.file.Close()
	return nil
}
