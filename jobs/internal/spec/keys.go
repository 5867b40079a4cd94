// Package spec reads and checks what the user asks for: the keys of flags and
// job files, and the [Plan] that they add up to.
package spec

import (
	"fmt"
	"reflect"
	"slices"

	"gradmesh/jobs/internal/suggest"
)

// Key is one field of a struct, which its tags describe: toml is the name, help
// the line of help, and group a heading that holds until the next one. A number
// with the tag auto takes that word for its zero.
type Key struct {
	Name, Group, Help, Kind, Default string
	// OfTask tells whether the field's owner is a task or the job.
	OfTask bool

	index     []int
	takesAuto bool
}

// Keys is the settings of a job.
type Keys []Key

// KeysOf lists the keys of a task and then those of a job, each a struct with its defaults.
func KeysOf(task, job any) Keys {
	taskType := reflect.TypeOf(task)
	return slices.Concat(walk(reflect.ValueOf(task), Key{OfTask: true}, taskType), walk(reflect.ValueOf(job), Key{}, taskType))
}

func walk(value reflect.Value, parent Key, skipped reflect.Type) (keys Keys) {
	for field, value := range value.Fields() {
		if group := field.Tag.Get("group"); group != "" {
			parent.Group = group
		}
		key := parent
		key.index = slices.Concat(parent.index, field.Index)
		key.Name, key.Help = field.Tag.Get("toml"), field.Tag.Get("help")
		_, key.takesAuto = field.Tag.Lookup(auto)
		switch {
		case field.Type == skipped:
		case field.Type.Kind() == reflect.Struct:
			keys = append(keys, walk(value, key, skipped)...)
		case key.Help != "":
			if key.Kind = kindOf(value); !value.IsZero() {
				key.Default = fmt.Sprint(value)
			}
			keys = append(keys, key)
		}
	}
	return keys
}

// Find's error has a method NearestKey, which is empty if no key is close.
func (keys Keys) Find(name string) (Key, error) {
	names := make([]string, len(keys))
	for i, key := range keys {
		if key.Name == name {
			return key, nil
		}
		names[i] = key.Name
	}
	return Key{}, unknownKey{name, suggest.Nearest(name, names)}
}

type unknownKey struct{ name, nearest string }

func (e unknownKey) NearestKey() string { return e.nearest }

func (e unknownKey) Error() string {
	return fmt.Sprintf("unknown key %q%s", e.name, suggest.Question(e.nearest))
}

// takesZero are the numeric keys without a default whose zero means what it says.
var takesZero = []string{"l1", "step-offset", "skip-lines", "local-tol", "spread", "reorder"}

func (k Key) field(owner any) reflect.Value {
	return reflect.ValueOf(owner).Elem().FieldByIndex(k.index)
}

// LooksUnset reports that the value in the struct that owner points to is the
// one that stands for no value.
func (k Key) LooksUnset(owner any) bool { return k.Default == "" && k.field(owner).IsZero() }

// Set parses a value into the struct that owner points to. Only a list takes several.
func (k Key) Set(owner any, values []string) error {
	field := k.field(owner)
	if k.Kind == "list" {
		field.Set(reflect.ValueOf(values))
		return nil
	}
	if len(values) != 1 {
		return fmt.Errorf("%s takes one value, not %d", k.Name, len(values))
	}
	if values[0] == "" {
		return fmt.Errorf("%s is empty; leave it out for the default", k.Name)
	}
	parse := parseInto
	if k.takesAuto {
		parse = parseAutoInto
	}
	if err := parse(field, values[0]); err != nil {
		return fmt.Errorf("%s: %w", k.Name, err)
	}
	// A zero that stands for the default would silently be another number.
	numeric := k.Kind == "int" || k.Kind == "number"
	if numeric && k.LooksUnset(owner) && !k.takesAuto && !slices.Contains(takesZero, k.Name) {
		return fmt.Errorf("%s cannot be 0; leave it out for the default", k.Name)
	}
	return nil
}
