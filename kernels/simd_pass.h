// One pass over a shard. Each tile is read from memory once, and goes through
// outputs, loss and gradient while it is in the cache.

// Closing the tally this often keeps the rounding error of long sums small.
// With fewer lanes, each adds up more rows.
#define TILES_PER_TALLY (LANES > 2 ? 64 : 16)

typedef struct {
	gm_plan plan;
	gm_shard shard;
	const double *x;
	long free;       // outputs that are computed: all but class 0 of a softmax
	long pitch;      // of weights
	double *weights; // free × pitch: x on the dense columns, less that of class 0
	double *sums;    // their gradient; a vector for each when tiles are stored by columns
	double *line;    // one number for each output
	double *z;
} state;

// lay_out must agree with passScratch in simd.go.
INLINE state lay_out(const gm_plan *plan, const gm_shard *shard, const double *x, double *scratch) {
	state s = {*plan, *shard, x, plan->outputs > 1 ? plan->outputs - 1 : 1, padded(plan->columns), scratch};
	s.sums = s.weights + s.free * s.pitch;
	s.line = s.sums + s.free * s.pitch * (plan->by_rows ? 1 : LANES);
	s.z = s.line + padded(plan->outputs);
	return s;
}

INLINE void load_weights(const state *s) {
	long outputs = s->plan.outputs;
	for (long k = 0; k < s->free; k++) {
		double *to = s->weights + k * s->pitch;
		if (s->pitch) memset(to + s->pitch - GM_BLOCK, 0, GM_BLOCK * sizeof *to);
		for (long j = 0; j < s->plan.columns; j++) {
			const double *w = s->x + s->shard.columns[j] * outputs;
			to[j] = outputs > 1 ? w[k + 1] - w[0] : w[0];
		}
	}
}

// add_sums adds the dense columns' gradient. A row's slopes add up to zero,
// which gives that of class 0.
INLINE void add_sums(const state *s, double *grad) {
	long outputs = s->plan.outputs;
	for (long j = 0; j < s->plan.columns; j++) {
		double *to = grad + s->shard.columns[j] * outputs, all = 0;
		for (long k = 0; k < s->free; k++) {
			long at = k * s->pitch + j;
			double sum = s->plan.by_rows ? s->sums[at] : total(load(s->sums + at * LANES));
			to[k + (outputs > 1)] += sum;
			all += sum;
		}
		if (outputs > 1) to[0] -= all;
	}
}

// penalize sets grad to the penalty's gradient and returns its value.
INLINE double penalize(double penalty, const double *x, long n, double *grad) {
	vec sum = splat(0);
	long i = 0;
	for (; i + LANES <= n; i += LANES) {
		vec v = load(x + i), slope = penalty * v;
		store(grad + i, slope);
		sum += slope * v;
	}
	double rest = 0;
	for (; i < n; i++) rest += (grad[i] = penalty * x[i]) * x[i];
	return (total(sum) + rest) / 2;
}

// sparse_outputs returns the free outputs of one sparse row.
INLINE const double *sparse_outputs(const state *s, sparse_row row) {
	if (s->plan.outputs == 1) {
		s->line[0] = sparse_dot(row, s->x);
		return s->line;
	}
	gather(row, s->x, s->plan.outputs, s->line);
	for (long k = 1; k <= s->free; k++) s->line[k] -= s->line[0];
	return s->line + 1;
}

INLINE sparse_row own_row(const state *s, gm_tile tile, long r) {
	return r + 1 < tile.rows ? row_before(&s->shard.own, tile.first + r) : row_of(&s->shard.own, tile.first + r);
}

INLINE void forward(const state *s, gm_tile tile, sheet out, stream *next) {
	const double *dense = s->shard.dense + tile.first * s->plan.pitch;
	const double *start = sparse_outputs(s, row_of(&s->shard.shared, tile.pattern));
	double *z = out.z + out.stride;
	matrix weights = {s->weights, s->pitch, s->free};
	if (s->plan.by_rows) {
		for (long k = 0; k < s->free; k++)
			for (long r = 0; r < out.stride; r += LANES) store(z + k * out.stride + r, splat(start[k]));
		dots((matrix){dense, s->pitch, tile.rows}, weights, (target){z, 1, out.stride, 0}, next);
	} else {
		combine((matrix){dense, out.stride, s->plan.columns}, weights, start, z, next);
	}
	if (s->shard.offsets)
		for (long r = 0; r < out.stride; r += LANES) store(z + r, load(z + r) + load(s->shard.offsets + tile.first + r));
	if (!s->plan.has_own) return;
	if (s->plan.outputs == 1) {
		for (long r = 0; r < tile.rows; r++) z[r] += sparse_dot(row_of(&s->shard.own, tile.first + r), s->x);
		return;
	}
	for (long r = 0; r < tile.rows; r++) {
		const double *more = sparse_outputs(s, own_row(s, tile, r));
		for (long k = 0; k < s->free; k++) z[k * out.stride + r] += more[k];
	}
}

INLINE void backward(const state *s, gm_tile tile, sheet in, double *grad, stream *next) {
	const double *dense = s->shard.dense + tile.first * s->plan.pitch;
	matrix slopes = {in.z + in.stride, in.stride, s->free};
	if (s->plan.by_rows) combine((matrix){dense, s->pitch, tile.rows}, slopes, 0, s->sums, next);
	else dots((matrix){dense, in.stride, s->plan.columns}, slopes, (target){s->sums, LANES, s->pitch * LANES, 1}, next);

	long outputs = s->plan.outputs;
	const double *z = outputs > 1 ? in.z : slopes.at;
	sparse_row shared = row_of(&s->shard.shared, tile.pattern);
	for (long k = 0; k < outputs && shared.count; k++) {
		vec lanes = splat(0);
		for (long r = 0; r < in.stride; r += LANES) lanes += load(z + k * in.stride + r);
		double sum = total(lanes);
		for (long e = 0; e < shared.count; e++) grad[shared.index[e] * outputs + k] += sum * shared.value[e];
	}
	for (long r = 0; r < tile.rows && s->plan.has_own; r++) {
		sparse_row own = own_row(s, tile, r);
		if (outputs == 1) {
			sparse_add(own, z[r], grad);
			continue;
		}
		for (long k = 0; k < outputs; k++) s->line[k] = z[k * in.stride + r];
		scatter(own, 1, s->line, outputs, grad);
	}
}

INLINE void prefetch_slots(const double *by_slot, gm_tile tile) {
	for (long r = 0; r < tile.rows; r += GM_BLOCK) __builtin_prefetch(by_slot + tile.first + r, 0, 2);
}

// stream_of spreads the dense values of tile next over the steps that the
// loops take on the tile in work.
INLINE stream stream_of(const state *s, gm_tile next, sheet now) {
	long across = s->plan.by_rows ? now.rows : s->plan.columns;
	long along = (s->plan.by_rows ? s->pitch : now.stride) / LANES;
	long steps = (across * blocks(along, DEPTH) + along * blocks(across, DEPTH)) * blocks(s->free, BREADTH);
	if (s->plan.loss == GM_SOFTMAX) steps += s->free * now.stride / LANES;
	long bytes = padded(next.rows) * s->plan.pitch * sizeof(double);
	prefetch_slots(s->shard.labels, next);
	if (s->shard.weights) prefetch_slots(s->shard.weights, next);
	if (s->shard.offsets) prefetch_slots(s->shard.offsets, next);
	return (stream){(const char *)(s->shard.dense + next.first * s->plan.pitch), blocks(bytes, 2 * steps + !steps)};
}

static TARGET double pass(const gm_plan *plan, const gm_shard *shard, const double *x, double *out, double *scratch) {
	const state s = lay_out(plan, shard, x, scratch);
	double result = 0, penalty = 0;
	tally losses = {0};
	load_weights(&s);
	if (plan->task == GM_GRADIENT) {
		memset(s.sums, 0, (s.line - s.sums) * sizeof *s.sums);
		long n = plan->penalized;
		penalty = penalize(plan->penalty, x, n, out) + penalize(0, x + n, plan->dim - n, out + n);
	}
	for (long t = plan->first_tile, done = 1; t < plan->tiles; t += plan->tile_step, done++) {
		int last = t + plan->tile_step >= plan->tiles;
		gm_tile tile = shard->tiles[t];
		const double *weights = shard->weights ? shard->weights + tile.first : 0;
		sheet z = {s.z, shard->labels + tile.first, weights, s.free + 1, tile.rows, padded(tile.rows)};
		stream next = last ? (stream){(const char *)scratch} : stream_of(&s, shard->tiles[t + plan->tile_step], z);
		forward(&s, tile, z, &next);
		if (plan->task == GM_CORRECT) {
			result += count_correct(z);
		} else if (plan->task == GM_PROBABILITIES) {
			probabilities(z, out, &next);
		} else {
			if (plan->loss == GM_SOFTMAX) softmax_slopes(z, plan->weight, &losses, &next);
			else losses.sum += regression_slopes[plan->loss](z, plan->weight, plan->delta);
			backward(&s, tile, z, out, &next);
			if (last || done % TILES_PER_TALLY == 0) {
				if (plan->loss == GM_SOFTMAX) take_logarithms(&losses);
				result += losses.sum;
				losses.sum = 0;
			}
		}
	}
	if (plan->task != GM_GRADIENT) return result;
	add_sums(&s, out);
	return plan->weight * result + penalty;
}
