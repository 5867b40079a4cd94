package collective

// Share returns compute(), which must be the same on every node, and is read-only.
// A real rank simply computes it. The nodes of a simulation compute it once, so
// that thousands need not each factor and keep the same matrix.
//
// Like a sum, it is a call that all nodes make, in the same order.
func Share[T any](g *Group, compute func() T) T {
	// A nil interface fails the assertion, and is T's zero.
	value, _ := g.engine.Share(func() any { return compute() }).(T)
	return value
}

// Once is Share for a change to a value that the nodes share already.
func (g *Group) Once(change func()) {
	g.engine.Share(func() any { change(); return nil })
}
