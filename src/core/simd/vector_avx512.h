/* The primitives of vector.h for AVX-512. vector_generic.h says what each one does. */
#ifndef CUCKOOPT_VECTOR_AVX512_H
#define CUCKOOPT_VECTOR_AVX512_H

#include <immintrin.h>

#define CK_VARIANT(name) name##_avx512

enum { LANES = 8 };
typedef double vec __attribute__((vector_size(64)));
typedef float vfloat __attribute__((vector_size(64)));
typedef uint64_t vbits __attribute__((vector_size(64)));
typedef __mmask8 vmask;

CK_INLINE vec lanes_fma(vec a, vec b, vec c) {
    return _mm512_fmadd_pd(a, b, c);
}
CK_INLINE vfloat lanes_fmaf(vfloat a, vfloat b, vfloat c) {
    return _mm512_fmadd_ps(a, b, c);
}
CK_INLINE vmask lanes_less(vec a, vec b) {
    return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ);
}
CK_INLINE vec lanes_select(vmask mask, vec a, vec b) {
    return _mm512_mask_blend_pd(mask, b, a);
}
CK_INLINE vec lanes_min(vec a, vec b) {
    return _mm512_min_pd(a, b);
}
CK_INLINE vec lanes_max(vec a, vec b) {
    return _mm512_max_pd(a, b);
}
CK_INLINE vmask visnan(vec x) {
    return _mm512_cmp_pd_mask(x, x, _CMP_UNORD_Q);
}
CK_INLINE bool vany(vmask mask) {
    return mask != 0;
}
CK_INLINE vec vsqrt(vec x) {
    return _mm512_sqrt_pd(x);
}
CK_INLINE vec vround(vec x) {
    return _mm512_roundscale_pd(x, _MM_FROUND_TO_NEAREST_INT);
}
CK_INLINE vec vfloor(vec x) {
    return _mm512_roundscale_pd(x, _MM_FROUND_TO_NEG_INF);
}

CK_INLINE size_t vcount(vmask mask) {
    return (size_t)__builtin_popcount(mask);
}
CK_INLINE vec vpack(vmask mask, vec x) {
    return _mm512_mask_compress_pd(x, mask, x);
}
CK_INLINE vec vunpack(vmask mask, vec x) {
    return _mm512_mask_expand_pd(x, mask, x);
}

CK_INLINE vec vload_pair(const double *from) {
    return _mm512_broadcast_f64x2(_mm_loadu_pd(from));
}
CK_INLINE vec vfirsts(vec a, vec b) {
    return _mm512_unpacklo_pd(a, b);
}
CK_INLINE vec vseconds(vec a, vec b) {
    return _mm512_unpackhi_pd(a, b);
}

CK_INLINE void vload_columns(const double *const rows[LANES], size_t first, vec columns[LANES]) {
    enum { EVEN_PAIRS = 0x88, ODD_PAIRS = 0xdd };
    vec twos[LANES], fours[LANES];
    for (int i = 0; i < LANES; i += 2) {
        vec even = _mm512_loadu_pd(rows[i] + first), odd = _mm512_loadu_pd(rows[i + 1] + first);
        twos[i] = vfirsts(even, odd);
        twos[i + 1] = vseconds(even, odd);
    }
    for (int half = 0; half < LANES; half += 4)
        for (int i = half; i < half + 2; i++) {
            fours[i] = _mm512_shuffle_f64x2(twos[i], twos[i + 2], EVEN_PAIRS);
            fours[i + 2] = _mm512_shuffle_f64x2(twos[i], twos[i + 2], ODD_PAIRS);
        }
    for (int i = 0; i < 4; i++) {
        columns[i] = _mm512_shuffle_f64x2(fours[i], fours[i + 4], EVEN_PAIRS);
        columns[i + 4] = _mm512_shuffle_f64x2(fours[i], fours[i + 4], ODD_PAIRS);
    }
}

#endif
