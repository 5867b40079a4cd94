// The losses of regressions, with a tile's rows in the lanes. Each adds its
// values to sum, and returns weight times its derivatives in z.

INLINE vec squared(vec z, vec label, double weight, vec *sum) {
	vec residual = z - label;
	*sum = fused(residual, residual, *sum);
	return 2 * weight * residual;
}

INLINE vec absolute(vec z, vec label, double weight, vec *sum) {
	vec residual = z - label, zero = splat(0);
	*sum += magnitude(residual);
	return choose(less(zero, residual), splat(weight), choose(less(residual, zero), splat(-weight), zero));
}

#define REGRESSIONS(EACH) EACH(squared) EACH(absolute)

// A loss's function for a whole tile replaces outputs by slopes, and returns the sum of the losses.
#define TILE_FUNCTION(loss)                                                      \
	static TARGET double loss##_slopes(sheet s, double weight) {                 \
		vec sum = splat(0);                                                      \
		double *z = s.z + s.stride;                                              \
		for (long r = 0; r < s.stride; r += LANES) {                             \
			mask live = first_lanes(s.rows - r);                                 \
			vec more = sum;                                                      \
			vec slopes = loss(load(z + r), load(s.labels + r), weight, &more);   \
			store(z + r, choose(live, slopes, splat(0)));                        \
			sum = choose(live, more, sum);                                       \
		}                                                                        \
		return total(sum);                                                       \
	}
REGRESSIONS(TILE_FUNCTION)

// A plan's loss is a place in these lists. The softmax comes first, and has its own code.
#define TILE_FUNCTION_OF(loss) loss##_slopes,
#define NAME_OF(loss) #loss,
static double (*const regression_slopes[])(sheet, double) = {0, REGRESSIONS(TILE_FUNCTION_OF)};
static const char *const loss_names[] = {"softmax", REGRESSIONS(NAME_OF) 0};
