package main

import (
	"cmp"
	"encoding/json"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gradmesh/data/inspect"
	"gradmesh/data/predict"
	"gradmesh/jobs"
)

// jsonOutputs has the type that each use of --json prints. The fields are read
// from the types, as no one run prints all the optional ones.
var jsonOutputs = map[string]reflect.Type{
	"run":           reflect.TypeFor[jobs.Result](),
	"cv":            reflect.TypeFor[jobs.Result](),
	"simulate":      reflect.TypeFor[jobs.Result](),
	"inspect data":  reflect.TypeFor[inspect.Data](),
	"inspect trace": reflect.TypeFor[inspect.Trace](),
	"predict":       reflect.TypeFor[predict.Summary](),
}

func TestReleaseJSONFieldsAreKept(t *testing.T) {
	present := record{}
	for output, printed := range jsonOutputs {
		describeFields(t, present, output+" ", printed, "")
	}
	keepsRecord(t, "json.txt", present)
}

func describeFields(t *testing.T, into record, path string, object reflect.Type, presence string) {
	for field := range object.Fields() {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		switch {
		case field.Anonymous && name == "" && field.Type.Kind() == reflect.Pointer:
			describeFields(t, into, path, field.Type.Elem(), ", optional")
		case field.Anonymous && name == "":
			describeFields(t, into, path, field.Type, presence)
		case field.IsExported() && name != "-":
			name = path + "." + cmp.Or(name, field.Name)
			into[name] = describeJSON(t, into, name, field.Type) + presence
			if options != "" {
				into[name] += ", " + options
			}
		}
	}
}

// describeJSON names a type as JSON has it, and records the fields inside it.
func describeJSON(t *testing.T, into record, path string, of reflect.Type) string {
	switch zero := reflect.New(of).Elem(); {
	case of.Kind() == reflect.Pointer:
		return describeJSON(t, into, path, of.Elem())
	case of.Kind() == reflect.Slice:
		return "array of " + describeJSON(t, into, path+"[]", of.Elem())
	case of.Kind() == reflect.Map:
		return "object of " + describeJSON(t, into, path+"[]", of.Elem())
	case of.Kind() == reflect.Struct:
		describeFields(t, into, path, of, "")
		return "object"
	case zero.CanFloat():
		zero.SetFloat(math.NaN())
		if text, err := json.Marshal(zero.Interface()); err == nil {
			return "number or " + string(text)
		}
		return "number"
	case zero.CanInt(), zero.CanUint():
		return "integer"
	case of.Kind() != reflect.String && of.Kind() != reflect.Bool:
		t.Fatalf("%s is a %s, which the record cannot describe", path, of)
	}
	return of.Kind().String()
}

func TestJSONOutputsHaveTheGuardedTypes(t *testing.T) {
	guarded := slices.Collect(maps.Keys(jsonOutputs))
	for _, cmd := range allCommands() {
		name := strings.TrimPrefix(cmd.CommandPath(), "gradmesh ")
		if cmd.Flags().Lookup("json") != nil && !slices.ContainsFunc(guarded, func(output string) bool { return strings.HasPrefix(output, name) }) {
			t.Errorf("%s --json is not in jsonOutputs", name)
		}
	}
	t.Parallel()
	out, rows := newOut(t), writeFile(t, "rows.csv", "1,2,a\n2,1,b\n3,5,a\n4,1,b\n")
	for _, c := range []struct {
		output string
		args   []string
	}{
		{"run", []string{"run", "--data", rows, "--out", out}},
		{"simulate", []string{"simulate", "--data", rows, "--nodes", "2"}},
		{"inspect data", []string{"inspect", rows}},
		{"inspect trace", []string{"inspect", out}},
		{"predict", []string{"predict", out, "--data", rows}},
	} {
		printed := gradmesh(t, 0, append(c.args, "--json")...).exits(t, 0).stdout
		value := reflect.New(jsonOutputs[c.output]).Interface()
		must(t, json.Unmarshal([]byte(printed), value))
		if again, err := json.Marshal(value); err != nil || string(again)+"\n" != printed {
			t.Errorf("%s prints\n%sand its type gives\n%s (%v)", c.output, printed, again, err)
		}
	}
}
