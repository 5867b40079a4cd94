//go:build amd64 || arm64

package kernels

/*
#cgo CFLAGS: -O2
#cgo LDFLAGS: -lm
#cgo noescape run_pass
#cgo nocallback run_pass
#cgo noescape run_moments
#cgo nocallback run_moments
#cgo noescape run_own_moments
#cgo nocallback run_own_moments
#include "simd.h"

#ifdef __aarch64__
static const gm_kernels *pick(_Bool wide) { return &gm_neon; }
#else
static const gm_kernels *pick(_Bool wide) { return wide ? &gm_avx512 : &gm_avx2; }
#endif

static const char *loss_name(long number) { return pick(0)->loss_names[number]; }

// Go may not pass a struct of its pointers, so these wrappers build them.

static double run_pass(_Bool wide, gm_plan *plan, int32_t *columns, double *dense, double *labels,
		double *weights, double *offsets, gm_tile *tiles,
		long *shared_start, int32_t *shared_index, double *shared_value,
		long *own_start, int32_t *own_index, double *own_value, double *x, double *out, double *scratch) {
	gm_shard shard = {columns, dense, labels, weights, offsets, tiles,
		{shared_start, shared_index, shared_value, plan->shared_valued},
		{own_start, own_index, own_value, plan->own_valued}};
	return pick(wide)->pass(plan, &shard, x, out, scratch);
}

static void run_class_pairs(_Bool wide, double *p, long classes, double *weight, long stride, double *out) {
	pick(wide)->class_pairs(p, classes, weight, stride, out);
}

static void run_moments(_Bool wide, gm_chunk *chunk, double *dense, double *curvature, double *out, double *scratch) {
	pick(wide)->moments(chunk, dense, curvature, out, scratch);
}

static void run_own_moments(_Bool wide, gm_chunk *chunk, long *start, int32_t *index, double *value, long valued,
		double *dense, double *curvature, double *out, double *crossed, double *scratch) {
	gm_entries own = {start, index, value, valued};
	pick(wide)->own_moments(chunk, &own, dense, curvature, out, crossed, scratch);
}
*/
import "C"

import "unsafe"

// simdLosses names the losses that the SIMD kernels have, by their numbers there.
func simdLosses() (names []string) {
	for name := C.loss_name(0); name != nil; name = C.loss_name(C.long(len(names))) {
		names = append(names, C.GoString(name))
	}
	return names
}

func doubles(s []float64) *C.double { return (*C.double)(unsafe.SliceData(s)) }
func int32s(s []int32) *C.int32_t   { return (*C.int32_t)(unsafe.SliceData(s)) }
func longs(s []int) *C.long         { return (*C.long)(unsafe.Pointer(unsafe.SliceData(s))) }

// passScratch bounds the numbers that lay_out in simd_pass.h hands out.
func passScratch(s *shard, outputs int) int {
	sums := block
	if s.byRows {
		sums = 1
	}
	return outputs*padded(len(s.columns))*(1+sums) + padded(outputs) + (outputs+1)*s.tileRows
}

// simdPass runs a task on the tiles of s that the sweep names.
func (l *Linear) simdPass(t task, s *shard, over sweep, x, out []float64, w *workspace) float64 {
	plan := C.gm_plan{
		task: C.long(t), loss: C.long(l.simdLoss), outputs: C.long(l.outputs), dim: C.long(l.Dim()), penalized: C.long(l.penalized()),
		columns: C.long(len(s.columns)), pitch: C.long(s.pitch),
		shared_valued: C.long(s.shared.valued), own_valued: C.long(s.own.valued),
		first_tile: C.long(over.first), tile_step: C.long(over.step), tiles: C.long(len(s.tiles)),
		weight: C.double(over.weight), penalty: C.double(over.penalty), delta: C.double(l.config.Delta),
	}
	if s.byRows {
		plan.by_rows = 1
	}
	if s.hasOwn() {
		plan.has_own = 1
	}
	return float64(C.run_pass(l.path == avx512, &plan, int32s(s.columns), doubles(s.dense), doubles(s.labels),
		doubles(s.weights), doubles(s.offsets), (*C.gm_tile)(unsafe.Pointer(unsafe.SliceData(s.tiles))),
		longs(s.shared.start), int32s(s.shared.index), doubles(s.shared.value),
		longs(s.own.start), int32s(s.own.index), doubles(s.own.value),
		doubles(x), doubles(out), doubles(w.scratch.take(passScratch(s, l.outputs)))))
}

func (c chunk) shape() C.gm_chunk {
	return C.gm_chunk{
		rows: C.long(c.rows), stride: C.long(c.stride), columns: C.long(c.columns),
		terms: C.long(c.terms), width: C.long(c.width),
	}
}

func simdClassPairs(p path, probability, weight, out []float64) {
	C.run_class_pairs(p == avx512, doubles(probability), C.long(len(probability)/len(weight)),
		doubles(weight), C.long(len(weight)), doubles(out))
}

func simdMoments(p path, c chunk, out []float64, w *workspace) {
	shape := c.shape()
	scratch := w.scratch.take(max(c.terms, c.columns) * c.stride)
	C.run_moments(p == avx512, &shape, doubles(c.dense), doubles(c.curvature), doubles(out), doubles(scratch))
}

func simdOwnMoments(p path, c chunk, own *entries, out, crossed []float64, w *workspace) {
	shape := c.shape()
	scratch := w.scratch.take(padded(c.terms) + padded(c.columns*c.terms))
	C.run_own_moments(p == avx512, &shape, longs(own.start), int32s(own.index), doubles(own.value), C.long(own.valued),
		doubles(c.dense), doubles(c.curvature), doubles(out), doubles(crossed), doubles(scratch))
}
