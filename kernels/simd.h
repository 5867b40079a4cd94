// The interface between Go and the SIMD kernels. The kernels are written once,
// in simd_*.h, and compiled for each vector width by *_amd64.c and *_arm64.c.
#ifndef GRADMESH_SIMD_H
#define GRADMESH_SIMD_H

#include <stdint.h>

// Tiles are padded to whole blocks of rows, whatever the vector width.
enum { GM_BLOCK = 8 };

// The first of loss_names. Logistic is this loss with one output.
enum { GM_SOFTMAX };

enum {
	GM_GRADIENT,      // out is the gradient; the result is the value
	GM_CORRECT,       // the result counts the rows classified correctly
	GM_PROBABILITIES, // out is classes × rows, for one tile
};

// These two mirror tile and entries in shard.go.
typedef struct {
	int32_t first, rows, pattern;
} gm_tile;

typedef struct {
	const long *start;
	const int32_t *index;
	const double *value;
	long valued;
} gm_entries;

// gm_plan holds no pointers, so that Go may pass its address.
typedef struct {
	long task, loss, outputs, dim, penalized;
	long columns, pitch, by_rows;
	long shared_valued, has_own, own_valued;
	long first_tile, tile_step, tiles;
	double weight, penalty, delta;
} gm_plan;

typedef struct {
	const int32_t *columns;
	const double *dense, *labels;
	const double *weights, *offsets; // either may be null
	const gm_tile *tiles;
	gm_entries shared, own;
} gm_shard;

// gm_chunk is the shape of the rows that one curvature call adds up.
typedef struct {
	long rows, stride, columns, terms, width;
} gm_chunk;

typedef struct {
	const char *const *loss_names; // ends with a null
	double (*pass)(const gm_plan *, const gm_shard *, const double *x, double *out, double *scratch);
	void (*class_pairs)(const double *p, long classes, const double *weight, long stride, double *out);
	void (*moments)(const gm_chunk *, const double *dense, const double *curvature, double *out, double *scratch);
	void (*own_moments)(const gm_chunk *, const gm_entries *, const double *dense, const double *curvature, double *out,
	                    double *crossed, double *scratch);
} gm_kernels;

extern const gm_kernels gm_avx512, gm_avx2, gm_neon;

#endif
