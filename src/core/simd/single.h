/* Maths in single precision, for the Levy steps. Twice the lanes and shorter polynomials make it
 * over twice as fast, and a random step has no use for more than seven digits. */
#ifndef CUCKOOPT_SINGLE_H
#define CUCKOOPT_SINGLE_H

#include "simd/vector.h"

typedef int32_t vint32 __attribute__((vector_size(sizeof(vfloat))));
typedef uint32_t vuint32 __attribute__((vector_size(sizeof(vfloat))));

#define vfmaf(a, b, c) lanes_fmaf((a) - (vfloat){0}, (b) - (vfloat){0}, (c) - (vfloat){0})

CK_INLINE vfloat to_float(vint32 n) {
    return __builtin_convertvector(n, vfloat);
}

/* Writes 2 LANES doubles. */
CK_INLINE void vstore_widened(double *to, vfloat x) {
    typedef double wide __attribute__((vector_size(2 * sizeof(vec)), aligned(sizeof(double))));
    *(wide *)to = __builtin_convertvector(x, wide);
}

/* log(x) for a positive normal x, by the method of `logs_of_scaled`. */
CK_INLINE vfloat vlogf(vfloat x) {
    const int32_t root_half = 0x3f3504f3;
    vint32 bits = (vint32)x - root_half;
    vfloat m = (vfloat)((bits & 0x7fffff) + root_half);
    vfloat s = (m - 1.0f) / (m + 1.0f), s2 = s * s;
    vfloat series = vfmaf(vfmaf(vfmaf(2.0f / 7, s2, 2.0f / 5), s2, 2.0f / 3), s2, 2.0f);
    return vfmaf(to_float(bits >> 23), 0.6931472f, s * series);
}

/* sin(pi r), for |r| <= 1/2. */
CK_INLINE vfloat vsinpif(vfloat r) {
    static const float fit[] = {3.1415927f, -5.1677103f, 2.5500774f, -0.5982904f, 0.07765591f};
    vfloat r2 = r * r;
    return r * vfmaf(vfmaf(vfmaf(vfmaf(fit[4], r2, fit[3]), r2, fit[2]), r2, fit[1]), r2, fit[0]);
}

/* x^(-1/3) for a positive normal x. A float's bits are nearly its logarithm, so a third of them is
 * a guess good to 4%. Two steps along the series of (1 - e)^(-1/3) refine it. */
CK_INLINE vfloat vinverse_cbrtf(vfloat x) {
    vfloat y = (vfloat)(0x54a2fa8c - ((vint32)x >> 16) * 0x5555);
    vfloat e = vfmaf(-(x * y), y * y, 1.0f);
    y = vfmaf(y * e, vfmaf(vfmaf(14.0f / 81, e, 2.0f / 9), e, 1.0f / 3), y);
    e = vfmaf(-(x * y), y * y, 1.0f);
    return vfmaf(y * e, 1.0f / 3, y);
}

#endif
