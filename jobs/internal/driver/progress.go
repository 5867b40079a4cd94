package driver

import (
	"fmt"

	"gradmesh/jobs/internal/joblog"
	"gradmesh/jobs/internal/spec"
)

func showProgress(log *joblog.Logger, tasks []*task, limits spec.Limits, total poll, nodes int) {
	log.Progress(func() string {
		mean := func(sum float64) float64 { return sum / float64(nodes) }
		line := fmt.Sprintf("%.1f s  iteration %.0f", mean(total[pollSeconds]), mean(total[pollRounds]))
		if len(tasks) == 1 {
			seconds, used := mean(total[pollSeconds]), mean(total[pollRounds])/float64(limits.Iterations)
			if limits.Time > 0 {
				used = max(used, seconds/limits.Time.Seconds())
			}
			line += "  " + tasks[0].forecast.describe(seconds, used, tasks[0].spec.Goal != spec.Goal{})
		}
		for i, t := range tasks {
			switch {
			case !t.hasShare():
			case len(tasks) > 1:
				line += fmt.Sprintf("  %q %.6g", t.spec.Name, t.objective(t.latest.Value))
			case t.isChecked():
				line += fmt.Sprintf("  objective %.9g  relative gradient %.1e", t.objective(t.latest.Value), t.solver.goal.Stationarity(t.latest)/t.solver.goal.FirstNorm())
			default:
				line += fmt.Sprintf("  mean of the nodes' own losses %.6g", t.objective(mean(total.ofTask(i)[pollValue])))
			}
		}
		return line
	})
}
