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

CK_INLINE void vtranspose(const vec rows[LANES], vec columns[LANES]) {
    columns[0] = (vec){rows[0][0], rows[1][0]};
    columns[1] = (vec){rows[0][1], rows[1][1]};
}

#endif
