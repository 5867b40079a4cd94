typedef uint64_t lane_bits __attribute__((vector_size(sizeof(vec))));

// log_one_plus is log(1 + t) for a finite t ≥ 0, or NaN. With 1 + t = 2^k (1 + f)
// and 1 + f within a factor √2 of 1, that is k log 2 + 2 artanh(f / (2 + f)).
INLINE vec log_one_plus(vec t) {
	const vec whole = splat(0x1p52); // whose low bits count ones
	lane_bits sum = (lane_bits)(1 + t), power = (sum - (lane_bits)splat(0.7071067811865476)) >> 52;
	vec k = (vec)(power | (lane_bits)whole) - whole;
	// A small t still has the digits that 1 + t has lost.
	vec f = choose(less(splat(0.4142), t), (vec)(sum - (power << 52)) - 1, t);
	vec s = f / (2 + f), square = s * s, series = splat(2.0 / 19);
	_Pragma("GCC unroll 9") for (int n = 17; n > 0; n -= 2) series = fused(series, square, splat(2.0 / n));
	return fused(k, splat(0.6931471805599453), series * s);
}
