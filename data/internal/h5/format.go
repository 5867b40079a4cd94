package h5

import "fmt"

// Format names one of the program's own kinds of file.
type Format struct {
	Name    string
	Version int64
}

// The formats, at the versions that this program writes.
var (
	// Version 2 of a trace adds models with weights, offsets or the log link.
	TraceFormat = Format{Name: "gradmesh trace", Version: 2}
	// Version 2 of a shard adds weights and offsets.
	ShardFormat = Format{Name: "gradmesh shard", Version: 2}
)

// Stamp marks a file as being of the format.
func (w *Writer) Stamp(format Format) {
	w.StringAttr("/", "format", format.Name)
	w.IntAttr("/", "format_version", format.Version)
}

// Is reports whether the file carries the format's name, of whatever version.
func (f *File) Is(format Format) bool {
	name, err := f.StringAttr("/", "format")
	return err == nil && name == format.Name
}

// Check refuses a file of another format, or of a newer version.
func (f *File) Check(format Format) error {
	if !f.Is(format) {
		return fmt.Errorf("it is an HDF5 file, but not a %s", format.Name)
	}
	version, err := f.IntAttr("/", "format_version")
	switch {
	case err != nil:
		return err
	case version < 1:
		return fmt.Errorf("there is no format version %d", version)
	case version > format.Version:
		return fmt.Errorf("it has format version %d, and this gradmesh reads up to version %d; use a newer gradmesh",
			version, format.Version)
	}
	return nil
}
