package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"gradmesh/jobs"
)

// groupAnnotation holds the heading under which the help lists a flag.
const groupAnnotation = "group"

// addJobFlags gives a command a flag for each key of a job, but for those with
// the given names or groups.
func addJobFlags(cmd *cobra.Command, except ...string) {
	flags := cmd.Flags()
	flags.SortFlags = false
	for _, key := range jobs.Keys() {
		if key.Group == jobs.TaskGroup || slices.Contains(except, key.Group) || slices.Contains(except, key.Name) {
			continue
		}
		if key.Kind == "list" {
			flags.StringSlice(key.Name, nil, key.Help)
		} else {
			flags.Var(&keyFlag{kind: key.Kind, text: key.Default}, key.Name, key.Help)
		}
		flag := flags.Lookup(key.Name)
		if flag.Annotations = map[string][]string{groupAnnotation: {key.Group}}; key.Kind == "bool" {
			flag.NoOptDefVal = "true"
		}
	}
	cmd.SetUsageFunc(groupedUsage)
}

// keyFlag keeps a flag's text for the Spec to read.
type keyFlag struct {
	kind, text string
	// given has every value, of which the last counts.
	given []string
}

func (f *keyFlag) String() string { return f.text }

func (f *keyFlag) Type() string { return f.kind }

func (f *keyFlag) Set(text string) error {
	f.text, f.given = text, append(f.given, text)
	return nil
}

// readJob is the job file in args, if there is one, with the job flags over it.
func readJob(cmd *cobra.Command, args []string) (spec jobs.Spec, err error) {
	if spec = jobs.NewSpec(); len(args) > 0 {
		spec, err = jobs.ReadSpec(args[0])
	} else if cmd.Flags().Lookup("over") != nil {
		// As in a job file, the method is then open for the path to choose.
		spec, err = jobs.ParseSpec("the default path", []byte("over = '"+defaultOver+"'"))
	}
	if err != nil {
		return spec, err
	}
	spec.Warnings = unreadFiles(cmd)
	return spec, applyJobFlags(cmd, &spec)
}

// unreadFiles warns of data that a repeated flag has replaced, as it may be meant to add.
func unreadFiles(cmd *cobra.Command) (warnings []string) {
	for _, name := range []string{"data", "test-data"} {
		flag := cmd.Flags().Lookup(name)
		if flag == nil {
			continue
		}
		if key, ok := flag.Value.(*keyFlag); ok {
			if unread := slices.DeleteFunc(slices.Clone(key.given), func(path string) bool { return path == key.text }); len(unread) > 0 {
				warnings = append(warnings, fmt.Sprintf("--%s takes one file, so %s is read and %s is not; name their folder or a quoted pattern, or shards with {rank}", name, key.text, strings.Join(unread, ", ")))
			}
		}
	}
	return warnings
}

// readOwnJob is readJob for a command that runs the job as it stands.
func readOwnJob(cmd *cobra.Command, args []string) (jobs.Spec, error) {
	spec, err := readJob(cmd, args)
	for _, name := range []string{"force", "history", "checkpoint-every"} {
		if err == nil && spec.Out == "" && cmd.Flags().Changed(name) {
			err = jobs.BadInput(fmt.Errorf("--%s needs --out, the trace to write", name))
		}
	}
	return spec, err
}

func applyJobFlags(cmd *cobra.Command, spec *jobs.Spec) (err error) {
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		if err != nil || flag.Annotations[groupAnnotation] == nil {
			return
		}
		values := []string{flag.Value.String()}
		if list, ok := flag.Value.(pflag.SliceValue); ok {
			values = list.GetSlice()
		}
		if err = spec.Set(flag.Name, values...); err != nil {
			err = fmt.Errorf("--%w", err)
		}
	})
	return err
}

// optionalJobFile is the arguments of a command that takes [JOB.toml].
func optionalJobFile(cmd *cobra.Command, args []string) error {
	if err := refuseExpandedPattern(cmd, args, 1); err != nil {
		return err
	}
	for _, arg := range args {
		if arg == "true" || arg == "false" {
			return fmt.Errorf("a switch takes its value after an equals sign, as in --intercept=%s", arg)
		}
	}
	if len(args) > 1 {
		return fmt.Errorf("want one job file at most, not %q", args)
	}
	return nil
}

func groupedUsage(cmd *cobra.Command) error {
	var titles []string
	groups := map[string]*pflag.FlagSet{}
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		title := "Flags"
		if group := flag.Annotations[groupAnnotation]; group != nil {
			title = group[0]
		}
		if groups[title] == nil {
			groups[title], titles = pflag.NewFlagSet(title, pflag.ContinueOnError), append(titles, title)
			groups[title].SortFlags = false
		}
		groups[title].AddFlag(flag)
	})
	text := fmt.Sprintf("Usage:\n  %s\n\nExamples:\n%s\n", cmd.UseLine(), cmd.Example)
	for _, title := range titles {
		text += fmt.Sprintf("\n%s:\n%s", title, groups[title].FlagUsagesWrapped(100))
	}
	_, err := fmt.Fprint(cmd.OutOrStderr(), text)
	return err
}

// explainFlagError suggests the nearest key for an unknown flag.
func explainFlagError(cmd *cobra.Command, err error) error {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return err
	}
	var keyErr interface{ NearestKey() string }
	if !errors.As(new(jobs.Spec).Set(unknown.GetSpecifiedName()), &keyErr) || cmd.Flags().Lookup(keyErr.NearestKey()) == nil {
		return err
	}
	return fmt.Errorf("%w; did you mean --%s?", err, keyErr.NearestKey())
}
