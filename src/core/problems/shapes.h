/* The landscapes that both suites use. Each takes transformed points z, and may overwrite them. */
#ifndef CUCKOOPT_SHAPES_H
#define CUCKOOPT_SHAPES_H

#include "problems/block.h"
#include "simd/exponential.h"
#include "simd/trigonometry.h"

#define SCHWEFEL_DEPTH 418.9828872724338

CK_INLINE void wave_strip(const block *b, size_t i, size_t n, vec *angles, wave kind,
                          half_turns reduce(vec)) {
    (void)b;
    vec x[STRIP];
    ALONG(k, n) x[k] = angles[i + k];
    wave_each(n, x, kind, reduce);
    ALONG(k, n) angles[i + k] = x[k];
}

CK_INLINE void widen_to_strip(const block *b, size_t i, size_t n, const vec *z, vec sizes[]) {
    (void)b;
    ALONG(k, n) sizes[k] = vmax(vabs(z[i + k]), sizes[k]);
}

/* It overlooks NaN. */
CK_INLINE vec largest_size(const block *b, const vec *z) {
    vec sizes[STRIP] = {{0}};
    IN_STRIPS(widen_to_strip, b, z, sizes);
    ALONG(k, STRIP - 1) sizes[0] = vmax(sizes[k + 1], sizes[0]);
    return sizes[0];
}

/* Replaces each angle by a wave of it, with the cheapest reduction that reaches them all. */
CK_INLINE void to_waves(const block *b, wave kind, vec *angles) {
    vec largest = largest_size(b, angles);
    if (!vany(vless(MODERATE_ANGLE, largest)))
        IN_STRIPS(wave_strip, b, angles, kind, moderate_angle);
    else if (!vany(vless(LARGE_ANGLE, largest)))
        IN_STRIPS(wave_strip, b, angles, kind, large_angle);
    else
        EACH(i, b) angles[i] = vwave(kind, angles[i]);
}

static inline vec sphere_shape(const block *b, const vec *z) {
    return sum_of(b, squared_distance, z, NULL, b->dim);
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

CK_INLINE void rastrigin_each(size_t n, vec z[]) {
    vec waves[STRIP];
    ALONG(k, n) waves[k] = z[k];
    sinpi_squared_each(n, waves);
    ALONG(k, n) z[k] = vfma(20.0, waves[k], vsquare(z[k]));
}

static inline vec rastrigin_shape(const block *b, vec *z) {
    map(b, rastrigin_each, z);
    return sum(b, z, b->dim);
}

/* The cosine is of the rounded product 2 pi z, as in the CEC2013 program. Far from the optimum
 * every z is a whole number, and the exact cosine would make a false plateau at 20. */
static inline vec ackley_shape(const block *b, vec *z, vec *scratch) {
    const double e = 0x1.5bf0a8b145769p+1, dim = (double)b->dim;
    EACH(i, b) scratch[i] = 2 * PI * z[i];
    to_waves(b, COSINE, scratch);
    vec ripple = vexp(sum(b, scratch, b->dim) / dim);
    vec funnel = vexp(-0.2 * vsqrt(sphere_shape(b, z) / dim));
    return vfma(-20.0, funnel, 20.0) + (e - ripple);
}

/* `inverse_roots` is the row 1 / sqrt(i + 1). */
static inline vec griewank_shape(const block *b, vec *z, const double *inverse_roots,
                                 vec *scratch) {
    EACH(i, b) scratch[i] = z[i] * coefficient(b, inverse_roots, i);
    to_waves(b, COSINE, scratch);
    return vfma(sphere_shape(b, z), 1.0 / 4000, 1.0 - product(b, scratch));
}

/* W(z) - W(0) is the sum over k = 0..20 of y_k^2 / 2^(k+1), where y_k = 2 sin(3^k pi z). Then
 * y_(k+1) = y_k (3 - y_k^2). That magnifies rounding errors, so every seventh y is a fresh sine. */
CK_INLINE void weierstrass_each(size_t n, vec z[]) {
    enum { RUNS = 3, RUN_LENGTH = 7 };
    static const double frequency[RUNS] = {4782969, 2187, 1}; /* 3^14, 3^7, 3^0 */
    vec r[STRIP], y[STRIP], total[STRIP];
    ALONG(i, n) r[i] = vfraction(z[i]);
    ALONG(run, RUNS) {
        ALONG(i, n) y[i] = vfma(r[i], frequency[run], ROUNDER) - ROUNDER;
        ALONG(i, n) y[i] = vfma(r[i], frequency[run], -y[i]);
        sinpi_reduced_each(n, y);
        ALONG(i, n) y[i] *= 2.0;
        ALONG(i, n) total[i] = splat(3 * (1 - 0x1p-7)); /* cancels the 3 in each factor below */
        ALONG(k, RUN_LENGTH)
            ALONG(i, n) {
                vec factor = vfma(-y[i], y[i], 3.0);
                total[i] = vfma(factor, -0.5 / (1 << k), total[i]);
                y[i] *= factor;
            }
        ALONG(i, n) z[i] = run == 0 ? total[i] : vfma(z[i], 0x1p-7, total[i]);
    }
}

static inline vec weierstrass_shape(const block *b, vec *z) {
    map(b, weierstrass_each, z);
    return sum(b, z, b->dim);
}

/* Schaffer's two terms are functions of q, the sum of the squares of two coordinates. This one is
 * given the ripple sin^2(sqrt(q)). */
CK_INLINE vec schaffer_f6_term(vec q, vec ripple) {
    return 0.5 + (ripple - 0.5) / vsquare(vfma(0.001, q, 1.0));
}

/* q^(1/4) (1 + ripple), given t = q^(1/20) and the ripple sin^2(50 t^2). */
CK_INLINE vec schaffer_f7_term(vec t, vec ripple) {
    vec t2 = t * t, t5 = t2 * t2 * t;
    return vfma(t5, ripple, t5);
}

#endif
