package kernels

import "math"

// certainMargin is where a class's probability, e⁻¹⁰⁰, is beyond all rounding.
const certainMargin = 100

// MarginChanges is the most by which a step from x raises, and lowers, the logit
// of a row's own class against another. A margin beyond 100 counts in proportion
// less, as the loss no longer feels it. A row without weight does not count.
//
// Under the log link, the margin of a label 0 is −z. Any change of another row's output
// is a fall, as its loss is least at a finite one. Other regressions have no margins.
func (l *Linear) MarginChanges(x, step []float64) (rise, fall float64) {
	checkLength(x, l.Dim())
	checkLength(step, l.Dim())
	if l.classes == 0 && !l.loss.LogLink {
		return 0, 0
	}
	note := func(change, margin float64) {
		moved := change / max(1, margin/certainMargin)
		rise, fall = max(rise, moved), max(fall, -moved)
	}
	// A logistic model's first class keeps the logit 0.
	logit, change := make([]float64, l.classes), make([]float64, l.classes)
	var changes []float64
	for _, t := range l.shard.tiles {
		changes = append(changes[:0], l.products(&l.shard, whole(t), step)...)
		logits := l.forward(&l.shard, whole(t), x)
		for r, label := range l.shard.labels[t.first:][:t.rows] {
			switch {
			case l.shard.weight(int(t.first)+r) == 0:
			case l.classes > 0:
				copy(logit[l.classes-l.outputs:], logits[r*l.outputs:])
				copy(change[l.classes-l.outputs:], changes[r*l.outputs:])
				for k, own := 0, int(label); k < l.classes; k++ {
					note(change[own]-change[k], logit[own]-logit[k])
				}
			case label == 0:
				note(-changes[r], -logits[r])
			default:
				note(-math.Abs(changes[r]), 0)
			}
		}
	}
	return rise, fall
}
