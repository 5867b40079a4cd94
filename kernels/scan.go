package kernels

// EachRow visits the rows in an order of the Linear's own, which never changes.
// It gives a handle for [Linear.AppendRow], and the row's curvature. For a
// classifier that is the Weight times the row's own, and each class's largest
// probability at any of the points. For a regression it is that product times the
// loss's largest second derivative at any of them, or its bound as in
// [Linear.Kronecker]. With no points it visits the handles and the weights alone.
func (l *Linear) EachRow(points [][]float64, visit func(handle int, weight float64, probability []float64)) {
	l.EachDampedRow(points, 1, visit)
}

// EachDampedRow is EachRow with a regression's curvature as in [Linear.DampedHessian].
func (l *Linear) EachDampedRow(points [][]float64, share float64, visit func(handle int, weight float64, probability []float64)) {
	if len(points) == 0 {
		for _, t := range l.shard.tiles {
			for r := range t.rows {
				visit(int(t.first+r), l.weightOf(int(t.first+r)), nil)
			}
		}
		return
	}
	for _, x := range points {
		checkLength(x, l.Dim())
	}
	w := borrow()
	defer w.release()
	line := make([]float64, l.classes)
	for number, t := range l.shard.tiles {
		if l.classes == 0 {
			for r, curvature := range l.largestCurvatures(t, points, l.dampedCurvature(share), w) {
				visit(int(t.first)+r, l.weightOf(int(t.first)+r)*curvature, nil)
			}
			continue
		}
		probability := w.sums.zeros(l.classes * padded(int(t.rows)))
		for _, x := range points {
			for i, p := range l.probabilities(&l.shard, number, x, w) {
				if !(p < probability[i]) {
					probability[i] = p
				}
			}
		}
		for r := range int(t.rows) {
			copyEvery(line, probability[r:], padded(int(t.rows)))
			visit(int(t.first)+r, l.weightOf(int(t.first)+r), line)
		}
	}
}

func (l *Linear) weightOf(slot int) float64 { return l.config.Weight * l.shard.weight(slot) }

func (l *Linear) largestCurvatures(t tile, points [][]float64, curvature curvatureFunc, w *workspace) []float64 {
	s, largest := &l.shard, w.sums.zeros(int(t.rows))
	for _, x := range points {
		for r, z := range l.forward(s, whole(t), x) {
			if slot := int(t.first) + r; s.weight(slot) > 0 {
				largest[r] = max(largest[r], curvature(z, s.labels[slot]))
			}
		}
	}
	return largest
}

// Label is that of the row with a handle from [Linear.EachRow].
func (l *Linear) Label(handle int) float64 { return l.shard.labels[handle] }

// AppendRow appends the entries of the row with a handle from [Linear.EachRow].
// They include the intercept, may include zeros, and have no order.
func (l *Linear) AppendRow(index []int32, value []float64, handle int) ([]int32, []float64) {
	s := &l.shard
	t := s.tileAt(handle)
	dense, _, step := s.denseFrom(t, handle)
	if index = append(index, s.columns...); step == 1 {
		value = append(value, dense[:len(s.columns)]...)
	} else {
		for j := range s.columns {
			value = append(value, dense[j*step])
		}
	}
	if s.hasOwn() {
		ownIndex, ownValue := s.own.row(handle)
		index, value = append(index, ownIndex...), append(value, ownValue...)
	}
	sharedIndex, sharedValue := s.shared.row(int(t.pattern))
	return append(index, sharedIndex...), append(value, sharedValue...)
}
