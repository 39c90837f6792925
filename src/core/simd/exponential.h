/* exp and log of vectors, each within two units in the last place. */
#ifndef CUCKOOPT_EXPONENTIAL_H
#define CUCKOOPT_EXPONENTIAL_H

#include <math.h>

#include "simd/vector.h"

#define LN2_HIGH 0x1.62e42fefa39efp-1
#define LN2_LOW 0x1.abc9e3b39803fp-56

/* 2^k, given k + ROUNDER for an integer k from -1022 to 1023. */
CK_INLINE vec power_of_two(vec rounded) {
    return (vec)(((vbits)rounded + 1023) << 52);
}

/* exp(x - k ln 2), for the integer k nearest to x / ln 2. */
CK_INLINE vec exp_of_remainder(vec x, vec k) {
    static const double fit[] = {
        0.5000000000000001,     0.16666666666666669,    0.04166666666662413,
        0.008333333333330062,   0.0013888888917213717,  0.00019841269863053618,
        2.4801521295954376e-05, 2.7557268459997064e-06, 2.7620088445409746e-07,
        2.510038549551032e-08}; /* (exp(r) - 1 - r) / r^2 */
    vec r = vfma(k, -LN2_LOW, vfma(k, -LN2_HIGH, x));
    return vfma(vfma(vpolynomial(r, fit), r, 1.0), r, 1.0);
}

CK_INLINE vec vexp(vec x) {
    if (__builtin_expect(vany(vless(708.0, vabs(x))), 0)) {
        /* 2^k may not be a double, so apply it in two halves. Only the second rounds. */
        x = vmax(-746.0, vmin(710.0, x));
        vec k = vfma(x, 1 / LN2_HIGH, ROUNDER) - ROUNDER, half = vfloor(0.5 * k);
        return exp_of_remainder(x, k) * power_of_two(half + ROUNDER) *
               power_of_two(k - half + ROUNDER);
    }
    vec rounded = vfma(x, 1 / LN2_HIGH, ROUNDER);
    return exp_of_remainder(x, rounded - ROUNDER) * power_of_two(rounded);
}

/* log(x / 2^shift), for a positive normal x. */
CK_INLINE vec log_of_scaled(vec x, vec shift) {
    static const double fit[] = {0.666666666666667,  0.3999999999989938,  0.28571428626031065,
                                 0.2222221112572281, 0.18182889786191042, 0.15331699633543858,
                                 0.14616721179861816}; /* (2 atanh(s) - 2s) / s^3, in s^2 */
    const uint64_t one = 0x3ff0000000000000, root_half = 0x3fe6a09e667f3bcd;

    /* x = 2^k (1 + f), with 1 + f between sqrt(1/2) and sqrt(2). */
    vbits bits = (vbits)x + (one - root_half);
    vec k = (vec)((bits >> 52) | (vbits)splat(ROUNDER)) - (ROUNDER + 1023 + shift);
    vec f = (vec)((bits & (UINT64_MAX >> 12)) + root_half) - 1.0;

    /* log(1 + f) = 2 atanh(s), and 2s = f - sf keeps the rounding of s out of the first term. */
    vec s = f / (2.0 + f), s2 = s * s;
    return vfma(k, LN2_HIGH, vfma(s, vfma(s2, vpolynomial(s2, fit), -f), f));
}

/* log(x) for a positive normal x. Zero and subnormal numbers give about -709. */
CK_INLINE vec vlog_normal(vec x) {
    return log_of_scaled(x, splat(0.0));
}

CK_INLINE vec vlog(vec x) {
    vmask tiny = vless(x, 0x1p-1022);
    vec y = log_of_scaled(vselect(tiny, 0x1p54, 1.0) * x, vselect(tiny, 54.0, 0.0));
    y = vselect(vless(0.0, x), y, vselect(vless(x, 0.0), (double)NAN, -HUGE_VAL));
    return vselect(vless(x, HUGE_VAL), y, x);
}

#endif
