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
 * dimension from 10 up. At 2 and 5 it overruns into the slack. */
static inline void rotate_together(const block *b, const double *columns, const vec *in, vec *out) {
    enum { PANEL = 10 };
    size_t dim = b->dim, stride = b->problem->stride;
    for (size_t i = 0; i < dim; i += PANEL) {
        vec sums[PANEL] = {{0}};
        const double *column = columns + i;
        for (size_t j = 0; j < dim; j++, column += stride)
            for (size_t k = 0; k < PANEL; k++) sums[k] = vfma(column[k], in[j], sums[k]);
        for (size_t k = 0; k < PANEL; k++) out[i + k] = sums[k];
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

/* out = M in, where M has these columns. NULL stands for the identity. */
static void rotate(const block *b, const double *columns, const vec *in, vec *out) {
    if (!columns)
        EACH(i, b) out[i] = in[i];
    else if (b->alone)
        rotate_alone(b, columns, in, out);
    else
        rotate_together(b, columns, in, out);
}

/* The report's T_osz, with exp(log |z|) taken out as the factor z, so that 0 stays 0. */
CK_INLINE vec oscillated(vec z) {
    vmask positive = vless(0.0, z);
    vec h = vlog_normal(vabs(z));
    vec waves = vsin(vselect(positive, 10.0, 5.5) * h) + vsin(vselect(positive, 7.9, 3.1) * h);
    return z * vexp(0.049 * waves);
}

/* The program oscillates only the first and the last coordinate. */
static inline void oscillate_ends(const block *b, vec *z) {
    vec first = oscillated(get(b, z, 0)), last = oscillated(get(b, z, b->dim - 1));
    set(b, z, 0, first);
    set(b, z, b->dim - 1, last);
}

/* The report's T_asy: out = z^(1 + beta t sqrt(z)) where z > 0. Elsewhere the report keeps z, but
 * the program leaves what `out` held before, and so does this. Overwrites b->w. */
static inline void skew(const block *b, const vec *z, double beta, vec *out) {
    const double *ramp = ck_row(b->problem, CEC_ROW_RAMP);
    vec *growth = b->w;
    EACH(i, b) growth[i] = beta * coefficient(b, ramp, i) * vsqrt(z[i]) * vlog_normal(z[i]);
    EACH(i, b) out[i] = vselect(vless(0.0, z[i]), z[i] * vexp(growth[i]), out[i]);
}

#endif
