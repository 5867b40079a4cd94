package data

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"gradmesh/kernels"
)

// secondMoments is the mean of vvᵀ over some rows, with v the features, the label and 1.
func secondMoments(rows kernels.Rows, count, stride int) *mat.SymDense {
	width := rows.Features() + 2
	moments := mat.NewSymDense(width, nil)
	for i := range count {
		v := mat.NewVecDense(width, nil)
		index, value := rows.Row(i * stride)
		for e, j := range index {
			v.SetVec(int(j), value[e])
		}
		v.SetVec(width-2, rows.Label(i*stride)/4) // About the size of a feature.
		v.SetVec(width-1, 1)
		moments.SymRankOne(moments, 1/float64(count), v)
	}
	return moments
}

func TestAStreamHasTheMomentsOfItsStandIns(t *testing.T) {
	const draws = 40_000
	request := Request{Options: Options{Data: "synthetic:fsppd:stream"}, Seed: 3, Nodes: 2}
	shards, err := LoadAll(request)
	if err != nil {
		t.Fatal(err)
	}
	for node, shard := range shards {
		fresh := Stream(request, node)
		got, want := secondMoments(fresh, draws, fresh.Len()/draws), secondMoments(shard, shard.Len(), 1)
		if !mat.EqualApprox(got, want, 0.01) || len(shard.Warnings) > 0 {
			t.Errorf("node %d (%q): the stream has\n%.3f\nand the stand-ins\n%.3f", node, shard.Warnings, mat.Formatted(got), mat.Formatted(want))
		}
	}
	if request.Data = "synthetic:fsppd"; Stream(request, 0) != nil {
		t.Error("a fixed set has a stream")
	}
}
