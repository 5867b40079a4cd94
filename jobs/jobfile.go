package jobs

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const largestJobFile = 1 << 20

// ReadSpec reads a job file. Paths in it are relative to the file.
func ReadSpec(path string) (Spec, error) {
	file, err := os.Open(path)
	if err != nil {
		return Spec{}, BadInput(fmt.Errorf("job file: %w", err))
	}
	defer func() { _ = file.Close() }()
	text, err := io.ReadAll(io.LimitReader(file, largestJobFile+1))
	if err != nil {
		return Spec{}, BadInput(fmt.Errorf("job file: %w", err))
	}
	if len(text) > largestJobFile {
		return Spec{}, BadInput(fmt.Errorf("%s is too large for a job file; data is given with --data", path))
	}
	spec, err := ParseSpec(path, text)
	spec.Rebase(filepath.Dir(path))
	spec.source = path
	return spec, err
}

// ParseSpec reads a job's TOML. The name is for error messages.
func ParseSpec(name string, text []byte) (Spec, error) {
	spec := NewSpec()
	at := func(line int, err error) (Spec, error) {
		return Spec{}, BadInput(fmt.Errorf("%s, line %d: %w", name, line, err))
	}
	text, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), text)
	if err != nil {
		return at(1, err)
	}
	// The decoder finds every fault of syntax; only the parser gives keys' lines.
	var keys map[string]any
	if err := toml.Unmarshal(text, &keys); err != nil {
		if syntax, ok := errors.AsType[*toml.DecodeError](err); ok {
			line, _ := syntax.Position()
			cause := strings.TrimPrefix(err.Error(), "toml: ")
			if filepath.Ext(name) != ".toml" {
				cause += "; data is given with --data"
			}
			return at(line, errors.New("not a TOML job file: "+cause))
		}
		return Spec{}, BadInput(fmt.Errorf("%s: %w", name, err))
	}
	if len(keys) == 0 {
		return Spec{}, BadInput(fmt.Errorf("%s has no keys; gradmesh examples has job files to start from", name))
	}
	var parser unstable.Parser
	for parser.Reset(text); parser.NextExpression(); {
		var parts []string
		var line int
		for key := parser.Expression().Key(); key.Next(); {
			parts, line = append(parts, string(key.Node().Data)), parser.Shape(key.Node().Raw).Start.Line
		}
		if err := spec.apply(strings.Join(parts, "."), parser.Expression()); err != nil {
			return at(line, err)
		}
	}
	return spec, nil
}

func (s *Spec) apply(name string, expression *unstable.Node) error {
	if expression.Kind == unstable.ArrayTable && name == "task" {
		s.Tasks = append(s.Tasks, s.Task)
		return nil
	}
	if expression.Kind != unstable.KeyValue {
		return fmt.Errorf("unknown section %q; keys stand at the top, or under [[task]]", name)
	}
	key, err := findKey(name)
	if err != nil {
		return err
	}
	values, err := textsOf(expression.Value())
	switch {
	case err != nil:
		return fmt.Errorf("%s: %w", name, err)
	case len(s.Tasks) == 0:
		return s.Set(name, values...)
	case !key.ofTask:
		return fmt.Errorf("%s holds for the whole job; move it above the first [[task]]", name)
	}
	return key.set(&s.Tasks[len(s.Tasks)-1], values)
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

// Rebase puts a folder in front of the job's relative paths.
func (s *Spec) Rebase(folder string) {
	rebase := func(path string) string {
		if path == "" || filepath.IsAbs(path) || path == "synthetic" || strings.HasPrefix(path, "synthetic:") {
			return path
		}
		return filepath.Join(folder, path)
	}
	s.Tasks = slices.Clone(s.Tasks)
	for _, task := range s.AllTasks() {
		task.Input.Data, task.TestData = rebase(task.Input.Data), rebase(task.TestData)
	}
	s.Out = rebase(s.Out)
	if prefix, path, ok := strings.Cut(s.Topology, "file:"); ok {
		s.Topology = prefix + "file:" + rebase(path)
	}
}

// TOML writes the job so that [ParseSpec] reads it back. Unset keys are left out.
func (s Spec) TOML() string {
	var text strings.Builder
	write := func(owner any, ofTask bool) {
		for _, key := range allKeys {
			if key.ofTask != ofTask || key.Group == SimulationGroup && s.Nodes == 0 {
				continue
			}
			if field := key.field(owner); !field.IsZero() || key.Default != "" || key.Name == "step" {
				fmt.Fprintf(&text, "%s = %s\n", key.Name, tomlValue(field))
			}
		}
	}
	write(&s, false)
	for _, task := range s.AllTasks() {
		if len(s.Tasks) > 0 {
			text.WriteString("\n[[task]]\n")
		}
		write(task, true)
	}
	return text.String()
}

func tomlValue(field reflect.Value) string {
	value := field.Interface()
	switch v := value.(type) {
	case float64:
		return strconv.FormatFloat(v, 'g', -1, 64)
	case time.Duration:
		value = v.String()
	case Step:
		if v != 0 {
			return v.String()
		}
		value = v.String()
	}
	line, err := toml.Marshal(map[string]any{"v": value})
	if err != nil {
		panic(err) // Every key's type is one that TOML has.
	}
	return strings.TrimSuffix(strings.TrimPrefix(string(line), "v = "), "\n")
}
