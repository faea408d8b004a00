/* The batch simulator on NEON, four tables at a time. */
#include "batch.h"

#if defined(__aarch64__)
#include <arm_neon.h>

#define KERNEL rc_kernel_neon
#define LANES 4

typedef float32x4_t reals;
typedef int32x4_t whole;

static inline reals splat(float value) { return vdupq_n_f32(value); }
static inline reals load(const float *from) { return vld1q_f32(from); }
static inline void store(float *to, reals value) { vst1q_f32(to, value); }
static inline whole load_whole(const int32_t *from) { return vld1q_s32(from); }
static inline whole truncated(reals value) { return vcvtq_s32_f32(value); }
static inline reals root(reals value) { return vsqrtq_f32(value); }
static inline reals low(reals a, reals b) { return vminq_f32(a, b); }
static inline reals high(reals a, reals b) { return vmaxq_f32(a, b); }

static inline reals gather(const float *from, whole index)
{
    return (reals){from[index[0]], from[index[1]], from[index[2]], from[index[3]]};
}

/* NEON has no gather, but it can spread one row over a lane of four registers. */
static inline void look_up(const rc_pull *table, whole row, reals *a, reals *b, reals *c, reals *d)
{
    float32x4x4_t columns = vld4q_dup_f32(&table[row[0]].traction);
    columns = vld4q_lane_f32(&table[row[1]].traction, columns, 1);
    columns = vld4q_lane_f32(&table[row[2]].traction, columns, 2);
    columns = vld4q_lane_f32(&table[row[3]].traction, columns, 3);
    *a = columns.val[0];
    *b = columns.val[1];
    *c = columns.val[2];
    *d = columns.val[3];
}

#include "batch_kernel.h"
#endif
