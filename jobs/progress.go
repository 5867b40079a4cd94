package jobs

import (
	"fmt"
	"strings"

	"gradmesh/data/plural"
)

// note logs once for all the nodes of a process.
func (n *node) note(format string, args ...any) {
	if n.id == 0 {
		n.job.note(format, args...)
	}
}

// resolvedSpec is the job with every default that was chosen.
func (n *node) resolvedSpec() Spec {
	spec := n.Spec
	if n.patient {
		spec.MaxIters = 0
	}
	spec.Tasks = append([]Task(nil), spec.Tasks...)
	for i, t := range spec.AllTasks() {
		p := t.Options.P
		*t = n.tasks[i].Task
		if len(n.tasks) > 1 {
			t.Options.P = p // The share stands for it.
		}
	}
	return spec
}

func (n *node) announce() {
	if n.id != 0 {
		return
	}
	for section := range strings.SplitSeq(strings.TrimSpace(n.resolvedSpec().TOML()), "\n\n[[task]]\n") {
		n.note("job: %s", strings.ReplaceAll(strings.ReplaceAll(section, " = ", "="), "\n", " "))
	}
	n.note("running: %s, %s kernel, %s time", plural.Count(n.engine.Size(), "node"), n.kernel(), n.header.Timing)
}

func (n *node) showProgress(total poll) {
	if n.id != 0 {
		return
	}
	n.progress(func() string {
		nodes := float64(n.engine.Size())
		line := fmt.Sprintf("%.1f s  iteration %.0f", total[pollSeconds]/nodes, total[pollRounds]/nodes)
		for i, t := range n.tasks {
			switch {
			case !t.hasShare():
			case len(n.tasks) > 1:
				line += fmt.Sprintf("  %q %.6g", t.Name, t.latest.Value)
			case t.isChecked():
				line += fmt.Sprintf("  objective %.9g  relative gradient %.1e", t.latest.Value, t.stationarity(t.latest)/t.firstNorm)
			default:
				line += fmt.Sprintf("  mean of the nodes' own losses %.6g", total.ofTask(i)[pollValue]/nodes)
			}
		}
		return line
	})
}
