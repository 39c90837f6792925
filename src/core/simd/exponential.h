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

/* exp(x - k ln 2), given k + ROUNDER for the integer k nearest to x / ln 2. */
CK_INLINE void exp_of_remainders(size_t n, vec x[], const vec rounded[]) {
    static const double fit[] = {
        0.5000000000000001,     0.16666666666666669,    0.04166666666662413,
        0.008333333333330062,   0.0013888888917213717,  0.00019841269863053618,
        2.4801521295954376e-05, 2.7557268459997064e-06, 2.7620088445409746e-07,
        2.510038549551032e-08}; /* (exp(r) - 1 - r) / r^2 */
    vec sums[STRIP];
    ALONG(i, n) {
        vec k = rounded[i] - ROUNDER;
        x[i] = vfma(k, -LN2_LOW, vfma(k, -LN2_HIGH, x[i]));
    }
    polynomials(n, x, fit, sums);
    ALONG(i, n) sums[i] = vfma(sums[i], x[i], 1.0);
    ALONG(i, n) x[i] = vfma(sums[i], x[i], 1.0);
}

/* exp(x) for x >= -707. Only the last doubling can overflow, so 2^k need not be a double. */
CK_INLINE void exp_each(size_t n, vec x[]) {
    vec rounded[STRIP];
    ALONG(i, n) x[i] = vmin(710.0, x[i]);
    ALONG(i, n) rounded[i] = vfma(x[i], 1 / LN2_HIGH, ROUNDER);
    exp_of_remainders(n, x, rounded);
    ALONG(i, n) x[i] = 2.0 * (x[i] * power_of_two(rounded[i] - 1.0));
}

CK_INLINE vec vexp(vec x) {
    bool extreme = __builtin_expect(vany(vless(708.0, vabs(x))), 0);
    if (extreme) x = vmax(-746.0, vmin(710.0, x));
    vec rounded = vfma(x, 1 / LN2_HIGH, ROUNDER);
    exp_of_remainders(1, &x, &rounded);
    if (!extreme) return x * power_of_two(rounded);

    /* 2^k may not be a double, so apply it in two halves. Only the second rounds. */
    vec half = vfloor(0.5 * (rounded - ROUNDER));
    return x * power_of_two(half + ROUNDER) * power_of_two(rounded - half);
}

/* log(x / 2^shift), for a positive normal x. */
CK_INLINE void logs_of_scaled(size_t n, vec x[], const vec shift[]) {
    static const double fit[] = {0.666666666666667,  0.3999999999989938,  0.28571428626031065,
                                 0.2222221112572281, 0.18182889786191042, 0.15331699633543858,
                                 0.14616721179861816}; /* (2 atanh(s) - 2s) / s^3, in s^2 */
    const uint64_t one = 0x3ff0000000000000, root_half = 0x3fe6a09e667f3bcd;

    vec k[STRIP], f[STRIP], s[STRIP], s2[STRIP], sums[STRIP];

    /* x = 2^k (1 + f), with 1 + f between sqrt(1/2) and sqrt(2). Then log(1 + f) = 2 atanh(s), and
     * 2s = f - sf keeps the rounding of s out of the first term. */
    ALONG(i, n) {
        vbits bits = (vbits)x[i] + (one - root_half);
        k[i] = (vec)((bits >> 52) | (vbits)splat(ROUNDER)) - (ROUNDER + 1023 + shift[i]);
        f[i] = (vec)((bits & (UINT64_MAX >> 12)) + root_half) - 1.0;
        s[i] = f[i] / (2.0 + f[i]);
    }
    ALONG(i, n) s2[i] = s[i] * s[i];
    polynomials(n, s2, fit, sums);
    ALONG(i, n) sums[i] = vfma(s2[i], sums[i], -f[i]);
    ALONG(i, n) x[i] = vfma(k[i], LN2_HIGH, vfma(s[i], sums[i], f[i]));
}

/* log(x) for a positive normal x. Zero and subnormal numbers give about -709. */
CK_INLINE void log_normal_each(size_t n, vec x[]) {
    const vec none[STRIP] = {{0}};
    logs_of_scaled(n, x, none);
}

CK_INLINE vec vlog_normal(vec x) {
    return at_one(log_normal_each, x);
}

/* log(x) for a positive finite x. */
CK_INLINE void log_positive_each(size_t n, vec x[]) {
    vec shift[STRIP];
    ALONG(i, n) {
        vmask tiny = vless(x[i], 0x1p-1022);
        x[i] *= vselect(tiny, 0x1p54, 1.0);
        shift[i] = vselect(tiny, 54.0, 0.0);
    }
    logs_of_scaled(n, x, shift);
}

CK_INLINE vec vlog(vec x) {
    vec y = at_one(log_positive_each, x);
    y = vselect(vless(0.0, x), y, vselect(vless(x, 0.0), (double)NAN, -HUGE_VAL));
    return vselect(vless(x, HUGE_VAL), y, x);
}

#endif
