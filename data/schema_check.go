package data

import (
	"errors"
	"fmt"
)

// Check finds parts that contradict each other, as in a schema that was read
// from a damaged file.
func (s *Schema) Check() error {
	features := s.Features()
	if len(s.Scale) != features || len(s.Names) != 0 && len(s.Names) != features {
		return fmt.Errorf("%d centres, %d scales and %d feature names do not match", features, len(s.Scale), len(s.Names))
	}
	for j, scale := range s.Scale {
		if !(scale > 0) {
			return fmt.Errorf("feature %s has the scale %v", s.Name(j), scale)
		}
	}
	numbers, levels := 0, 0
	for _, column := range s.Columns {
		switch column.Kind {
		case KindNumber:
			numbers++
		case KindText:
			if column.Levels < 0 || column.Levels > len(s.Levels) {
				return fmt.Errorf("column %q has %d levels", column.Name, column.Levels)
			}
			levels += column.Levels
		case KindLabel, KindWeight, KindOffset, KindIgnored:
		default:
			return fmt.Errorf("column %q is of the unknown kind %q", column.Name, column.Kind)
		}
	}
	if levels != len(s.Levels) || len(s.Columns) > 0 && numbers+levels != features {
		return errors.New("the columns do not add up to the features and levels")
	}
	return nil
}
