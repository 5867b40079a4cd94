package driver

import "gradmesh/jobs/internal/watch"

// The words of a poll: first the watch's and the job's, then a set for each task.
const (
	pollSeconds = watch.Words + iota
	pollRounds
	jobWords
)

const (
	pollIterations = iota
	pollAtLimit
	pollOverflow
	pollQuiet
	pollLagging
	pollValue
	taskWords
)

// poll is one node's words, or the total of all nodes'.
type poll []float64

func pollSize(tasks int) int { return jobWords + tasks*taskWords }

func (p poll) raised(word int) bool { return p[word] > 0 }

func (p poll) ofTask(index int) poll { return p[pollSize(index):][:taskWords] }
