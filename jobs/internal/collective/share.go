package collective

import "slices"

// sharedValues is what has been derived from the last total.
type sharedValues struct {
	// byName belongs to all the nodes of a process.
	byName map[string]any
	// asked has the names that this node has used.
	asked []string
}

func (s *sharedValues) forget() { s.byName, s.asked = nil, s.asked[:0] }

// Share returns compute(), which must be the same on every node, and is
// read-only. The nodes of a simulation compute it once, so that thousands need
// not each factor and keep the same matrix.
//
// The name tells the value from the others since the last sum. Nodes may ask in
// any order, or not at all. To ask twice is a bug, and panics on every engine.
func Share[T any](g *Group, name string, compute func() T) T {
	s := &g.shared
	if slices.Contains(s.asked, name) {
		panic("collective: two values are shared as " + name)
	}
	if s.asked = append(s.asked, name); s.byName == nil {
		s.byName = g.engine.Share(func() any { return map[string]any{} }).(map[string]any)
	}
	value, known := s.byName[name]
	if !known {
		value = compute()
		s.byName[name] = value
	}
	return value.(T)
}
