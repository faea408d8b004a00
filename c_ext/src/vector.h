/* Help for the compiler's vectoriser.
 *
 * A VECTORISED function is compiled for AVX2 as well, and the loader picks the version; NEON is
 * always there on aarch64. Its loops work element by element, so every version gives the same bits.
 */
#ifndef RC_VECTOR_H
#define RC_VECTOR_H

#include <stdlib.h> /* defines __GLIBC__, whose loader makes the choice */

#if defined(__x86_64__) && defined(__GLIBC__)
#define VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define VECTORISED
#endif

#if defined(__clang__)
#define INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#else
#define INDEPENDENT _Pragma("GCC ivdep")
#endif

#define UNROLLED _Pragma("GCC unroll 8")

#endif
