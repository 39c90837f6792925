/* The kernels of rows.h. Compiled once per instruction set. */
#include "colony/rows.h"
#include "simd/partial.h"

/* Runs the statements on each vector of a row of `dim`, with GET and PUT to reach it. */
#define ALONG_ROW(dim, ...)                                                                        \
    do {                                                                                           \
        size_t at = 0;                                                                             \
        for (const size_t lanes = LANES; at + LANES <= (dim); at += LANES) {                       \
            __VA_ARGS__;                                                                           \
        }                                                                                          \
        const size_t lanes = (dim) % LANES;                                                        \
        if (lanes > 0) {                                                                           \
            __VA_ARGS__;                                                                           \
        }                                                                                          \
    } while (0)
#define GET(row) vload_first((row) + at, lanes)
#define PUT(row, v) vstore_first((row) + at, v, lanes)

static void fly(size_t dim, double *out, const double *x, const double *best, const double *steps,
                double scale) {
    ALONG_ROW(dim, PUT(out, GET(x) + scale * GET(steps) * (GET(x) - GET(best))));
}

static void discover(size_t dim, double *out, const double *x, const double *p, const double *q,
                     double r, const double *draws, double pa) {
    ALONG_ROW(dim, PUT(out, GET(x) + vselect(vless(pa, GET(draws)), r, 0.0) * (GET(p) - GET(q))));
}

static void shift(size_t dim, double *out, const double *base, const double *p, const double *q,
                  double scale) {
    ALONG_ROW(dim, PUT(out, GET(base) + scale * (GET(p) - GET(q))));
}

static void cross(size_t dim, double *out, const double *x, const double *donor,
                  const double *draws, double pa) {
    ALONG_ROW(dim, PUT(out, vselect(vless(pa, GET(draws)), GET(donor), GET(x))));
}

static void average(size_t dim, double *out, const double *rows, size_t count) {
    ALONG_ROW(dim, {
        vec sum = {0};
        for (size_t i = 0; i < count; i++) sum += GET(rows + i * dim);
        PUT(out, sum / (double)count);
    });
}

static void clip(const ck_space *space, const double *candidate, double *point, double *x) {
    const size_t dim = space->dim;
    const bool linear = space->linear;
    const double *centre = space->centre, *radius = space->radius;
    const double *low = space->low, *high = space->high;
    ALONG_ROW(dim, {
        const vec u = vmin(vmax(GET(candidate), -1.0), 1.0);
        PUT(point, u);
        if (linear) PUT(x, vmin(vmax(GET(centre) + GET(radius) * u, GET(low)), GET(high)));
    });
}

static bool has_nan(size_t count, const double *numbers) {
    uint64_t found = 0;
    for (size_t k = 0; k < count; k++) found |= numbers[k] != numbers[k];
    return found;
}

const ck_row_kernels CK_VARIANT(ck_rows) = {fly, discover, shift, cross, average, clip, has_nan};
