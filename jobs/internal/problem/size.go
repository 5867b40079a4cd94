package problem

import (
	"gradmesh/data"
	"gradmesh/jobs/internal/memory"
	"gradmesh/jobs/internal/tune"
	"gradmesh/kernels"
)

// Size is that of a problem that has data, between Load and Pack.
func (p *Problem) Size() memory.Task {
	size := memory.Task{Weights: p.width(), Classes: len(p.Schema.Classes)}
	if p.Family.OutputPerClass() {
		size.Weights *= size.Classes
	}
	size.Wide = !tune.Factors(size.Weights)
	// A few shards stand for the thousands of a simulation.
	const mostShards, builderPerRow = 32, 32
	stride := max(1, len(p.shards)/mostShards)
	for i := 0; i < len(p.shards); i += stride {
		shard, times := p.shards[i], memory.Size(min(stride, len(p.shards)-i))
		size.Loaded += times * loadedSize(shard)
		if size.Packed += times * memory.Size(kernels.PackedBytes(shard)); size.Wide {
			size.Packed += times * memory.Size(builderPerRow*shard.Len())
		}
	}
	if p.Test != nil {
		size.Test = loadedSize(p.Test)
	}
	// The rows of folds stay loaded, to be packed again.
	if p.request.Folds > 0 {
		size.Test, size.Loaded = size.Test+size.Loaded, 0
	}
	return size
}

// loadedSize goes by a sample.
func loadedSize(shard *data.Shard) memory.Size {
	const sample, perEntry, perRow = 4096, 12, 20
	bytes, stride := 0, max(1, shard.Len()/sample)
	for i := 0; i < shard.Len(); i += stride {
		index, _ := shard.Row(i)
		bytes += stride * (perRow + perEntry*len(index))
	}
	return memory.Size(bytes)
}
