package record

import (
	"strings"

	"gonum.org/v1/gonum/floats"
)

// withSharesKept updates a state of the first release's appg, which set aside the
// shares of y that it owed to busy links. They now stay in the second half of the buffer.
func withSharesKept(state State, tasks int) State {
	for task := range tasks {
		vectors := state.Get(Method, task)
		for name, owed := range vectors {
			if buffer := vectors["buffer"]; strings.HasPrefix(name, "owed_") && len(buffer) == 2*len(owed) {
				floats.Add(buffer[len(owed):], owed)
			}
		}
	}
	return state
}
