package spec

import (
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"
)

func kindOf(value reflect.Value) string {
	switch value.Interface().(type) {
	case bool, *bool:
		return "bool"
	case int, uint64, *int:
		return "int"
	case time.Duration:
		return "duration"
	case []string:
		return "list"
	}
	if value.CanFloat() {
		return "number"
	}
	return "text"
}

func parseInto(field reflect.Value, text string) (err error) {
	if field.Kind() == reflect.Pointer {
		field.Set(reflect.New(field.Type().Elem()))
		field = field.Elem()
	}
	switch target := field.Addr().Interface().(type) {
	case *bool:
		if *target, err = strconv.ParseBool(text); err != nil {
			return fmt.Errorf("%q is neither true nor false", text)
		}
	case *int:
		*target, err = parseWhole(text)
	case *uint64:
		if *target, err = strconv.ParseUint(text, 10, 63); err != nil {
			return fmt.Errorf("%q is not a whole number from 0 to %d", text, math.MaxInt64)
		}
	case *float64:
		if *target, err = strconv.ParseFloat(text, 64); err != nil || math.IsNaN(*target) || math.IsInf(*target, 0) {
			return fmt.Errorf("%q is not a finite number", text)
		}
	case *time.Duration:
		*target, err = parseDuration(text)
	default:
		field.SetString(text)
	}
	return err
}

// auto is the word for the zero of a number that can be left to the program.
const auto = "auto"

func parseAutoInto(field reflect.Value, text string) error {
	number, err := strconv.ParseFloat(text, 64)
	if text != auto && (err != nil || !(number > 0) || math.IsInf(number, 0)) {
		return fmt.Errorf("%q is neither auto nor a number above 0", text)
	}
	field.SetFloat(number)
	return nil
}

// parseWhole also takes 1e6, as people write limits.
func parseWhole(text string) (int, error) {
	number, err := strconv.ParseFloat(text, 64)
	if err != nil || number != math.Trunc(number) || math.Abs(number) > 1<<53 {
		return 0, fmt.Errorf("%q is not a whole number", text)
	}
	return int(number), nil
}

func parseDuration(text string) (time.Duration, error) {
	duration, err := time.ParseDuration(strings.ReplaceAll(text, " ", ""))
	if err != nil || duration < 0 {
		return 0, fmt.Errorf("%q is not a duration such as 15ms, 90s or 1h30m", text)
	}
	return duration, nil
}
