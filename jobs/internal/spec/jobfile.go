package spec

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const largestJobFile = 1 << 20

// ReadFile returns a job file's bytes.
func ReadFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("job file: %w", err)
	}
	defer func() { _ = file.Close() }()
	text, err := io.ReadAll(io.LimitReader(file, largestJobFile+1))
	if err != nil {
		return nil, fmt.Errorf("job file: %w", err)
	}
	if len(text) > largestJobFile {
		return nil, fmt.Errorf("%s is too large for a job file; data is given with --data", path)
	}
	return text, nil
}

// Target is the job that a file fills in.
type Target interface {
	// AddTask begins a task, to which the keys that follow belong.
	AddTask()
	Assign(key Key, values []string) error
}

// Parse reads a job's TOML. The name is for error messages.
func (keys Keys) Parse(name string, text []byte, job Target) error {
	at := func(line int, err error) error { return fmt.Errorf("%s, line %d: %w", name, line, err) }
	text, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), text)
	if err != nil {
		return at(1, err)
	}
	// The decoder finds every fault of syntax; only the parser gives keys' lines.
	var table map[string]any
	if err := toml.Unmarshal(text, &table); err != nil {
		if syntax, ok := errors.AsType[*toml.DecodeError](err); ok {
			line, _ := syntax.Position()
			cause := strings.TrimPrefix(err.Error(), "toml: ")
			if filepath.Ext(name) != ".toml" {
				cause += "; data is given with --data"
			}
			return at(line, errors.New("not a TOML job file: "+cause))
		}
		return fmt.Errorf("%s: %w", name, err)
	}
	if len(table) == 0 {
		return fmt.Errorf("%s has no keys; gradmesh examples has job files to start from", name)
	}
	var parser unstable.Parser
	for parser.Reset(text); parser.NextExpression(); {
		var parts []string
		var line int
		for key := parser.Expression().Key(); key.Next(); {
			parts, line = append(parts, string(key.Node().Data)), parser.Shape(key.Node().Raw).Start.Line
		}
		if err := keys.apply(strings.Join(parts, "."), parser.Expression(), job); err != nil {
			return at(line, err)
		}
	}
	return nil
}

func (keys Keys) apply(name string, expression *unstable.Node, job Target) error {
	if expression.Kind == unstable.ArrayTable && name == "task" {
		job.AddTask()
		return nil
	}
	if expression.Kind != unstable.KeyValue {
		return fmt.Errorf("unknown section %q; keys stand at the top, or under [[task]]", name)
	}
	key, err := keys.Find(name)
	if err != nil {
		return err
	}
	values, err := textsOf(expression.Value())
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return job.Assign(key, values)
}

// textsOf spells a TOML value as a flag would.
func textsOf(value *unstable.Node) (texts []string, err error) {
	switch value.Kind {
	case unstable.String, unstable.Bool:
		return []string{string(value.Data)}, nil
	case unstable.Integer, unstable.Float:
		return []string{strings.ReplaceAll(string(value.Data), "_", "")}, nil
	case unstable.Array:
		for items := value.Children(); items.Next(); {
			item, err := textsOf(items.Node())
			if err != nil {
				return nil, err
			}
			texts = append(texts, item...)
		}
		return texts, nil
	}
	return nil, errors.New("want a number, true or false, or text in quotes")
}

// Line is the key and its value in the struct that owner points to, as a line of a job file.
func (k Key) Line(owner any) string {
	field := k.field(owner)
	value := field.Interface()
	if duration, ok := value.(time.Duration); ok {
		value = duration.String()
	} else if k.takesAuto && field.IsZero() {
		value = auto
	} else if field.CanFloat() {
		return k.Name + " = " + strconv.FormatFloat(field.Float(), 'g', -1, 64) + "\n"
	}
	line, err := toml.Marshal(map[string]any{k.Name: value})
	if err != nil {
		panic(err) // Every key's type is one that TOML has.
	}
	return string(line)
}
