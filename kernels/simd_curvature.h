// Weighted second moments of a chunk of rows. The twins in moments.go say
// what each function computes.

// With one term, this many columns share a pass over the others.
#define COLUMNS_AT_ONCE 24

INLINE void multiply(const double *a, const double *b, long n, double *out) {
	for (long r = 0; r < n; r += LANES) store(out + r, load(a + r) * load(b + r));
}

static TARGET void class_pairs(const double *p, long classes, const double *weight, long stride, double *out) {
	for (long r = 0; r < stride; r += LANES) {
		double *to = out + r;
		for (long k = 0; k < classes; k++) {
			vec first = load(weight + r) * load(p + k * stride + r);
			for (long m = k + 1; m < classes; m++, to += stride) store(to, first * load(p + m * stride + r));
		}
	}
}

static TARGET void moments(const gm_chunk *c, const double *dense, const double *curvature, double *out, double *scratch) {
	long n = c->stride, terms = c->terms, columns = c->columns;
	long group = terms > 1 ? 1 : columns > 4 * COLUMNS_AT_ONCE ? COLUMNS_AT_ONCE : DEPTH;
	stream idle = {(const char *)scratch};
	for (long i = 0; i < columns; i += group) {
		long count = smaller(group, columns - i);
		for (long g = 0; g < count; g++)
			for (long q = 0; q < terms; q++) multiply(dense + (i + g) * n, curvature + q * n, n, scratch + (g + q) * n);
		target to = {out + (i * columns + i) * terms, terms, terms > 1 ? 1 : columns, 0};
		dots((matrix){dense + i * n, n, columns - i}, (matrix){scratch, n, count * terms}, to, &idle);
	}
}

static TARGET void own_moments(const gm_chunk *c, const gm_entries *own, const double *dense, const double *curvature,
                               double *out, double *crossed, double *scratch) {
	long terms = c->terms;
	double *weights = scratch, *line = scratch + padded(terms);
	for (long r = 0; r < c->rows; r++) {
		sparse_row row = row_of(own, r);
		for (long q = 0; q < terms; q++) weights[q] = curvature[q * c->stride + r];
		for (long d = 0; d < c->columns; d++)
			for (long q = 0; q < terms; q++) line[d * terms + q] = dense[d * c->stride + r] * weights[q];
		for (long e = 0; e < row.count; e++) {
			long i = row.index[e];
			double *upper = out + (i * c->width - i * (i + 1) / 2) * terms;
			sparse_row rest = {row.index + e, row.value + e, row.count - e};
			if (terms == 1) sparse_add(rest, row.value[e] * weights[0], upper);
			else scatter(rest, row.value[e], weights, terms, upper);
		}
		if (c->columns * terms == 1) sparse_add(row, line[0], crossed);
		else scatter(row, 1, line, c->columns * terms, crossed);
	}
}
