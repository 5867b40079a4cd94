package stream

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
)

func hasAt(head []byte, offset int, mark string) bool {
	return len(head) >= offset && bytes.HasPrefix(head[offset:], []byte(mark))
}

// Container is a binary format that the caller reads by itself.
type Container struct {
	// Title is for messages.
	Name, Title string
	// Matches is given the file's first bytes.
	Matches func(magic []byte) bool
}

func containerOf(head []byte, containers []Container) Container {
	for _, c := range containers {
		if c.Matches(head) {
			return c
		}
	}
	return Container{}
}

func unknownBinary(containers []Container) error {
	var titles []string
	for _, c := range containers {
		titles = append(titles, c.Title)
	}
	return fmt.Errorf("the file is binary, and neither %s", strings.Join(titles, " nor "))
}

func compressionOf(head []byte) string {
	switch {
	case hasAt(head, 0, "\x1f\x8b"):
		return "gzip"
	case hasAt(head, 0, "BZh") && (len(head) < 10 || hasAt(head, 4, "1AY&SY") || hasAt(head, 4, "\x17rE8P\x90")):
		return "bzip2"
	case hasAt(head, 0, "\xfd7zXZ"):
		return "xz"
	case hasAt(head, 0, "\x28\xb5\x2f\xfd"), hasAt(head, 1, "\x2a\x4d\x18"):
		return "zstd"
	}
	return ""
}

// refuseForeign names the formats that people try and that we do not read.
func refuseForeign(head []byte, containers []Container) error {
	if c := containerOf(head, containers); c.Name != "" {
		return fmt.Errorf("the archive holds a file in the %s format; decompress it first", c.Title)
	}
	if compressionOf(head) != "" {
		return errors.New("the archive holds another archive; decompress it first")
	}
	const save, unpack = "save the table as CSV", "unpack it first"
	for _, foreign := range []struct {
		offset             int
		mark, name, advice string
	}{
		{0, "PK\x03\x04", "a zip archive or a spreadsheet", "unpack it, or " + save},
		{0, "\xd0\xcf\x11\xe0", "an Excel workbook", save},
		{0, "PAR1\x15", "Parquet", save},
		{0, "\x93NUMPY", "a single NumPy array", "save features and labels together with numpy.savez"},
		{257, "ustar\x00", "a tar archive", unpack},
		{257, "ustar  \x00", "a tar archive", unpack},
		{0, "7z\xbc\xaf", "a 7-Zip archive", unpack},
		{0, `{"`, "JSON", save},
		{0, "{\n", "JSON", save},
		{0, "[{", "JSON", save},
		{0, "[\n", "JSON", save},
		{0, "<?xml", "XML", save},
		{0, "<!DOCTYPE", "a web page", "download the data itself"},
		{0, "<!doctype", "a web page", "download the data itself"},
		{0, "<html", "a web page", "download the data itself"},
		{0, "version https://git-lfs", "a Git LFS pointer", "fetch the data with git lfs pull"},
	} {
		if hasAt(head, foreign.offset, foreign.mark) {
			return fmt.Errorf("the file is %s; %s", foreign.name, foreign.advice)
		}
	}
	return nil
}
