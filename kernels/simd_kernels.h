// Builds KERNELS from the vector operations of the file that includes this one.
#include <math.h>
#include <string.h>

#include "simd.h"

#define UNROLLED _Pragma("GCC unroll 8")

INLINE long smaller(long a, long b) { return a < b ? a : b; }
INLINE long padded(long n) { return (n + GM_BLOCK - 1) & -GM_BLOCK; }

// Each part builds on those above it.
#include "simd_product.h"
#include "simd_sparse.h"
#include "simd_logarithm.h"
#include "simd_softmax.h"
#include "simd_regression.h"
#include "simd_pass.h"
#include "simd_curvature.h"

const gm_kernels KERNELS = {loss_names, pass, class_pairs, moments, own_moments};
