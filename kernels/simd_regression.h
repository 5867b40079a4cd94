// The losses of regressions, with a tile's rows in the lanes. Each adds its
// values to sum, and returns weight times its derivatives in z.

INLINE vec squared(vec z, vec label, double weight, double delta, vec *sum) {
	vec residual = z - label;
	*sum = fused(residual, residual, *sum);
	return 2 * weight * residual;
}

INLINE vec absolute(vec z, vec label, double weight, double delta, vec *sum) {
	vec residual = z - label, zero = splat(0);
	*sum += magnitude(residual);
	return choose(less(zero, residual), splat(weight), choose(less(residual, zero), splat(-weight), zero));
}

INLINE vec huber(vec z, vec label, double weight, double delta, vec *sum) {
	vec residual = z - label, clipped = larger(splat(-delta), -larger(splat(-delta), -residual));
	*sum = fused(clipped, 2 * residual - clipped, *sum);
	return 2 * weight * clipped;
}

// Near zero, e^z − 1 comes from its series, since the subtraction would cancel.
#define SHORT_EXPONENT 0.125
// Larger exponentials count as infinite.
#define LARGEST_EXPONENT 700

INLINE vec poisson(vec z, vec label, double weight, double delta, vec *sum) {
	vec zero = splat(0), e = exponential(z), series = splat(1.0 / 3628800);
	e = choose(less(z, splat(LEAST_LOGIT)), zero, choose(less(splat(LARGEST_EXPONENT), z), splat(INFINITY), e));
	static const double factorials[] = {362880, 40320, 5040, 720, 120, 24, 6, 2, 1};
	_Pragma("GCC unroll 9") for (int i = 0; i < 9; i++) series = fused(series, z, splat(1 / factorials[i]));
	vec growth = choose(less(magnitude(z), splat(SHORT_EXPONENT)), series * z, e - 1);
	mask none = equal(label, zero);
	*sum += choose(none, e, label * (growth - z));
	return weight * choose(none, e, label * growth);
}

#define REGRESSIONS(EACH) EACH(squared) EACH(absolute) EACH(huber) EACH(poisson)

// A loss's function for a whole tile replaces outputs by slopes, and returns the sum of the losses.
// Spare slots have the weight 0.
#define TILE_FUNCTION(loss)                                                               \
	static TARGET double loss##_slopes(sheet s, double weight, double delta) {            \
		vec sum = splat(0), zero = sum;                                                   \
		double *z = s.z + s.stride;                                                       \
		for (long r = 0; r < s.stride && !s.weights; r += LANES) {                        \
			mask live = first_lanes(s.rows - r);                                          \
			vec more = sum;                                                               \
			vec slopes = loss(load(z + r), load(s.labels + r), weight, delta, &more);     \
			store(z + r, choose(live, slopes, zero));                                     \
			sum = choose(live, more, sum);                                                \
		}                                                                                 \
		for (long r = 0; r < s.stride && s.weights; r += LANES) {                         \
			vec factor = load(s.weights + r), own = zero;                                 \
			mask live = less(zero, factor);                                               \
			vec slopes = loss(load(z + r), load(s.labels + r), weight, delta, &own);      \
			store(z + r, choose(live, factor * slopes, zero));                            \
			sum = choose(live, fused(factor, own, sum), sum);                             \
		}                                                                                 \
		return total(sum);                                                                \
	}
REGRESSIONS(TILE_FUNCTION)

// A plan's loss is a place in these lists. The softmax comes first, and has its own code.
#define TILE_FUNCTION_OF(loss) loss##_slopes,
#define NAME_OF(loss) #loss,
static double (*const regression_slopes[])(sheet, double, double) = {0, REGRESSIONS(TILE_FUNCTION_OF)};
static const char *const loss_names[] = {"softmax", REGRESSIONS(NAME_OF) 0};
