package data

import (
	"bytes"
	"slices"

	"gradmesh/data/internal/arrays"
	"gradmesh/data/internal/rows"
)

type hdf5Format struct{}

func (hdf5Format) recognizes(magic []byte) bool {
	// The file may begin with a block of the user's own.
	return slices.ContainsFunc([]int{0, 512, 1024, 2048}, func(offset int) bool {
		return bytes.HasPrefix(magic[min(offset, len(magic)):], []byte("\x89HDF\r\n\x1a\n"))
	})
}

func (hdf5Format) open(path string, r Request) (table, error) {
	if shard, err := openShard(path); err != nil {
		return nil, err
	} else if shard != nil {
		return shard, nil
	}
	return openArrays(arrays.OpenHDF5, path, r)
}

type npzFormat struct{}

func (npzFormat) recognizes(magic []byte) bool {
	return bytes.HasPrefix(magic, []byte("PK\x03\x04")) && bytes.Contains(magic[:min(len(magic), 512)], []byte(".npy"))
}

func (npzFormat) open(path string, r Request) (table, error) {
	return openArrays(arrays.OpenNPZ, path, r)
}

type npyFormat struct{}

func (npyFormat) recognizes(magic []byte) bool { return bytes.HasPrefix(magic, []byte("\x93NUMPY")) }

func (npyFormat) open(path string, r Request) (table, error) {
	return openArrays(arrays.OpenNPY, path, r)
}

type idxFormat struct{}

func (idxFormat) recognizes(magic []byte) bool { return arrays.IsIDX(magic) }

func (idxFormat) open(path string, r Request) (table, error) {
	return openArrays(arrays.OpenIDX, path, r)
}

func openArrays(open func(string, arrays.Keys) (*arrays.Table, error), path string, r Request) (table, error) {
	keys := arrays.Keys{Features: r.FeaturesKey, Labels: r.LabelsKey, Column: r.Label, NoLabels: r.Labels != "", LabelsOnly: r.labelsOnly}
	// A sparse matrix has numbered features, unless something refers to its columns.
	inColumns := r.ownLabel()+r.Weight+r.Offset != "" || len(r.Ignore) > 0 || slices.ContainsFunc(r.Categorical, func(ref string) bool { return ref != "label" })
	if r.trained != nil {
		keys.Trained, inColumns = r.trained.Label, len(r.trained.Columns) > 0
	}
	file, err := open(path, keys)
	if err != nil {
		return nil, err
	}
	return arrayFile{file, file.Sparse && !inColumns && file.ColumnNames == nil}, nil
}

// arrayFile is the table of an HDF5, NumPy or IDX file.
type arrayFile struct {
	*arrays.Table
	numbered bool
}

func (a arrayFile) layout() tableLayout {
	layout := tableLayout{rows: a.Rows, columns: a.Columns, names: a.ColumnNames, labelName: a.LabelName, noLabelColumn: a.NoLabelColumn, mostEntries: a.MostEntries}
	if layout.declare(a.Types); a.TextLabels {
		layout.labels = textLabels
	} else if a.LabelName != "" {
		layout.labels = numberLabels
	}
	if a.Sparse {
		layout.sparse = &sparseLayout{end: a.Columns, entries: a.Entries}
	}
	if a.numbered {
		layout.columns = 0
	}
	return layout
}

func (a arrayFile) choose(s rows.Selection) { a.Select(s) }

func (a arrayFile) read(lo, hi int, into *batch) (err error) {
	if a.Sparse {
		err = a.ReadEntries(lo, hi, &into.entries)
	} else {
		err = a.ReadRows(lo, hi, into.numbers, into.text)
	}
	if err == nil && a.LabelName != "" {
		into.numberLabels, into.textLabels, err = a.ReadLabels(lo, hi)
	}
	return err
}

func (a arrayFile) close() error {
	a.Close()
	return nil
}
