/* Sines and cosines of vectors, within 1e-15 for arguments up to 2^30 and 4e-15 beyond. */
#ifndef CUCKOOPT_TRIGONOMETRY_H
#define CUCKOOPT_TRIGONOMETRY_H

#include "simd/vector.h"

#define PI 0x1.921fb54442d18p+1

/* sin(pi r), for |r| <= 1/2. */
CK_INLINE void sinpi_reduced_each(size_t n, vec r[]) {
    static const double fit[] = {
        3.141592653589793,     -5.167712780049969,      2.5501640398773002,
        -0.5992645293189403,   0.08214588657302717,     -0.007370430505217146,
        0.0004662998126284068, -2.1903487684769023e-05, 7.697726639610672e-07};
    vec squares[STRIP], sums[STRIP];
    ALONG(k, n) squares[k] = r[k] * r[k];
    polynomials(n, squares, fit, sums);
    ALONG(k, n) r[k] *= sums[k];
}

/* cos(pi r), for |r| <= 1/2. */
CK_INLINE void cospi_reduced_each(size_t n, vec r[]) {
    static const double fit[] = {1.0,
                                 -4.934802200544679,
                                 4.058712126416736,
                                 -1.335262768851874,
                                 0.23533063027198495,
                                 -0.02580689002370475,
                                 0.0019295626385929477,
                                 -0.00010458281993357744,
                                 4.1663456344652875e-06};
    vec squares[STRIP];
    ALONG(k, n) squares[k] = r[k] * r[k];
    polynomials(n, squares, fit, r);
}

/* sin(pi x)^2, which is (1 - cos(2 pi x)) / 2 without the cancellation. */
CK_INLINE void sinpi_squared_each(size_t n, vec x[]) {
    ALONG(k, n) x[k] = vfraction(x[k]);
    sinpi_reduced_each(n, x);
    ALONG(k, n) x[k] = vsquare(x[k]);
}

CK_INLINE vec vsinpi_squared(vec x) {
    return at_one(sinpi_squared_each, x);
}

/* The angle pi (n + rest), with |rest| <= 1/2. Only the lowest bit of n is kept. */
typedef struct {
    vbits n;
    vec rest;
} half_turns;

/* Three ways to reduce x radians. Each reaches further than the one before, costs more, and gives
 * the same bits where both apply. */
#define MODERATE_ANGLE 0x1p30
#define LARGE_ANGLE 0x1p100

CK_INLINE half_turns moderate_angle(vec x) {
    const double inverse_pi_high = 0x1.45f306dc9c883p-2, inverse_pi_low = -0x1.6b01ec5417056p-56;
    vec rounded = vfma(x, inverse_pi_high, ROUNDER);
    vec rest = vfma(x, inverse_pi_low, vfma(x, inverse_pi_high, ROUNDER - rounded));
    return (half_turns){(vbits)rounded, rest};
}

/* 1 / (2 pi), in digits of 52 bits. */
static const double INVERSE_TURN[] = {
    0x0.28be60db93910p0, 0x0.54a7f09d5f47dp0, 0x0.4d377036d8a56p0, 0x0.64f10e4107f94p0,
    0x0.58eaf7aef1586p0, 0x0.dc91b8e909374p0, 0x0.b801924bba827p0, 0x0.464873f877ac7p0,
    0x0.2c4a69cfba208p0, 0x0.d7d4baed1213ap0, 0x0.671c09ad17df9p0, 0x0.04e64758e60d4p0,
    0x0.ce7d272117e2ep0, 0x0.f7e4a0ec7fe25p0, 0x0.fff7816603fbcp0, 0x0.bc462d6829b47p0,
    0x0.db4d9fb3c9f2cp0, 0x0.26dd3d18fd9a7p0, 0x0.97fa8b5d49eebp0, 0x0.1faf97c5ecf41p0,
    0x0.ce7de294a4ba9p0};

/* x times a digit, less whole turns. The product is split exactly in two (Payne and Hanek). */
CK_INLINE vec part_of_turn(vec x, double digit) {
    vec high = x * digit, low = vfma(x, digit, -high);
    return vfraction(high) + vfraction(low);
}

/* x's half turns, given its part of a whole turn. Moderate lanes keep the bits of their own way. */
CK_INLINE half_turns from_turn(vec x, vec turn) {
    half_turns moderate = moderate_angle(x);
    vmask beyond = vless(MODERATE_ANGLE, vabs(x));
    return (half_turns){(vbits)vselect(beyond, 2.0 * turn + ROUNDER, (vec)moderate.n),
                        vselect(beyond, vfraction(2.0 * turn), moderate.rest)};
}

/* Reduces with every digit. A lane that needs fewer adds zeros, and so cannot tell. */
CK_INLINE half_turns huge_angle(vec x) {
    vec turn = vfraction(part_of_turn(x, INVERSE_TURN[0])), scaled = 0x1p-52 * x;
    turn = vfraction(turn + part_of_turn(scaled, INVERSE_TURN[1]));
    for (size_t k = 2; k < sizeof INVERSE_TURN / sizeof *INVERSE_TURN; k++) {
        scaled = vselect(vless(0x1p-4, vabs(scaled)), 0x1p-52 * scaled, 0.0);
        turn = vfraction(turn + part_of_turn(scaled, INVERSE_TURN[k]));
    }
    return from_turn(x, turn);
}

/* The first three digits of that, less the steps that do nothing to numbers under 1/2. */
CK_INLINE half_turns large_angle(vec x) {
    vec turn = vfraction(part_of_turn(x, INVERSE_TURN[0])), scaled = 0x1p-52 * x;
    vec high = scaled * INVERSE_TURN[1];
    turn = vfraction(turn + (vfraction(high) + vfma(scaled, INVERSE_TURN[1], -high)));
    vec last = vselect(vless(0x1p-4, vabs(scaled)), scaled * (0x1p-52 * INVERSE_TURN[2]), 0.0);
    return from_turn(x, vfraction(turn + last));
}

static inline half_turns any_angle(vec x) {
    if (!vany(vless(MODERATE_ANGLE, vabs(x)))) return moderate_angle(x);
    if (!vany(vless(LARGE_ANGLE, vabs(x)))) return large_angle(x);
    return huge_angle(x);
}

typedef enum { SINE, COSINE, SINE_SQUARED } wave;

/* A wave of each angle, which one of the three ways reduces. */
CK_INLINE void wave_each(size_t n, vec x[], wave kind, half_turns reduce(vec)) {
    vbits odd[STRIP];
    ALONG(k, n) {
        half_turns angle = reduce(x[k]);
        odd[k] = angle.n;
        x[k] = angle.rest;
    }
    if (kind == COSINE)
        cospi_reduced_each(n, x);
    else
        sinpi_reduced_each(n, x);
    ALONG(k, n) x[k] = kind == SINE_SQUARED ? vsquare(x[k]) : vnegate_if(odd[k], x[k]);
}

CK_INLINE vec vwave(wave kind, vec x) {
    wave_each(1, &x, kind, any_angle);
    return x;
}

CK_INLINE vec vsin(vec x) {
    return vwave(SINE, x);
}

CK_INLINE vec vcos(vec x) {
    return vwave(COSINE, x);
}

#endif
