package record

import (
	"bytes"
	"encoding/gob"

	"gradmesh/data"
	"gradmesh/jobs/internal/collective"
)

// Gather returns every node's record on node 0, and nil elsewhere.
func Gather(g *collective.Group, mine Node) []Node {
	if g.Rank() != 0 {
		g.Gather(encode(mine))
		return nil
	}
	nodes, gathered := []Node{mine}, g.Gather(nil)
	for id := 1; id < len(gathered); id++ {
		nodes, gathered[id] = append(nodes, decode[Node](gathered[id])), nil
	}
	return nodes
}

// Scatter gives every process its part of rank 0's Resumption, which may be nil.
func Scatter(g data.Group, whole *Resumption) *Resumption {
	return scatter(g, whole, func(rank int) Resumption {
		part := *whole
		part.Nodes, part.Histories = map[int]Node{rank: whole.Nodes[rank]}, nil
		return part
	})
}

// Objective is what decides a task's objective that a job need not spell out,
// as the trace to resume has it. Its defaults may not be today's.
type Objective struct {
	Schema            *data.Schema
	PenalizeIntercept bool
}

// ShareObjectives gives every process those of rank 0's trace, which may be nil.
func ShareObjectives(g data.Group, previous *Previous) []Objective {
	var objectives []Objective
	for i := 0; previous != nil && i < min(len(previous.Trace.Tasks), len(previous.Job.Tasks)); i++ {
		// The first release had no such key, and always penalized the intercept.
		penalize := previous.Job.Tasks[i].PenalizeIntercept
		objectives = append(objectives, Objective{previous.Trace.Tasks[i].Model.Schema, penalize == nil || *penalize})
	}
	return *scatter(g, &objectives, func(int) []Objective { return objectives })
}

func scatter[T any](g data.Group, whole *T, partOf func(rank int) T) *T {
	if g.Size() == 1 {
		return whole
	}
	parts := make([][]byte, g.Size())
	for rank := 1; whole != nil && rank < len(parts); rank++ {
		parts[rank] = encode(partOf(rank))
	}
	if part := g.Exchange(parts)[0]; len(part) > 0 {
		return new(decode[T](part))
	}
	return whole
}

// encode and decode carry the program's own values between ranks, so neither can fail.
func encode(value any) []byte {
	var buffer bytes.Buffer
	if err := gob.NewEncoder(&buffer).Encode(value); err != nil {
		panic(err)
	}
	return buffer.Bytes()
}

func decode[T any](encoded []byte) (value T) {
	if err := gob.NewDecoder(bytes.NewReader(encoded)).Decode(&value); err != nil {
		panic(err)
	}
	return value
}
