// Package joblog writes a job's messages and its progress line.
package joblog

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// Logger is one process's. Only the speaker, rank 0, writes anything but alerts.
type Logger struct {
	out            io.Writer
	speaker, quiet bool
	// columns is the terminal's width, or 0 for a log.
	columns int
	// unfinished is the width of a progress line that is still on the terminal.
	unfinished   int
	began        time.Time
	nextProgress time.Duration
	warnings     []string
	// outer and stage are those of Within.
	outer *Logger
	stage func() string
}

// New takes a nil writer for none. A quiet Logger writes only warnings.
func New(out io.Writer, speaker, quiet bool) *Logger {
	l := &Logger{out: out, speaker: speaker, quiet: quiet, began: time.Now(), nextProgress: time.Second}
	if out == nil {
		l.out = io.Discard
	}
	if file, ok := out.(*os.File); ok {
		if l.columns = terminalColumns(file); l.columns > 0 {
			l.nextProgress = 0
		}
	}
	return l
}

// Within is the Logger of a part of the job. It writes nothing but progress, after the stage that the job is at.
func (l *Logger) Within(stage func() string) *Logger {
	return &Logger{out: io.Discard, outer: l, stage: stage}
}

// terminalColumns is 0 unless what is written to the file ends on a terminal.
func terminalColumns(file *os.File) int {
	// mpirun gives its ranks a pipe, and copies that to its own standard error.
	if file == os.Stderr && os.Getenv("OMPI_COMM_WORLD_SIZE") != "" {
		launchers := fmt.Sprintf("/proc/%d/fd/2", os.Getppid())
		if target, _ := os.Readlink(launchers); !strings.HasPrefix(target, "/dev/pts/") && !strings.HasPrefix(target, "/dev/tty") {
			return 0
		}
		var err error
		if file, err = os.OpenFile(launchers, os.O_WRONLY|unix.O_NOCTTY, 0); err != nil {
			return 0
		}
		defer func() { _ = file.Close() }()
	}
	size, err := unix.IoctlGetWinsize(int(file.Fd()), unix.TIOCGWINSZ)
	if err != nil || os.Getenv("TERM") == "dumb" {
		return 0
	}
	return int(size.Col)
}

func (l *Logger) write(text string) {
	_, _ = io.WriteString(l.out, text) // A job does not fail for its log.
}

// EndProgress wipes the progress line.
func (l *Logger) EndProgress() {
	if l.unfinished > 0 {
		l.write("\r" + strings.Repeat(" ", l.unfinished) + "\r")
		l.unfinished = 0
	}
}

// Note says what the job is doing.
func (l *Logger) Note(format string, args ...any) {
	if l.speaker && !l.quiet {
		l.EndProgress()
		l.write(fmt.Sprintf(format+"\n", args...))
	}
}

// Warn is for what every rank knows. Warnings keeps it.
func (l *Logger) Warn(format string, args ...any) {
	if l.warnings = append(l.warnings, fmt.Sprintf(format, args...)); l.speaker {
		l.Alert(format, args...)
	}
}

// Warnings lists all that Warn was given.
func (l *Logger) Warnings() []string { return slices.Clip(l.warnings) }

// Alert is for what only this rank knows.
func (l *Logger) Alert(format string, args ...any) {
	l.EndProgress()
	l.write(fmt.Sprintf("warning: "+format+"\n", args...))
}

// Progress shows a line if one is due: often on a terminal, ever more rarely in a log.
func (l *Logger) Progress(line func() string) {
	if l.outer != nil {
		l.outer.Progress(func() string { return l.stage() + ": " + line() })
		return
	}
	now := time.Since(l.began)
	if !l.speaker || l.quiet || now < l.nextProgress {
		return
	}
	if l.columns == 0 {
		l.nextProgress = now + min(now, time.Minute)
		l.Note("%s", line())
		return
	}
	l.nextProgress = now + 100*time.Millisecond
	text := []rune(line())
	text = text[:min(len(text), l.columns-1)]
	l.write(fmt.Sprintf("\r%-*s", l.unfinished, string(text)))
	l.unfinished = max(l.unfinished, len(text))
}
