package main

import (
	"archive/zip"
	"bytes"
	"fmt"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"

	"golang.org/x/tools/go/gcexportdata"
)

// A record is a zip archive with the export data of each package. x/tools writes
// and reads that data, so it does not depend on the compiler's version.
const entrySuffix = ".x"

func writeRecord(path string, public api) error {
	var record bytes.Buffer
	archive := zip.NewWriter(&record)
	for _, name := range slices.Sorted(maps.Keys(public)) {
		entry, err := archive.Create(name + entrySuffix)
		if err != nil {
			return err
		}
		// An empty file set keeps this machine's paths out of the record.
		if err := gcexportdata.Write(entry, token.NewFileSet(), public[name]); err != nil {
			return err
		}
	}
	if err := archive.Close(); err != nil {
		return err
	}
	return os.WriteFile(path, record.Bytes(), 0o644)
}

func readRecord(path string) (api, error) {
	archive, err := zip.OpenReader(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = archive.Close() }()
	if len(archive.File) == 0 {
		return nil, fmt.Errorf("%s holds no package", path)
	}
	public, imported, files := api{}, api{}, token.NewFileSet()
	for _, entry := range archive.File {
		data, err := fs.ReadFile(archive, entry.Name)
		if err != nil {
			return nil, err
		}
		name := strings.TrimSuffix(entry.Name, entrySuffix)
		if public[name], err = gcexportdata.Read(bytes.NewReader(data), files, imported, name); err != nil {
			return nil, err
		}
	}
	return public, nil
}
