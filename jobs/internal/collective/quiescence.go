package collective

import "slices"

// Endpoint is a node's side of its links.
type Endpoint interface {
	// Traffic counts the messages that the node has sent and taken.
	Traffic() (sent, taken int64)
	// Serve takes and answers what has arrived. If asked to linger, it then idles
	// briefly, or until more arrives.
	Serve(linger bool)
}

// Quiesce returns when no message is in flight, and no node will take another
// before it has left here. It is Mattern's method of four counters.
func (g *Group) Quiesce(e Endpoint) {
	count := func(words []float64) {
		sent, taken := e.Traffic()
		words[0], words[1] = float64(sent), float64(taken)
	}
	for {
		e.Serve(false)
		g.Start(2, count)
		total := g.Test()
		for ; total == nil; total = g.Test() {
			e.Serve(true)
		}
		// Nodes count at different times, so only two equal counts are proof.
		if sent := total[0]; total[1] == sent && slices.Equal(g.Sum(2, count), []float64{sent, sent}) {
			return
		}
	}
}
