package slurm

import (
	_ "embed"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"text/template"
	"unicode"
	"unicode/utf8"
)

// Job is one use of gradmesh run. Relative paths start from the folder in which
// the script is submitted.
type Job struct {
	// File is the job file, if there is one. It is read whenever the job starts.
	File string
	// Flags are more flags, such as --l2=20.
	Flags []string
	// Out is the trace, which the job resumes if it exists.
	Out string
}

// ExitResumable is EX_TEMPFAIL, the exit code of a job that can be resumed. A script may requeue on it.
const ExitResumable = 75

// GivingUp starts the line with which a job ends for the loss of a rank. A script
// requeues on reading it, as the launcher may then hang or hide the exit code.
const GivingUp = "gradmesh: giving up: "

// MostJobs is the size of the largest array under Slurm's default MaxArraySize.
const MostJobs = 1001

//go:embed script.tmpl
var scriptText string

var scriptTemplate = template.Must(template.New("script").Funcs(template.FuncMap{"quote": quote}).Parse(scriptText))

// Script is a batch script that runs a job, or several as a job array. Before
// the time limit a job saves and requeues itself, and then resumes.
func Script(o Options, jobs ...Job) (string, error) {
	if err := o.check(); err != nil {
		return "", err
	}
	directives, err := o.directives(len(jobs))
	if err != nil {
		return "", err
	}
	arguments, err := argumentsOf(jobs)
	if err != nil {
		return "", err
	}
	for _, word := range slices.Concat(slices.Concat(arguments...), o.Modules, []string{o.Program, o.MPI, o.Mpirun}) {
		if strings.ContainsFunc(word, unicode.IsControl) || !utf8.ValidString(word) {
			return "", fmt.Errorf("%q has a line break or a character that is not text; a batch script cannot hold it", word)
		}
	}
	var script strings.Builder
	err = scriptTemplate.Execute(&script, struct {
		Options
		Header   []string
		Jobs     [][]string
		GivingUp string
	}{o, directives, arguments, GivingUp})
	return script.String(), err
}

func argumentsOf(jobs []Job) (arguments [][]string, err error) {
	if len(jobs) < 1 || len(jobs) > MostJobs {
		return nil, fmt.Errorf("%d jobs do not fit a script; want 1 to %d", len(jobs), MostJobs)
	}
	taken := map[string]bool{}
	for _, job := range jobs {
		out := filepath.Clean(job.Out)
		switch {
		case job.Out == "":
			return nil, errors.New("a batch job needs --out, the trace that it saves and resumes")
		case taken[out]:
			return nil, fmt.Errorf("two jobs would write %s", job.Out)
		}
		taken[out] = true
		var words []string
		if strings.HasPrefix(job.File, "-") {
			words = []string{"./" + job.File}
		} else if job.File != "" {
			words = []string{job.File}
		}
		arguments = append(arguments, slices.Concat(words, job.Flags, []string{"--out=" + job.Out}))
	}
	return arguments, nil
}

var isPlain = regexp.MustCompile(`^[A-Za-z0-9_@%+=:,./-]+$`).MatchString

// quote makes a text one word of the shell.
func quote(text string) string {
	if isPlain(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
