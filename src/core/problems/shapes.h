/* The landscapes that both suites use. Each takes transformed points z, and overwrites them. */
#ifndef CUCKOOPT_SHAPES_H
#define CUCKOOPT_SHAPES_H

#include "problems/block.h"
#include "simd/exponential.h"
#include "simd/trigonometry.h"

#define SCHWEFEL_DEPTH 418.9828872724338

static inline vec sphere_shape(const block *b, vec *z) {
    EACH(i, b) z[i] = vsquare(z[i]);
    return sum(b, z, b->dim);
}

static inline vec bent_cigar_shape(const block *b, vec *z) {
    vec first = get(b, z, 0);
    set(b, z, 0, splat(0.0));
    return vfma(1e6, sphere_shape(b, z), vsquare(first));
}

CK_INLINE vec rosenbrock_term(vec z, vec next) {
    return vfma(100.0, vsquare(vfma(z, z, -next)), vsquare(z - 1.0));
}

static inline vec rosenbrock_shape(const block *b, vec *z) {
    close_ring(b, z);
    EACH(i, b) z[i] = rosenbrock_term(z[i], successor(b, z, i));
    return sum(b, z, b->dim - 1);
}

static inline vec rastrigin_shape(const block *b, vec *z) {
    EACH(i, b) z[i] = vfma(20.0, vsinpi_squared(z[i]), vsquare(z[i]));
    return sum(b, z, b->dim);
}

/* The cosine is of the rounded product 2 pi z, as in the CEC2013 program. Far from the optimum
 * every z is a whole number, and the exact cosine would make a false plateau at 20. */
static inline vec ackley_shape(const block *b, vec *z, vec *scratch) {
    const double e = 0x1.5bf0a8b145769p+1, dim = (double)b->dim;
    EACH(i, b) scratch[i] = vcos(2 * PI * z[i]);
    vec ripple = vexp(sum(b, scratch, b->dim) / dim);
    vec funnel = vexp(-0.2 * vsqrt(sphere_shape(b, z) / dim));
    return vfma(-20.0, funnel, 20.0) + (e - ripple);
}

/* `inverse_roots` is the row 1 / sqrt(i + 1). */
static inline vec griewank_shape(const block *b, vec *z, const double *inverse_roots,
                                 vec *scratch) {
    EACH(i, b) scratch[i] = vcos(z[i] * coefficient(b, inverse_roots, i));
    return vfma(sphere_shape(b, z), 1.0 / 4000, 1.0 - product(b, scratch));
}

/* W(z) - W(0) is the sum over k = 0..20 of y_k^2 / 2^(k+1), where y_k = 2 sin(3^k pi z). Then
 * y_(k+1) = y_k (3 - y_k^2). That magnifies rounding errors, so every seventh y is a fresh sine. */
CK_INLINE vec weierstrass_term(vec z) {
    enum { RUNS = 3, RUN_LENGTH = 7 };
    static const double frequency[RUNS] = {1, 2187, 4782969}; /* 3^0, 3^7, 3^14 */
    vec r = vfraction(z), y[RUNS], total[RUNS];
    for (int run = 0; run < RUNS; run++) {
        vec whole = vfma(r, frequency[run], ROUNDER) - ROUNDER;
        y[run] = 2.0 * vsinpi_reduced(vfma(r, frequency[run], -whole));
        total[run] = splat(3 * (1 - 0x1p-7)); /* cancels the 3 in each factor below */
    }
#pragma GCC unroll 7
    for (int k = 0; k < RUN_LENGTH; k++)
        for (int run = 0; run < RUNS; run++) {
            vec factor = vfma(-y[run], y[run], 3.0);
            total[run] = vfma(factor, -0.5 / (1 << k), total[run]);
            y[run] *= factor;
        }
    return vfma(vfma(total[2], 0x1p-7, total[1]), 0x1p-7, total[0]);
}

static inline vec weierstrass_shape(const block *b, vec *z) {
    EACH(i, b) z[i] = weierstrass_term(z[i]);
    return sum(b, z, b->dim);
}

/* Schaffer's two terms are functions of q, the sum of the squares of two coordinates. */
CK_INLINE vec schaffer_f6_term(vec q, vec root_of_q) {
    return 0.5 + (vsin_squared(root_of_q) - 0.5) / vsquare(vfma(0.001, q, 1.0));
}

/* q^(1/4) (1 + sin^2(50 q^(1/10))), given t = q^(1/20). */
CK_INLINE vec schaffer_f7_term(vec t) {
    vec t2 = t * t, t5 = t2 * t2 * t;
    return vfma(t5, vsin_squared(50.0 * t2), t5);
}

#endif
