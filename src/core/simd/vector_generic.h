/* The primitives of vector.h for any processor. On 64-bit ARM they compile to NEON. */
#ifndef CUCKOOPT_VECTOR_GENERIC_H
#define CUCKOOPT_VECTOR_GENERIC_H

#include <math.h>

#define CK_VARIANT(name) name##_generic

enum { LANES = 2 };
typedef double vec __attribute__((vector_size(16)));
typedef float vfloat __attribute__((vector_size(16)));
typedef uint64_t vbits __attribute__((vector_size(16)));
typedef vbits vmask;

CK_INLINE vec lanes_fma(vec a, vec b, vec c) {
    return (vec){fma(a[0], b[0], c[0]), fma(a[1], b[1], c[1])};
}

CK_INLINE vfloat lanes_fmaf(vfloat a, vfloat b, vfloat c) {
    for (int k = 0; k < 2 * LANES; k++) c[k] = fmaf(a[k], b[k], c[k]);
    return c;
}

CK_INLINE vmask lanes_less(vec a, vec b) {
    return (vmask)(a < b);
}

CK_INLINE vec lanes_select(vmask mask, vec a, vec b) {
    return (vec)((mask & (vbits)a) | (~mask & (vbits)b));
}

CK_INLINE vec lanes_min(vec a, vec b) {
    return lanes_select(lanes_less(a, b), a, b);
}
CK_INLINE vec lanes_max(vec a, vec b) {
    return lanes_select(lanes_less(b, a), a, b);
}
CK_INLINE vmask visnan(vec x) {
    return (vmask)(x != x);
}
CK_INLINE bool vany(vmask mask) {
    return (mask[0] | mask[1]) != 0;
}
CK_INLINE vec vsqrt(vec x) {
    return (vec){sqrt(x[0]), sqrt(x[1])};
}
CK_INLINE vec vround(vec x) {
    return (vec){rint(x[0]), rint(x[1])};
}
CK_INLINE vec vfloor(vec x) {
    return (vec){floor(x[0]), floor(x[1])};
}

/* How many lanes the mask has. */
CK_INLINE size_t vcount(vmask mask) {
    return (mask[0] & 1) + (mask[1] & 1);
}

/* The lanes of x that the mask has, moved to the front; and the reverse. Others are arbitrary. */
CK_INLINE vec vpack(vmask mask, vec x) {
    return (vec){mask[0] ? x[0] : x[1], x[1]};
}
CK_INLINE vec vunpack(vmask mask, vec x) {
    return (vec){x[0], mask[0] ? x[1] : x[0]};
}

/* These treat a vector as pairs of lanes. One pair of numbers, in every pair. */
CK_INLINE vec vload_pair(const double *from) {
    return (vec){from[0], from[1]};
}

/* In each pair, the first lane of a and the first of b; and the same of their second lanes. */
CK_INLINE vec vfirsts(vec a, vec b) {
    return (vec){a[0], b[0]};
}
CK_INLINE vec vseconds(vec a, vec b) {
    return (vec){a[1], b[1]};
}

/* A square of numbers from entry `first` of each row on. Row k goes to lane k of the columns. */
CK_INLINE void vload_columns(const double *const rows[LANES], size_t first, vec columns[LANES]) {
    for (size_t i = 0; i < LANES; i++) columns[i] = (vec){rows[0][first + i], rows[1][first + i]};
}

#endif
