package kernels

// Envelope is for choosing a step that is never changed. For a [Loss.Bounded] loss
// it is a sum of squares over the same rows, without the penalty, that curves as
// steeply as the loss may on its way from the origin. Otherwise it is nil; see Headroom.
func (l *Linear) Envelope() *Linear {
	if l.loss.steepest == nil {
		return nil
	}
	e, s := *l, &l.shard
	e.config.Loss, e.config.Penalty, e.loss, e.z, e.samples = Squared, 0, squaredLoss, nil, nil
	e.simdLoss = simdNumber(squaredLoss)
	e.shard.scalars, e.shard.floor = scalars{labels: aligned(len(s.labels)), weights: aligned(len(s.labels))}, 0
	origin := make([]float64, l.Dim())
	for _, t := range s.tiles {
		for r, z := range l.forward(s, whole(t), origin) {
			if slot := int(t.first) + r; s.weight(slot) > 0 {
				e.shard.weights[slot] = s.weight(slot) * l.loss.steepest(z, s.labels[slot]) / 2
			}
		}
	}
	return &e
}
