/* The transforms that CEC2013 applies to a point before it measures a landscape there. */
#ifndef CUCKOOPT_CEC2013_TRANSFORMS_H
#define CUCKOOPT_CEC2013_TRANSFORMS_H

#include "problems/block.h"
#include "problems/cec2013.h"
#include "simd/exponential.h"
#include "simd/trigonometry.h"

/* out = (x - origin) factor */
CK_INLINE void shift(const block *b, const double *origin, double factor, vec *out) {
    EACH(i, b) out[i] = (b->x[i] - coefficient(b, origin, i)) * factor;
}

/* Multiplies each coordinate by its entry in a row. */
static inline void stretch(const block *b, size_t row, vec *z) {
    const double *factors = ck_row(b->problem, row);
    EACH(i, b) z[i] *= coefficient(b, factors, i);
}

/* A panel of ten sums fills the multiply-add pipelines, fits in AVX2's registers and divides every
 * dimension from 10 up. At 2 and 5 it overruns into the slack. Loading each entry into every lane
 * would take more loads than the pipelines can wait for, so a sum holds two rows of half the points
 * until the end. */
static inline void rotate_together(const block *b, const double *columns, const vec *in, vec *out) {
    enum { PANEL = 10 };
    size_t dim = b->dim, stride = b->problem->stride;
    for (size_t i = 0; i < dim; i += PANEL) {
        vec sums[PANEL] = {{0}};
        const double *column = columns + i;
        for (const vec *z = in; z < in + dim; z++, column += stride) {
            vec even = vfirsts(*z, *z), odd = vseconds(*z, *z);
            for (size_t k = 0; k < PANEL; k += 2) {
                vec entries = vload_pair(column + k);
                sums[k] = vfma(entries, even, sums[k]);
                sums[k + 1] = vfma(entries, odd, sums[k + 1]);
            }
        }
        for (size_t k = 0; k < PANEL; k += 2) {
            out[i + k] = vfirsts(sums[k], sums[k + 1]);
            out[i + k + 1] = vseconds(sums[k], sums[k + 1]);
        }
    }
}

static inline void rotate_alone(const block *b, const double *columns, const vec *in, vec *out) {
    enum { PANEL = 4 };
    size_t dim = b->dim, stride = b->problem->stride;
    for (size_t i = 0; i < b->vectors; i += PANEL) {
        vec sums[PANEL] = {{0}};
        const double *column = columns + i * LANES;
        for (size_t j = 0; j < dim; j++, column += stride)
            for (size_t k = 0; k < PANEL; k++)
                sums[k] = vfma(vload(column + k * LANES), ((const double *)in)[j], sums[k]);
        for (size_t k = 0; k < PANEL; k++) out[i + k] = sums[k];
    }
}

/* M in, where M has these columns. It is in `out`, unless M is NULL: the identity gives `in`. */
static vec *rotate(const block *b, const double *columns, vec *in, vec *out) {
    if (!columns) return in;
    if (b->alone)
        rotate_alone(b, columns, in, out);
    else
        rotate_together(b, columns, in, out);
    return out;
}

/* The report's T_osz, with exp(log |z|) taken out as the factor z, so that 0 stays 0. The program
 * oscillates only the first and the last coordinate. */
static inline void oscillate_ends(const block *b, vec *z) {
    vec ends[2] = {get(b, z, 0), get(b, z, b->dim - 1)}, h[2], waves[4];
    ALONG(k, 2) h[k] = vabs(ends[k]);
    log_normal_each(2, h);
    ALONG(k, 2) {
        vmask positive = vless(0.0, ends[k]);
        waves[k] = vselect(positive, 10.0, 5.5) * h[k];
        waves[k + 2] = vselect(positive, 7.9, 3.1) * h[k];
    }
    wave_each(4, waves, SINE, moderate_angle);
    ALONG(k, 2) h[k] = 0.049 * (waves[k] + waves[k + 2]);
    exp_each(2, h);
    set(b, z, 0, ends[0] * h[0]);
    set(b, z, b->dim - 1, ends[1] * h[1]);
}

/* The report's T_asy raises a positive z to the power 1 + rate sqrt(z), which is z exp(growth). */
CK_INLINE void growths_each(size_t n, const vec z[], vec rates[]) {
    vec logs[STRIP];
    ALONG(k, n) logs[k] = z[k];
    log_normal_each(n, logs);
    ALONG(k, n) rates[k] = rates[k] * vsqrt(z[k]) * logs[k];
}

CK_INLINE void skew_growths(const block *b, size_t i, size_t n, const vec *z, double beta) {
    vec rates[STRIP];
    ALONG(k, n) rates[k] = beta * coefficient(b, ck_row(b->problem, CEC_ROW_RAMP), i + k);
    growths_each(n, z + i, rates);
    ALONG(k, n) b->w[i + k] = rates[k];
}

CK_INLINE void skew_powers(const block *b, size_t i, size_t n, const vec *z, vec *out) {
    vec growths[STRIP];
    ALONG(k, n) growths[k] = b->w[i + k];
    exp_each(n, growths);
    ALONG(k, n) out[i + k] = vselect(vless(0.0, z[i + k]), z[i + k] * growths[k], out[i + k]);
}

/* `skew` for points together. It packs the positive half of the coordinates for the costly part. */
static inline void skew_packed(const block *b, const vec *z, const vec *signs, double beta,
                               vec *out) {
    enum { WIDTH = 4 }; /* of a strip: the count is arbitrary, and a narrow one wastes less */
    const double *ramp = ck_row(b->problem, CEC_ROW_RAMP);
    vec *packed = b->w, rates[CEC_MAX_DIM + WIDTH], strip[STRIP];
    size_t count = 0;
    EACH(i, b) {
        const vmask positive = vless(0.0, signs[i]);
        vstore((double *)packed + count, vpack(positive, z[i]));
        vstore((double *)rates + count, splat(beta * ramp[i]));
        count += vcount(positive);
    }
    ALONG(k, WIDTH) {
        vstore((double *)(packed + k) + count, splat(1.0));
        vstore((double *)(rates + k) + count, splat(0.0));
    }
    for (size_t i = 0; i * LANES < count; i += WIDTH) growths_each(WIDTH, packed + i, rates + i);
    for (size_t i = 0; i * LANES < count; i += WIDTH) {
        ALONG(k, WIDTH) strip[k] = rates[i + k];
        exp_each(WIDTH, strip);
        ALONG(k, WIDTH) packed[i + k] *= strip[k];
    }
    const double *next = (const double *)packed;
    EACH(i, b) {
        const vmask positive = vless(0.0, signs[i]);
        out[i] = vselect(positive, vunpack(positive, vload(next)), out[i]);
        next += vcount(positive);
    }
}

/* T_asy: out = z^(1 + beta t sqrt(z)) where z > 0. Elsewhere the report keeps z, but the program
 * leaves what `out` held before, and so does this. `signs` is z, or an array with its signs that is
 * ready sooner. Overwrites b->w. */
static inline void skew(const block *b, const vec *z, const vec *signs, double beta, vec *out) {
    enum { WORTH_PACKING = 20 };
    if (!b->alone && b->dim >= WORTH_PACKING) {
        skew_packed(b, z, signs, beta, out);
        return;
    }
    IN_STRIPS(skew_growths, b, z, beta);
    IN_STRIPS(skew_powers, b, z, out);
}

#endif
