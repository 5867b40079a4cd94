package inspect

import (
	"fmt"
	"math"

	"gradmesh/data/trace"
)

// Path is the outline of a path of penalties.
type Path struct {
	Over  string `json:"over"`
	Folds int    `json:"folds"`
	// Fits counts those that have ended, of the folds and to all rows.
	Fits int `json:"fits"`
	// Chosen is a place in Penalties, or -1 while the job is unfinished.
	Chosen    int       `json:"chosen"`
	Penalties []Penalty `json:"penalties"`
}

// Penalty is what is known at one penalty of a path. The rest is null.
type Penalty struct {
	Penalty         float64 `json:"penalty"`
	HeldOutLoss     Number  `json:"held_out_loss"`
	StandardError   Number  `json:"standard_error"`
	HeldOutAccuracy Number  `json:"held_out_accuracy"`
	// Objective, NonZeros and Status are those of the fit to all rows.
	Objective Number `json:"objective"`
	NonZeros  *int64 `json:"non_zeros"`
	Status    string `json:"status,omitempty"`
}

func outlineOfPath(p *trace.Path) *Path {
	if p == nil {
		return nil
	}
	outline := &Path{Over: p.Over, Folds: p.Folds, Fits: len(p.Status), Chosen: p.Chosen}
	for i, penalty := range p.Penalties {
		loss, standardError := p.Loss(i)
		accuracy, _ := p.Accuracy(i)
		at := Penalty{
			Penalty: penalty, HeldOutLoss: Number(loss), StandardError: Number(standardError),
			HeldOutAccuracy: Number(accuracy), Objective: Number(math.NaN()),
		}
		if i < len(p.Objective) {
			at.Objective, at.NonZeros, at.Status = Number(p.Objective[i]), &p.NonZeros[i], p.Status[len(p.HeldOutLoss)+i]
		}
		outline.Penalties = append(outline.Penalties, at)
	}
	return outline
}

func (o *Path) describe(p *page) {
	count := len(o.Penalties)
	p.line()
	p.line("path", fmt.Sprintf("--%s from %.6g to %.6g, with %d folds", o.Over, o.Penalties[0].Penalty, o.Penalties[count-1].Penalty, o.Folds))
	if o.Chosen < 0 {
		p.line("chosen", fmt.Sprintf("none yet, after %d of %d fits", o.Fits, (o.Folds+1)*count))
	} else {
		p.line("chosen", fmt.Sprintf("--%s %.6g, number %d of %d", o.Over, o.Penalties[o.Chosen].Penalty, o.Chosen+1, count))
	}
	// A long path is thinned, as both its ends and its chosen penalty matter.
	const mostRows = 25
	stride := (count + mostRows - 1) / mostRows
	p.line()
	p.line(o.Over, "held-out loss", "standard error", "accuracy", "non-zeros", "status")
	for i, at := range o.Penalties {
		if i%stride != 0 && i != o.Chosen && i != count-1 {
			continue
		}
		cells := []any{fmt.Sprintf("%.6g", at.Penalty), at.HeldOutLoss.digits(6), at.StandardError.digits(2), at.HeldOutAccuracy.digits(4), "-", "-"}
		if at.NonZeros != nil {
			cells[4], cells[5] = *at.NonZeros, at.Status
		}
		if i == o.Chosen {
			cells[5] = fmt.Sprint(cells[5], " (chosen)")
		}
		p.line(cells...)
	}
	if stride > 1 {
		p.line(fmt.Sprintf("of %d in all, which --json lists", count))
	}
}

func (n Number) digits(count int) string {
	if math.IsNaN(float64(n)) {
		return "-"
	}
	return fmt.Sprintf("%.*g", count, n)
}
