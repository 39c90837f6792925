/* The primitives of vector.h for AVX2 with FMA. vector_generic.h says what each one does. */
#ifndef CUCKOOPT_VECTOR_AVX2_H
#define CUCKOOPT_VECTOR_AVX2_H

#include <immintrin.h>

#define CK_VARIANT(name) name##_avx2

enum { LANES = 4 };
typedef double vec __attribute__((vector_size(32)));
typedef float vfloat __attribute__((vector_size(32)));
typedef uint64_t vbits __attribute__((vector_size(32)));
typedef vec vmask;

CK_INLINE vec lanes_fma(vec a, vec b, vec c) {
    return _mm256_fmadd_pd(a, b, c);
}
CK_INLINE vfloat lanes_fmaf(vfloat a, vfloat b, vfloat c) {
    return _mm256_fmadd_ps(a, b, c);
}
CK_INLINE vmask lanes_less(vec a, vec b) {
    return _mm256_cmp_pd(a, b, _CMP_LT_OQ);
}
CK_INLINE vec lanes_select(vmask mask, vec a, vec b) {
    return _mm256_blendv_pd(b, a, mask);
}
CK_INLINE vec lanes_min(vec a, vec b) {
    return _mm256_min_pd(a, b);
}
CK_INLINE vec lanes_max(vec a, vec b) {
    return _mm256_max_pd(a, b);
}
CK_INLINE vmask visnan(vec x) {
    return _mm256_cmp_pd(x, x, _CMP_UNORD_Q);
}
CK_INLINE bool vany(vmask mask) {
    return _mm256_movemask_pd(mask) != 0;
}
CK_INLINE vec vsqrt(vec x) {
    return _mm256_sqrt_pd(x);
}
CK_INLINE vec vround(vec x) {
    return _mm256_round_pd(x, _MM_FROUND_TO_NEAREST_INT);
}
CK_INLINE vec vfloor(vec x) {
    return _mm256_round_pd(x, _MM_FROUND_TO_NEG_INF);
}

CK_INLINE size_t vcount(vmask mask) {
    return (size_t)__builtin_popcount((unsigned)_mm256_movemask_pd(mask));
}

/* The lanes a, b, c and d, as the pairs of halves that a permutation takes. */
#define HALVES(a, b, c, d) {2 * a, 2 * a + 1, 2 * b, 2 * b + 1, 2 * c, 2 * c + 1, 2 * d, 2 * d + 1}
typedef int32_t lane_order __attribute__((vector_size(32)));

CK_INLINE vec permuted(const lane_order orders[16], vmask mask, vec x) {
    const __m256i order = (__m256i)orders[(unsigned)_mm256_movemask_pd(mask)];
    return (vec)_mm256_permutevar8x32_ps((__m256)x, order);
}
CK_INLINE vec vpack(vmask mask, vec x) {
    static const lane_order orders[16] = {
        HALVES(3, 3, 3, 3), HALVES(0, 3, 3, 3), HALVES(1, 3, 3, 3), HALVES(0, 1, 3, 3),
        HALVES(2, 3, 3, 3), HALVES(0, 2, 3, 3), HALVES(1, 2, 3, 3), HALVES(0, 1, 2, 3),
        HALVES(3, 3, 3, 3), HALVES(0, 3, 3, 3), HALVES(1, 3, 3, 3), HALVES(0, 1, 3, 3),
        HALVES(2, 3, 3, 3), HALVES(0, 2, 3, 3), HALVES(1, 2, 3, 3), HALVES(0, 1, 2, 3)};
    return permuted(orders, mask, x);
}
CK_INLINE vec vunpack(vmask mask, vec x) {
    static const lane_order orders[16] = {
        HALVES(0, 0, 0, 0), HALVES(0, 1, 1, 1), HALVES(0, 0, 1, 1), HALVES(0, 1, 2, 2),
        HALVES(0, 0, 0, 1), HALVES(0, 1, 1, 2), HALVES(0, 0, 1, 2), HALVES(0, 1, 2, 3),
        HALVES(0, 0, 0, 0), HALVES(0, 1, 1, 1), HALVES(0, 0, 1, 1), HALVES(0, 1, 2, 2),
        HALVES(0, 0, 0, 1), HALVES(0, 1, 1, 2), HALVES(0, 0, 1, 2), HALVES(0, 1, 2, 3)};
    return permuted(orders, mask, x);
}

CK_INLINE vec vload_pair(const double *from) {
    return _mm256_broadcast_pd((const __m128d *)from);
}
CK_INLINE vec vfirsts(vec a, vec b) {
    return _mm256_unpacklo_pd(a, b);
}
CK_INLINE vec vseconds(vec a, vec b) {
    return _mm256_unpackhi_pd(a, b);
}

CK_INLINE void vload_columns(const double *const rows[LANES], size_t first, vec columns[LANES]) {
    for (size_t i = 0; i < LANES; i += 2) {
        vec even = _mm256_loadu2_m128d(rows[2] + first + i, rows[0] + first + i);
        vec odd = _mm256_loadu2_m128d(rows[3] + first + i, rows[1] + first + i);
        columns[i] = vfirsts(even, odd);
        columns[i + 1] = vseconds(even, odd);
    }
}

#endif
