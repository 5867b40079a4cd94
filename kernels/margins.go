package kernels

// certainMargin is where a class's probability, e⁻¹⁰⁰, is beyond all rounding.
const certainMargin = 100

// MarginChanges is the most by which a step from x raises, and lowers, the logit
// of a row's own class against another. A margin beyond 100 counts in proportion
// less, as the loss no longer feels it. Both are 0 in a regression.
func (l *Linear) MarginChanges(x, step []float64) (rise, fall float64) {
	checkLength(x, l.Dim())
	checkLength(step, l.Dim())
	if l.classes == 0 {
		return 0, 0
	}
	// A logistic model's first class keeps the logit 0.
	logit, change := make([]float64, l.classes), make([]float64, l.classes)
	var changes []float64
	for _, t := range l.shard.tiles {
		changes = append(changes[:0], l.forward(&l.shard, whole(t), step)...)
		logits := l.forward(&l.shard, whole(t), x)
		for r, label := range l.shard.labels[t.first:][:t.rows] {
			copy(logit[l.classes-l.outputs:], logits[r*l.outputs:])
			copy(change[l.classes-l.outputs:], changes[r*l.outputs:])
			own := int(label)
			for k := range l.classes {
				moved := (change[own] - change[k]) / max(1, (logit[own]-logit[k])/certainMargin)
				rise, fall = max(rise, moved), max(fall, -moved)
			}
		}
	}
	return rise, fall
}
