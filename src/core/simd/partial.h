/* Loads and stores of a vector's first `count` lanes, for the end of a row. */
#ifndef CUCKOOPT_PARTIAL_H
#define CUCKOOPT_PARTIAL_H

#include "simd/vector.h"

#if defined(CK_SIMD_AVX512)

CK_INLINE vec vload_first(const double *from, size_t count) {
    if (count == LANES) return vload(from);
    return _mm512_maskz_loadu_pd((__mmask8)((1u << count) - 1), from);
}

CK_INLINE void vstore_first(double *to, vec v, size_t count) {
    _mm512_mask_storeu_pd(to, (__mmask8)((1u << count) - 1), v);
}

#else

CK_INLINE vec vload_first(const double *from, size_t count) {
    if (count == LANES) return vload(from);
    vec v = {0};
    for (size_t lane = 0; lane < LANES - 1; lane++)
        if (lane < count) v[lane] = from[lane];
    return v;
}

CK_INLINE void vstore_first(double *to, vec v, size_t count) {
    if (count == LANES) {
        vstore(to, v);
        return;
    }
    for (size_t lane = 0; lane < LANES - 1; lane++)
        if (lane < count) to[lane] = v[lane];
}

#endif

#endif
