package data

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

const rankMark = "{rank}"

// ownFiles reports whether each rank has a file of its own.
func (o Options) ownFiles() bool { return strings.Contains(o.Data, rankMark) }

func pathOf(pattern string, rank int) string {
	return strings.ReplaceAll(pattern, rankMark, strconv.Itoa(rank))
}

// Path is the file that a rank reads.
func (o Options) Path(rank int) string { return pathOf(o.Data, rank) }

// Files is 1, or with {rank} in the data's name, the number of ranks that have a file.
func (o Options) Files() int {
	n := 1
	for ; o.ownFiles(); n++ {
		if _, err := os.Stat(pathOf(o.Data, n)); err != nil {
			break
		}
	}
	return n
}

// unreadFiles lists, by rising number, the files that fit a name with {rank}
// in it, and that none of so many ranks reads.
func unreadFiles(pattern string, ranks int) (paths []string) {
	clean := filepath.Clean(pattern)
	literal := strings.NewReplacer(`\`, `\\`, "*", `\*`, "?", `\?`, "[", `\[`).Replace(clean)
	matches, _ := filepath.Glob(strings.ReplaceAll(literal, rankMark, "[0-9]*")) // escaped, so well formed
	before, _, _ := strings.Cut(clean, rankMark)
	marks := strings.Count(clean, rankMark)
	for _, match := range matches {
		length := (len(match)-len(clean))/marks + len(rankMark)
		digits := match[len(before):][:length]
		if !isDigits(digits) || strings.ReplaceAll(clean, rankMark, digits) != match {
			continue
		}
		if rank, err := strconv.Atoi(digits); err != nil || rank >= ranks || strconv.Itoa(rank) != digits {
			paths = append(paths, strings.ReplaceAll(pattern, rankMark, digits))
		}
	}
	slices.SortFunc(paths, func(a, b string) int { return cmp.Or(len(a)-len(b), strings.Compare(a, b)) })
	return paths
}

// unreadWarnings has a warning if such files exist.
func unreadWarnings(pattern string, ranks int) []string {
	const most = 5
	paths, read := unreadFiles(pattern, ranks), "is only 0"
	if ranks > 1 {
		read = fmt.Sprintf("runs from 0 to %d", ranks-1)
	}
	files := strings.Join(paths[:min(len(paths), most)], ", ")
	switch {
	case len(paths) == 0:
		return nil
	case len(paths) == 1:
		return []string{fmt.Sprintf("%s exists but is not read, since %s %s", files, rankMark, read)}
	case len(paths) > most:
		files += fmt.Sprintf(" and %d more", len(paths)-most)
	}
	return []string{fmt.Sprintf("%s exist but are not read, since %s %s", files, rankMark, read)}
}
