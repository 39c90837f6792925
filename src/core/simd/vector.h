/* A vector of doubles, as wide as the instruction set that this file is compiled for.
 *
 * Every operation here is exact or correctly rounded, and none lets one lane affect another. So
 * whatever is built from them gives the same bits at every width and on every processor.
 */
#ifndef CUCKOOPT_VECTOR_H
#define CUCKOOPT_VECTOR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define CK_INLINE static inline __attribute__((always_inline))

/* Unrolled loops take a sanitizer minutes to compile, and show it nothing more. */
#if defined(__SANITIZE_ADDRESS__)
#define CK_UNROLL(pragma)
#else
#define CK_UNROLL(pragma) _Pragma(pragma)
#endif

/* Each of these defines LANES, the types vec, vfloat, vbits and vmask, the same few primitives, and
 * CK_VARIANT(name), which gives an extern symbol the suffix of its instruction set. */
#if defined(CK_SIMD_AVX512)
#include "simd/vector_avx512.h"
#elif defined(CK_SIMD_AVX2)
#include "simd/vector_avx2.h"
#else
#include "simd/vector_generic.h"
#endif

/* A double in every lane. A vector passes through, so the macros below take either. */
#define splat(x) ((x) - (vec){0})

#define vfma(a, b, c) lanes_fma(splat(a), splat(b), splat(c))
#define vless(a, b) lanes_less(splat(a), splat(b))
#define vselect(mask, a, b) lanes_select(mask, splat(a), splat(b))

/* Both give b where either is NaN. */
#define vmin(a, b) lanes_min(splat(a), splat(b))
#define vmax(a, b) lanes_max(splat(a), splat(b))

/* Added to a number under 2^51 in size, rounds it to an integer and leaves that in the low bits. */
#define ROUNDER 0x1.8p52

CK_INLINE vec vload(const double *from) {
    vec v;
    memcpy(&v, from, sizeof v);
    return v;
}

CK_INLINE void vstore(double *to, vec v) {
    memcpy(to, &v, sizeof v);
}

CK_INLINE vec vabs(vec x) {
    return (vec)((vbits)x & (UINT64_MAX >> 1));
}

CK_INLINE vec vsquare(vec x) {
    return x * x;
}

/* x, negated where the lowest bit of `odd` is set. */
CK_INLINE vec vnegate_if(vbits odd, vec x) {
    return (vec)((vbits)x ^ (odd << 63));
}

/* x less the nearest integer: exact, and in [-1/2, 1/2]. */
CK_INLINE vec vfraction(vec x) {
    return x - vround(x);
}

/* A long formula is a chain of operations that each wait for the last, and a processor looks too
 * short a way ahead to overlap one vector's chain with the next. So the functions named *_each
 * take a strip of n vectors, in place, through every step together. n is a constant up to STRIP. */
enum { STRIP = 5 };

#define ALONG(k, n) CK_UNROLL("GCC unroll 16") for (size_t k = 0; k < (n); k++)

CK_INLINE void horner(size_t n, const vec x[], const double *coefficients, size_t count,
                      vec sums[]) {
    ALONG(k, n) sums[k] = splat(coefficients[count - 1]);
    ALONG(step, count - 1) {
        ALONG(k, n) sums[k] = vfma(sums[k], x[k], coefficients[count - 2 - step]);
    }
}

/* The polynomial with this array of coefficients, the constant first, at each of a strip. */
#define polynomials(n, x, array, sums) horner(n, x, array, sizeof(array) / sizeof *(array), sums)

/* A function of strips, at one vector. */
CK_INLINE vec at_one(void each(size_t, vec[]), vec x) {
    each(1, &x);
    return x;
}

#endif
