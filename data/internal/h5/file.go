package h5

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"reflect"
	"strings"

	"gonum.org/v1/hdf5"
)

var (
	errNotHDF5 = errors.New("not an HDF5 file")
	errDamaged = errors.New("the HDF5 file is truncated or damaged")
)

// File is an HDF5 file open for reading.
type File struct {
	file *hdf5.File
	size int64
}

// signed reports whether content has HDF5's signature, which lies at the start
// or, after a user block, at 512 times a power of two.
func signed(content io.ReaderAt) bool {
	const signature = "\x89HDF\r\n\x1a\n"
	var found [len(signature)]byte
	for offset := int64(0); ; offset = max(512, 2*offset) {
		if _, err := content.ReadAt(found[:], offset); err != nil {
			return false
		}
		if string(found[:]) == signature {
			return true
		}
	}
}

// Open opens a file for reading. Only the file system's errors name the file.
func Open(name string) (*File, error) {
	info, err := os.Stat(name)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, errNotHDF5
	}
	// The library would not say why it cannot open a file.
	content, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer release(content)
	if !signed(content) {
		return nil, errNotHDF5
	}
	// A running job may have replaced the file since the first look.
	if info, err = content.Stat(); err != nil {
		return nil, err
	}
	if sealBroken(content, info.Size()) {
		return nil, errDamaged
	}
	defer enter()()
	file, err := openUnlocked(name)
	if err != nil {
		return nil, errDamaged
	}
	return &File{file: file, size: info.Size()}, nil
}

// Close releases the file.
func (f *File) Close() {
	defer enter()()
	release(f.file)
}

// Size is the length of the file in bytes.
func (f *File) Size() int64 { return f.size }

// Has reports whether a group or data set exists.
func (f *File) Has(name string) bool {
	defer enter()()
	return f.file.LinkExists(name)
}

// List returns the paths of the groups and data sets in a group, in order. It
// refuses a group of over limit members, as the time grows with their square.
func (f *File) List(name string, limit uint) (groups, sets []string, err error) {
	defer enter()()
	group, err := f.file.OpenGroup(name)
	if err != nil {
		return nil, nil, unreadable(name)
	}
	defer release(group)
	members, err := group.NumObjects()
	if err != nil {
		return nil, nil, unreadable(name)
	}
	if members > limit {
		return nil, nil, fmt.Errorf("%s has %d members, too many to search", name, members)
	}
	for i := range members {
		member, err := group.ObjectNameByIndex(i)
		if err != nil {
			return nil, nil, unreadable(name)
		}
		// Opening, unlike asking for the type, sees through links.
		if set, err := group.OpenDataset(member); err == nil {
			release(set)
			sets = append(sets, path.Join(name, member))
		} else if inner, err := group.OpenGroup(member); err == nil {
			release(inner)
			groups = append(groups, path.Join(name, member))
		}
	}
	return groups, sets, nil
}

// hasAttr reports whether a group has the attribute.
func (f *File) hasAttr(groupName, name string) bool {
	defer enter()()
	group, err := f.file.OpenGroup(groupName)
	if err != nil {
		return false
	}
	defer release(group)
	attr, err := group.OpenAttribute(name)
	if err == nil {
		release(attr)
	}
	return err == nil
}

// StringAttr reads a group's attribute that holds one string.
func (f *File) StringAttr(group, name string) (value string, err error) {
	err = f.readAttr(group, name, Text, func(attr *hdf5.Attribute, stored *hdf5.Datatype) error {
		if !isVariable(stored) {
			// gonum/hdf5 reads past a string that fills its width.
			padded := reflect.New(reflect.ArrayOf(int(stored.Size()), reflect.TypeFor[byte]()))
			err := attr.Read(padded.Interface(), stored)
			value, _, _ = strings.Cut(string(padded.Elem().Bytes()), "\x00")
			return err
		}
		var text [1]cString
		err := attr.Read(&text, stored)
		value = takeString(text[0])
		return err
	})
	return value, err
}

// FloatAttr reads a group's attribute that holds one number.
func (f *File) FloatAttr(group, name string) (value float64, err error) {
	err = f.readAttr(group, name, Number, func(attr *hdf5.Attribute, _ *hdf5.Datatype) error {
		return attr.Read(&value, hdf5.T_NATIVE_DOUBLE)
	})
	return value, err
}

// IntAttr reads a group's attribute that holds one integer.
func (f *File) IntAttr(group, name string) (value int64, err error) {
	err = f.readAttr(group, name, Number, func(attr *hdf5.Attribute, stored *hdf5.Datatype) error {
		if stored.Class() != hdf5.T_INTEGER {
			return errLibrary
		}
		return attr.Read(&value, hdf5.T_NATIVE_INT64)
	})
	return value, err
}

func (f *File) readAttr(groupName, name string, want Kind, read func(*hdf5.Attribute, *hdf5.Datatype) error) error {
	defer enter()()
	place := fmt.Sprintf("attribute %s of %s", name, groupName)
	group, err := f.file.OpenGroup(groupName)
	if err != nil {
		return unreadable(groupName)
	}
	defer release(group)
	attr, err := group.OpenAttribute(name)
	if err != nil {
		return unreadable(place)
	}
	defer release(attr)
	space := attr.Space()
	if space == nil {
		return unreadable(place)
	}
	defer release(space)
	stored := &hdf5.Datatype{Identifier: attr.GetType()}
	defer release(stored)
	if space.SimpleExtentNPoints() != 1 || kindOf(stored) != want || read(attr, stored) != nil {
		return fmt.Errorf("%s is not a single value of the right type", place)
	}
	return nil
}

func unreadable(place string) error { return fmt.Errorf("%s is missing or unreadable", place) }
