package h5

import (
	"fmt"
	"iter"
	"path"
	"reflect"
	"strings"
)

// optional ends the tag of a field that older files lack. It is then left as it is.
const optional = ",optional"

// Struct writes into a group those fields of the structs that are tagged
// `h5:"name"`. A string, number or bool becomes an attribute, a slice of them a
// vector, and a slice of structs a group with a vector for each tagged field.
func (w *Writer) Struct(group string, pointers ...any) {
	for tag, field := range tagged(pointers) {
		name := strings.TrimSuffix(tag, optional)
		switch field.Kind() {
		case reflect.String:
			w.StringAttr(group, name, field.String())
		case reflect.Float64:
			w.FloatAttr(group, name, field.Float())
		case reflect.Bool:
			w.IntAttr(group, name, map[bool]int64{true: 1}[field.Bool()])
		case reflect.Slice:
			w.slice(path.Join(group, name), field)
		default:
			w.IntAttr(group, name, field.Int())
		}
	}
}

func (w *Writer) slice(name string, slice reflect.Value) {
	element := slice.Type().Elem()
	if element.Kind() != reflect.Struct {
		w.vector(name, element.Kind(), slice.Len(), slice.Index)
		return
	}
	for tag, field := range tags(element) {
		w.vector(path.Join(name, strings.TrimSuffix(tag, optional)), field.Type.Kind(), slice.Len(), func(i int) reflect.Value {
			return slice.Index(i).FieldByIndex(field.Index)
		})
	}
}

func (w *Writer) vector(name string, kind reflect.Kind, n int, at func(int) reflect.Value) {
	switch kind {
	case reflect.String:
		w.Strings(name, gather(n, at, reflect.Value.String))
	case reflect.Float64:
		w.Floats(name, gather(n, at, reflect.Value.Float))
	default:
		w.Ints(name, gather(n, at, reflect.Value.Int))
	}
}

func gather[T any](n int, at func(int) reflect.Value, get func(reflect.Value) T) []T {
	values := make([]T, n)
	for i := range values {
		values[i] = get(at(i))
	}
	return values
}

// Struct reads what Writer.Struct wrote. An empty vector leaves its slice nil.
func (f *File) Struct(group string, pointers ...any) error {
	for tag, field := range tagged(pointers) {
		name, mayLack := strings.CutSuffix(tag, optional)
		if mayLack && !f.hasAttr(group, name) && !f.Has(path.Join(group, name)) {
			continue
		}
		if err := f.field(group, name, field); err != nil {
			return err
		}
	}
	return nil
}

func (f *File) field(group, name string, field reflect.Value) error {
	switch field.Kind() {
	case reflect.String:
		text, err := f.StringAttr(group, name)
		field.SetString(text)
		return err
	case reflect.Float64:
		number, err := f.FloatAttr(group, name)
		field.SetFloat(number)
		return err
	case reflect.Bool:
		bit, err := f.IntAttr(group, name)
		field.SetBool(bit != 0)
		return err
	case reflect.Slice:
		return f.slice(path.Join(group, name), field)
	default:
		number, err := f.IntAttr(group, name)
		field.SetInt(number)
		return err
	}
}

func (f *File) slice(name string, slice reflect.Value) error {
	element := slice.Type().Elem()
	if element.Kind() != reflect.Struct {
		return f.fill(name, element.Kind(), slice, true, slice.Index)
	}
	first := true
	for tag, field := range tags(element) {
		column, mayLack := strings.CutSuffix(tag, optional)
		if mayLack && !f.Has(path.Join(name, column)) {
			continue
		}
		at := func(i int) reflect.Value { return slice.Index(i).FieldByIndex(field.Index) }
		if err := f.fill(path.Join(name, column), field.Type.Kind(), slice, first, at); err != nil {
			return err
		}
		first = false
	}
	return nil
}

// fill reads a vector into the places that at names. It either gives the slice
// the vector's length or insists that the two agree.
func (f *File) fill(name string, kind reflect.Kind, slice reflect.Value, resize bool, at func(int) reflect.Value) error {
	var values any
	var shape []int
	var err error
	switch kind {
	case reflect.String:
		values, shape, err = f.Strings(name)
	case reflect.Float64:
		values, shape, err = f.Floats(name)
	default:
		values, shape, err = f.Ints(name)
	}
	switch {
	case err != nil:
		return err
	case len(shape) != 1:
		return fmt.Errorf("%s has the shape %v and should be a vector", name, shape)
	case resize:
		slice.SetZero()
		slice.Grow(shape[0])
		slice.SetLen(shape[0])
	case shape[0] != slice.Len():
		return fmt.Errorf("%s has %d entries, and its neighbours %d", name, shape[0], slice.Len())
	}
	vector := reflect.ValueOf(values)
	for i := range slice.Len() {
		place := at(i)
		place.Set(vector.Index(i).Convert(place.Type()))
	}
	return nil
}

func tags(structure reflect.Type) iter.Seq2[string, reflect.StructField] {
	return func(yield func(string, reflect.StructField) bool) {
		for field := range structure.Fields() {
			if name := field.Tag.Get("h5"); name != "" && !yield(name, field) {
				return
			}
		}
	}
}

func tagged(pointers []any) iter.Seq2[string, reflect.Value] {
	return func(yield func(string, reflect.Value) bool) {
		for _, pointer := range pointers {
			structure := reflect.ValueOf(pointer).Elem()
			for name, field := range tags(structure.Type()) {
				if !yield(name, structure.FieldByIndex(field.Index)) {
					return
				}
			}
		}
	}
}
