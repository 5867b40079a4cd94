package data

import (
	"bytes"
	"slices"

	"gradmesh/data/internal/arrays"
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
	file, err := arrays.OpenHDF5(path, r.arrayKeys())
	return arrayFile{file}, err
}

type npzFormat struct{}

func (npzFormat) recognizes(magic []byte) bool {
	return bytes.HasPrefix(magic, []byte("PK\x03\x04")) && bytes.Contains(magic[:min(len(magic), 512)], []byte(".npy"))
}

func (npzFormat) open(path string, r Request) (table, error) {
	file, err := arrays.OpenNPZ(path, r.arrayKeys())
	return arrayFile{file}, err
}

func (o Options) arrayKeys() arrays.Keys {
	return arrays.Keys{Features: o.FeaturesKey, Labels: o.LabelsKey, LabelInColumn: o.Label != ""}
}

// arrayFile is the table of an HDF5 or .npz file.
type arrayFile struct{ *arrays.Table }

func (a arrayFile) layout() tableLayout {
	layout := tableLayout{rows: a.Rows, columns: a.Columns, names: a.ColumnNames, labelName: a.LabelName}
	if a.TextLabels {
		layout.labels = textLabels
	} else if a.LabelName != "" {
		layout.labels = numberLabels
	}
	return layout
}

func (a arrayFile) read(lo, hi int, into *batch) error {
	err := a.ReadRows(lo, into.numbers)
	if err == nil && a.LabelName != "" {
		into.numberLabels, into.textLabels, err = a.ReadLabels(lo, hi)
	}
	return err
}

func (a arrayFile) close() error {
	a.Close()
	return nil
}
