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

CK_INLINE vec horner(vec x, const double *coefficients, size_t count) {
    vec sum = splat(coefficients[count - 1]);
#pragma GCC unroll 16
    for (size_t i = count - 1; i > 0; i--) sum = vfma(sum, x, coefficients[i - 1]);
    return sum;
}

/* The polynomial with this array of coefficients, the constant first. */
#define vpolynomial(x, array) horner(x, array, sizeof(array) / sizeof *(array))

#endif
