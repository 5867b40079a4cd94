package libsvm

import (
	"bytes"

	"gradmesh/data/internal/number"
	"gradmesh/data/internal/stream"
)

// Profile counts the kinds of line at the head of a file.
type Profile struct {
	// Sparse lines are mostly index:value; Other lines have other things.
	// A line with a label alone is neither.
	Sparse, Other int
	// Lines start with a number, a word, or no label at all.
	Numbers, Words, Unlabelled int
}

// Likely reports whether the file is in this format.
func (c Profile) Likely() bool { return c.Sparse > 0 && c.Sparse >= c.Other }

// Sniff counts the first lines of head, which ends with a line break.
func Sniff(head []byte) (c Profile) {
	const mostLines, mostTokens = 200, 8
	for start := 0; start < len(head) && c.Sparse+c.Other < mostLines; start = stream.NextLine(head, start) {
		var tokens [][]byte
		for i := skipBlanks(head, start); !endsRow(head[i]) && len(tokens) < mostTokens; {
			token := tokenAt(head, i)
			tokens, i = append(tokens, token), skipBlanks(head, i+len(token))
		}
		if len(tokens) > 0 {
			c.add(tokens)
		}
	}
	return c
}

func (c *Profile) add(tokens [][]byte) {
	switch _, kind := number.Plain.Parse(tokens[0]); {
	case looksSparse(tokens[0]):
		c.Unlabelled++
	case kind == number.Word:
		c.Words++
	case kind != number.Missing:
		c.Numbers++
	}
	entries := 0
	for _, token := range tokens {
		if looksSparse(token) {
			entries++
		}
	}
	if entries > 0 && 2*entries >= len(tokens) && (len(tokens) == 1 || looksSparse(tokens[1])) {
		c.Sparse++
	} else if len(tokens) > 1 || bytes.ContainsAny(tokens[0], ",;|") {
		c.Other++
	}
}

// looksSparse tells an entry from a time of day that other cells follow.
func looksSparse(token []byte) bool {
	return bytes.HasPrefix(token, []byte("qid:")) ||
		isEntry(token) && !bytes.ContainsAny(token, ",;|") && bytes.Count(token, []byte{':'}) == 1
}
