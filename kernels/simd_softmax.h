// The classifiers' loss, with a tile's rows in the lanes.
//
// A softmax does not change when one number is taken from all its logits, so
// class 0 keeps the logit 0 and costs neither products nor an exponential.
// Logistic is then the case of two classes.

// Within ±SAFE_LOGIT nothing overflows, so the largest logit need not be found.
#define SAFE_LOGIT 100
// Smaller exponentials count as zero, which keeps slow subnormals out of products.
#define LEAST_LOGIT -300
#define LARGEST_GROWTH 1e150

// A sheet holds classes × stride numbers for one tile: logits, then their
// exponentials, then slopes. Row 1 is the first that the model decides.
typedef struct {
	double *z;
	const double *labels, *weights; // the second is null if all rows count alike
	long classes, rows, stride;
} sheet;

// A tally adds up losses. Terms log(1 + t) are multiplied instead, as
// 1 + growth, so that one logarithm serves many rows and a tiny t is not lost.
typedef struct {
	vec growth;
	double sum;
} tally;

static TARGET __attribute__((noinline)) double logarithms(vec growth) {
	double sum = 0;
	for (int i = 0; i < LANES; i++) sum += log1p(growth[i]);
	return sum;
}

INLINE void take_logarithms(tally *t) {
	t->sum += logarithms(t->growth);
	t->growth = splat(0);
}

INLINE int logits_are_safe(sheet s) {
	vec even = splat(0), odd = even;
	const double *z = s.z + s.stride, *end = s.z + s.classes * s.stride;
	for (; z + LANES < end; z += 2 * LANES) {
		even = larger(even, magnitude(load(z)));
		odd = larger(odd, magnitude(load(z + LANES)));
	}
	return !any(less(splat(SAFE_LOGIT), larger(larger(even, odd), magnitude(load(end - LANES)))));
}

INLINE void exponentiate(sheet s, stream *ahead) {
	stream next = *ahead;
	for (long r = 0; r < s.stride; r += LANES) store(s.z + r, splat(1));
	for (long i = s.stride; i < s.classes * s.stride; i += LANES) {
		advance(&next);
		store(s.z + i, exponential(load(s.z + i)));
	}
	*ahead = next;
}

// exponentiate_shifted takes each row's largest logit off first. It returns
// the sum of the distances from there down to the logit of the label.
static TARGET double exponentiate_shifted(sheet s) {
	vec distance = splat(0);
	for (long r = 0; r < s.stride; r += LANES) {
		vec label = load(s.labels + r), peak = splat(0), own = peak, class = peak;
		store(s.z + r, peak);
		for (long k = 1; k < s.classes; k++) peak = larger(peak, load(s.z + k * s.stride + r));
		for (long k = 0; k < s.classes; k++, class += 1) {
			double *at = s.z + k * s.stride + r;
			vec z = load(at) - peak;
			own = choose(equal(label, class), z, own);
			store(at, choose(less(z, splat(LEAST_LOGIT)), splat(0), exponential(larger(splat(LEAST_LOGIT), z))));
		}
		if (s.weights) own *= load(s.weights + r);
		distance -= choose(first_lanes(s.rows - r), own, splat(0));
	}
	return total(distance);
}

// softmax_lanes turns the exponentials of some vectors of rows into slopes. Terms
// with weights cannot share a logarithm, so their losses are added to weighted.
INLINE void softmax_lanes(int vectors, sheet s, long r, int shifted, double weight, tally *t, vec *weighted) {
	vec label[DEPTH], own[DEPTH], others[DEPTH], scale[DEPTH], class = splat(0);
	UNROLLED for (int a = 0; a < vectors; a++) {
		label[a] = load(s.labels + r + a * LANES);
		own[a] = others[a] = splat(0);
	}
	for (long k = 0; k < s.classes; k++, class += 1)
		UNROLLED for (int a = 0; a < vectors; a++) {
			vec e = load(s.z + k * s.stride + r + a * LANES);
			mask hit = equal(label[a], class);
			own[a] = choose(hit, e, own[a]);
			others[a] = choose(hit, others[a], others[a] + e);
		}
	UNROLLED for (int a = 0; a < vectors; a++) {
		mask live = first_lanes(s.rows - r - a * LANES);
		vec term = shifted ? others[a] + (own[a] - 1) : others[a] / own[a];
		term = choose(live, term, splat(0));
		scale[a] = choose(live, weight / (own[a] + others[a]), splat(0));
		others[a] = -others[a];
		if (weighted) {
			vec factor = load(s.weights + r + a * LANES);
			scale[a] *= factor;
			*weighted = fused(factor, log_one_plus(term), *weighted);
			continue;
		}
		t->growth = fused(t->growth, term, t->growth + term);
		if (__builtin_expect(any(less(splat(LARGEST_GROWTH), t->growth)), 0)) take_logarithms(t);
	}
	class = splat(0);
	for (long k = 0; k < s.classes; k++, class += 1)
		UNROLLED for (int a = 0; a < vectors; a++) {
			double *at = s.z + k * s.stride + r + a * LANES;
			store(at, choose(equal(label[a], class), others[a], load(at)) * scale[a]);
		}
}

INLINE void softmax_rows(sheet s, int shifted, double weight, tally *t, vec *weighted) {
	long r = 0;
	for (; r + DEPTH * LANES <= s.stride; r += DEPTH * LANES) softmax_lanes(DEPTH, s, r, shifted, weight, t, weighted);
	for (; r < s.stride; r += LANES) softmax_lanes(1, s, r, shifted, weight, t, weighted);
}

// This stays out of line, so that rows without weights keep the registers to themselves.
static TARGET __attribute__((noinline)) double weighted_softmax_rows(sheet s, int shifted, double weight) {
	vec sum = splat(0);
	softmax_rows(s, shifted, weight, 0, &sum);
	return total(sum);
}

static TARGET void softmax_slopes(sheet s, double weight, tally *losses, stream *ahead) {
	tally t = *losses;
	int shifted = !logits_are_safe(s);
	if (shifted) t.sum += exponentiate_shifted(s);
	else exponentiate(s, ahead);
	if (s.weights) t.sum += weighted_softmax_rows(s, shifted, weight);
	else softmax_rows(s, shifted, weight, &t, 0);
	*losses = t;
}

static TARGET void probabilities(sheet s, double *out, stream *ahead) {
	if (logits_are_safe(s)) exponentiate(s, ahead);
	else exponentiate_shifted(s);
	for (long r = 0; r < s.stride; r += LANES) {
		vec sum = splat(0);
		for (long k = 0; k < s.classes; k++) sum += load(s.z + k * s.stride + r);
		vec scale = 1 / sum;
		for (long k = 0; k < s.classes; k++) store(out + k * s.stride + r, load(s.z + k * s.stride + r) * scale);
	}
}

// count_correct gives a tie to the first class.
static TARGET double count_correct(sheet s) {
	vec count = splat(0);
	for (long r = 0; r < s.stride; r += LANES) {
		vec peak = splat(0), best = peak;
		for (long k = 1; k < s.classes; k++) {
			vec z = load(s.z + k * s.stride + r);
			mask higher = less(peak, z);
			best = choose(higher, splat(k), best);
			peak = choose(higher, z, peak);
		}
		vec live = choose(first_lanes(s.rows - r), splat(1), splat(0));
		count += choose(equal(best, load(s.labels + r)), live, splat(0));
	}
	return total(count);
}
