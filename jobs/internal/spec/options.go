package spec

import (
	"iter"
	"reflect"
	"slices"
	"strings"

	"gradmesh/jobs/method"
)

// NewOptions takes as given the values that are set, and those of the zeroed keys.
func NewOptions(values method.Options, zeroed []string) Options {
	o := Options{Values: values}
	for key, value := range byKey(&values) {
		if !value.IsZero() || slices.Contains(zeroed, key) {
			o.Given = append(o.Given, key)
		}
	}
	return o
}

func byKey(values *method.Options) iter.Seq2[string, reflect.Value] {
	return func(yield func(string, reflect.Value) bool) {
		for field, value := range reflect.ValueOf(values).Elem().Fields() {
			key := field.Tag.Get("toml")
			if key == "-" {
				key = strings.ToLower(field.Name)
			}
			if field.IsExported() && !yield(key, value) {
				return
			}
		}
	}
}

// dependents are the options whose values mean something else once another has changed.
var dependents = map[string][]string{
	"schedule":     {"step", "step-offset"},
	"precondition": {"step", "window"},
	"compressor":   {"bits", "coordinates"},

	"edges":              {"edge-probabilities"},
	"edge-probabilities": {"edges"},
}

// shapesState are the defaults that outlast any other change, as the nodes' saved states follow them.
var shapesState = []string{"output", "precondition", "window"}

// Resuming is the options with which a task goes on, that ran with some and is
// now asked for o. If o changes nothing, the old defaults stand, since new ones
// could differ, as with a new limit. Otherwise the defaults are chosen afresh,
// for what the user gave then and gives now.
func (o Options) Resuming(ran Options) Options {
	next, changed := ran.Values, o.changesFrom(ran)
	stale := func(key string) bool {
		return len(changed) > 0 && !slices.Contains(ran.Given, key) && !slices.Contains(shapesState, key) ||
			slices.ContainsFunc(changed, func(other string) bool { return slices.Contains(dependents[other], key) })
	}
	var given []string
	for key, value := range byKey(&next) {
		asked, isGiven := o.value(key)
		switch {
		case isGiven && !asked.IsZero():
			value.Set(asked)
			given = append(given, key)
		case stale(key) || slices.Contains(changed, key):
			value.SetZero()
		case slices.Contains(ran.Given, key):
			given = append(given, key)
		}
	}
	return Options{next, given}
}

// changesFrom lists the keys that o gives another value. To ask for the default
// of an option that had its default is no change.
func (o Options) changesFrom(ran Options) (keys []string) {
	for _, key := range o.Given {
		asked, _ := o.value(key)
		if old, wasGiven := ran.value(key); !asked.Equal(old) && (wasGiven || !asked.IsZero()) {
			keys = append(keys, key)
		}
	}
	return keys
}

func (o Options) value(key string) (value reflect.Value, given bool) {
	for name, field := range byKey(&o.Values) {
		if name == key {
			value = field
		}
	}
	return value, slices.Contains(o.Given, key)
}

// WithoutRecord guesses what was given for a trace that does not say, when it
// is resumed with the options asked. All counts as given, but for the schedule
// of a step that is being replaced: a step given alone is meant to be constant.
func WithoutRecord(values method.Options, asked Options) Options {
	ran := NewOptions(values, nil)
	if slices.Contains(asked.changesFrom(ran), "step") {
		ran.Given = slices.DeleteFunc(ran.Given, func(key string) bool { return key == "schedule" || key == "step-offset" })
	}
	return ran
}
