/* The batch simulator in plain C, one table at a time. */
#include <math.h>

#include "batch.h"

#define KERNEL rc_kernel_portable
#define LANES 1

typedef float reals;
typedef int32_t whole;

static inline reals splat(float value) { return value; }
static inline reals load(const float *from) { return *from; }
static inline void store(float *to, reals value) { *to = value; }
static inline whole load_whole(const int32_t *from) { return *from; }
static inline whole truncated(reals value) { return (whole)value; }
static inline reals root(reals value) { return sqrtf(value); }
static inline reals low(reals a, reals b) { return a < b ? a : b; }
static inline reals high(reals a, reals b) { return a > b ? a : b; }
static inline reals gather(const float *from, whole index) { return from[index]; }

static inline void look_up(const rc_pull *table, whole row, reals *a, reals *b, reals *c, reals *d)
{
    *a = table[row].traction;
    *b = table[row].electric;
    *c = table[row].draw;
    *d = table[row].recovery;
}

#include "batch_kernel.h"
