/* Sines and cosines of vectors, within 1e-15 for arguments up to 2^30 and 4e-15 beyond. */
#ifndef CUCKOOPT_TRIGONOMETRY_H
#define CUCKOOPT_TRIGONOMETRY_H

#include "simd/vector.h"

#define PI 0x1.921fb54442d18p+1

/* sin(pi r), for |r| <= 1/2. */
CK_INLINE vec vsinpi_reduced(vec r) {
    static const double fit[] = {
        3.141592653589793,     -5.167712780049969,      2.5501640398773002,
        -0.5992645293189403,   0.08214588657302717,     -0.007370430505217146,
        0.0004662998126284068, -2.1903487684769023e-05, 7.697726639610672e-07};
    return r * vpolynomial(r * r, fit);
}

/* cos(pi r), for |r| <= 1/2. */
CK_INLINE vec vcospi_reduced(vec r) {
    static const double fit[] = {1.0,
                                 -4.934802200544679,
                                 4.058712126416736,
                                 -1.335262768851874,
                                 0.23533063027198495,
                                 -0.02580689002370475,
                                 0.0019295626385929477,
                                 -0.00010458281993357744,
                                 4.1663456344652875e-06};
    return vpolynomial(r * r, fit);
}

/* sin(pi x)^2, which is (1 - cos(2 pi x)) / 2 without the cancellation. */
CK_INLINE vec vsinpi_squared(vec x) {
    return vsquare(vsinpi_reduced(vfraction(x)));
}

/* x / (2 pi) less the nearest integer, for any finite x (Payne and Hanek). Each product with 52
 * bits of 1 / (2 pi) is split exactly in two, and the whole turns in both are dropped. */
static inline vec fraction_of_turn(vec x) {
    static const double digits[] = {0x0.28be60db93910p0, 0x0.54a7f09d5f47dp0, 0x0.4d377036d8a56p0,
                                    0x0.64f10e4107f94p0, 0x0.58eaf7aef1586p0, 0x0.dc91b8e909374p0,
                                    0x0.b801924bba827p0, 0x0.464873f877ac7p0, 0x0.2c4a69cfba208p0,
                                    0x0.d7d4baed1213ap0, 0x0.671c09ad17df9p0, 0x0.04e64758e60d4p0,
                                    0x0.ce7d272117e2ep0, 0x0.f7e4a0ec7fe25p0, 0x0.fff7816603fbcp0,
                                    0x0.bc462d6829b47p0, 0x0.db4d9fb3c9f2cp0, 0x0.26dd3d18fd9a7p0,
                                    0x0.97fa8b5d49eebp0, 0x0.1faf97c5ecf41p0, 0x0.ce7de294a4ba9p0};
    vec sum = splat(0.0);
    for (size_t k = 0; k < sizeof digits / sizeof *digits; k++) {
        /* A lane that is finished adds zeros, so it cannot tell how long the others take. */
        vmask matters = vless(0x1p-56, vabs(x));
        if (!vany(matters)) break;
        x = vselect(matters, x, 0.0);
        vec high = x * digits[k], low = vfma(x, digits[k], -high);
        sum = vfraction(sum + (vfraction(high) + vfraction(low)));
        x *= 0x1p-52;
    }
    return sum;
}

/* The angle pi (n + rest), with |rest| <= 1/2. Only the lowest bit of n is kept. */
typedef struct {
    vbits n;
    vec rest;
} half_turns;

CK_INLINE half_turns to_half_turns(vec x) {
    const double inverse_pi_high = 0x1.45f306dc9c883p-2, inverse_pi_low = -0x1.6b01ec5417056p-56;
    vec rounded = vfma(x, inverse_pi_high, ROUNDER);
    vec rest = vfma(x, inverse_pi_low, vfma(x, inverse_pi_high, ROUNDER - rounded));
    vmask huge = vless(0x1p30, vabs(x));
    if (__builtin_expect(vany(huge), 0)) {
        vec angle = 2.0 * fraction_of_turn(x);
        rounded = vselect(huge, angle + ROUNDER, rounded);
        rest = vselect(huge, vfraction(angle), rest);
    }
    return (half_turns){(vbits)rounded, rest};
}

CK_INLINE vec vsin(vec x) {
    half_turns angle = to_half_turns(x);
    return vnegate_if(angle.n, vsinpi_reduced(angle.rest));
}

CK_INLINE vec vcos(vec x) {
    half_turns angle = to_half_turns(x);
    return vnegate_if(angle.n, vcospi_reduced(angle.rest));
}

CK_INLINE vec vsin_squared(vec x) {
    return vsquare(vsinpi_reduced(to_half_turns(x).rest));
}

#endif
