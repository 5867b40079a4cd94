package main

import (
	"fmt"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"gradmesh/jobs"
)

// allCommands has the commands as a user sees them, with what Cobra adds when it runs.
func allCommands() []*cobra.Command {
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	commands := []*cobra.Command{root}
	for i := 0; i < len(commands); i++ {
		commands[i].InitDefaultHelpFlag()
		commands[i].InitDefaultVersionFlag()
		commands = append(commands, commands[i].Commands()...)
	}
	return commands
}

func TestReleaseCommandsAndFlagsAreKept(t *testing.T) {
	present := record{}
	for _, cmd := range allCommands() {
		present[cmd.CommandPath()] = "command"
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			name := cmd.CommandPath() + " --" + flag.Name
			present[name] = describeValue(flag.Value.Type(), flag.DefValue)
			if flag.NoOptDefVal != "" {
				present[name] += ", alone " + flag.NoOptDefVal
			}
			if flag.Shorthand != "" {
				present[cmd.CommandPath()+" -"+flag.Shorthand] = "--" + flag.Name
			}
		})
	}
	keepsRecord(t, "flags.txt", present)
}

func TestReleaseJobKeysAreKept(t *testing.T) {
	present := record{}
	for _, key := range jobs.Keys() {
		present[key.Name] = describeValue(key.Kind, key.Default)
	}
	keepsRecord(t, "keys.txt", present)
}

func describeValue(kind, byDefault string) string {
	if byDefault == "" {
		return kind
	}
	return fmt.Sprintf("%s, default %s", kind, byDefault)
}
