package problem

import (
	"gradmesh/data"
	"gradmesh/jobs/internal/curvature"
	"gradmesh/jobs/internal/memory"
	"gradmesh/kernels"
)

// Size is that of a problem that has data, before it is packed.
func (l *Loaded) Size() memory.Task {
	size := memory.Task{Weights: l.width() * l.Outputs(), Classes: len(l.Schema.Classes)}
	size.Wide = curvature.IsWide(size.Weights)
	// A few shards stand for the thousands of a simulation.
	const mostShards, builderPerRow = 32, 32
	stride := max(1, len(l.shards)/mostShards)
	for i := 0; i < len(l.shards); i += stride {
		shard, times := l.shards[i], memory.Size(min(stride, len(l.shards)-i))
		size.Loaded += times * loadedSize(shard)
		if size.Packed += times * memory.Size(kernels.PackedBytes(shard)); size.Wide {
			size.Packed += times * memory.Size(builderPerRow*shard.Len())
		}
	}
	if l.test != nil {
		size.Test = loadedSize(l.test)
	}
	// The rows of folds stay loaded, to be packed again.
	if l.request.Folds > 0 {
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
