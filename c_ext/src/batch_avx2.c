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

static inline void look_up(const rc_pull *table, whole row, reals *a, reals *b, reals *c, reals *d)
{
    const whole index = _mm256_slli_epi32(row, 2);
    *a = gather(&table->traction, index);
    *b = gather(&table->electric, index);
    *c = gather(&table->draw, index);
    *d = gather(&table->recovery, index);
}

#include "batch_kernel.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
