/* The batch simulator on AVX2, eight tables at a time. batch.c calls it only where it can run. */
#include "batch.h"

#if defined(__x86_64__)
#include <immintrin.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2"))), apply_to = function)
#else
#pragma GCC target("avx2")
#endif

#define KERNEL rc_kernel_avx2
#define LANES 8

typedef __m256 reals;
typedef __m256i whole;

static inline reals splat(float value) { return _mm256_set1_ps(value); }
static inline reals load(const float *from) { return _mm256_loadu_ps(from); }
static inline void store(float *to, reals value) { _mm256_storeu_ps(to, value); }
static inline whole load_whole(const int32_t *from)
{
    return _mm256_loadu_si256((const whole *)from);
}
static inline whole truncated(reals value) { return _mm256_cvttps_epi32(value); }
static inline reals root(reals value) { return _mm256_sqrt_ps(value); }
static inline reals low(reals a, reals b) { return _mm256_min_ps(a, b); }
static inline reals high(reals a, reals b) { return _mm256_max_ps(a, b); }
static inline reals gather(const float *from, whole index)
{
    return _mm256_i32gather_ps(from, index, 4);
}

/* A row fills half a register, so eight loads and a transposition beat four gathers. */
static inline void look_up(const rc_pull *table, whole row, reals *a, reals *b, reals *c, reals *d)
{
    int32_t at[LANES];
    _mm256_storeu_si256((whole *)at, row);
    reals pair[4];
    for (int k = 0; k < 4; k++)
        pair[k] = _mm256_loadu2_m128(&table[at[k + 4]].traction, &table[at[k]].traction);
    const reals ab01 = _mm256_unpacklo_ps(pair[0], pair[1]);
    const reals ab23 = _mm256_unpacklo_ps(pair[2], pair[3]);
    const reals cd01 = _mm256_unpackhi_ps(pair[0], pair[1]);
    const reals cd23 = _mm256_unpackhi_ps(pair[2], pair[3]);
    *a = _mm256_shuffle_ps(ab01, ab23, _MM_SHUFFLE(1, 0, 1, 0));
    *b = _mm256_shuffle_ps(ab01, ab23, _MM_SHUFFLE(3, 2, 3, 2));
    *c = _mm256_shuffle_ps(cd01, cd23, _MM_SHUFFLE(1, 0, 1, 0));
    *d = _mm256_shuffle_ps(cd01, cd23, _MM_SHUFFLE(3, 2, 3, 2));
}

#include "batch_kernel.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
