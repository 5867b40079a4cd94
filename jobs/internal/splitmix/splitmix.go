// Package splitmix turns counters into random bits, so that any node can repeat
// another's random choice.
package splitmix

// Hash adds each word in turn to a state, and mixes it by a round of SplitMix64.
func Hash(words ...uint64) (state uint64) {
	for _, word := range words {
		state += word + 0x9e3779b97f4a7c15
		state = (state ^ state>>30) * 0xbf58476d1ce4e5b9
		state = (state ^ state>>27) * 0x94d049bb133111eb
		state ^= state >> 31
	}
	return state
}
