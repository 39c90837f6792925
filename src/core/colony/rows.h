/* The arithmetic of the moves, on whole rows of coordinates. `out` may be one of the inputs. */
#ifndef CUCKOOPT_ROWS_H
#define CUCKOOPT_ROWS_H

#include "colony/space.h"
#include "simd/dispatch.h"

typedef struct {
    /* x + scale * steps * (x - best) */
    void (*fly)(size_t dim, double *out, const double *x, const double *best, const double *steps,
                double scale);

    /* x + r * (p - q) where draws > pa, and x elsewhere */
    void (*discover)(size_t dim, double *out, const double *x, const double *p, const double *q,
                     double r, const double *draws, double pa);

    /* base + scale * (p - q) */
    void (*shift)(size_t dim, double *out, const double *base, const double *p, const double *q,
                  double scale);

    /* donor where draws > pa, and x elsewhere */
    void (*cross)(size_t dim, double *out, const double *x, const double *donor,
                  const double *draws, double pa);

    /* The mean of `count` rows. */
    void (*average)(size_t dim, double *out, const double *rows, size_t count);

    /* Clips a candidate to the box as `point`. If the space is linear, also decodes it as `x`. */
    void (*clip)(const ck_space *space, const double *candidate, double *point, double *x);

    bool (*has_nan)(size_t count, const double *numbers);
} ck_row_kernels;

CK_DECLARE_VARIANTS(const ck_row_kernels, ck_rows);

#endif
