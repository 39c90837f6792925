/* A block is the points that a kernel evaluates at once, in one of two layouts:
 *
 *   together   LANES points, one in each lane. Vector i of an array is coordinate i of them all.
 *   alone      One point, its coordinates packed along the lanes. A single point, or the 25th of a
 *              population, then costs a fraction of a full block.
 *
 * A formula is written once for both. It works on whole arrays with EACH and `coefficient`, and on
 * single coordinates with `get` and `set`. Either layout does the same operations on a point in the
 * same order, so a value cannot depend on its batch, nor on the width of a vector.
 */
#ifndef CUCKOOPT_BLOCK_H
#define CUCKOOPT_BLOCK_H

#include <math.h>

#include "problems/problem.h"
#include "simd/partial.h"

typedef struct {
    const cuckoopt_problem *problem;
    size_t dim;
    bool alone;
    size_t vectors; /* in an array */
    uint64_t seed;  /* of the first point's noise */
    vec *x;         /* the points, which a formula must leave as they are */
    vec *u, *v, *w; /* scratch */
} block;

#define EACH(i, b)                                                                                 \
    CK_UNROLL("GCC unroll 2") for (size_t i = 0, i##_end = (b)->vectors; i < i##_end; i++)

/* Covers an array with calls of step(b, i, n, ...), each for the strip of n vectors from i on. */
#define IN_STRIPS(step, b, ...)                                                                    \
    do {                                                                                           \
        size_t done = 0;                                                                           \
        for (; !(b)->alone && done + STRIP <= (b)->vectors; done += STRIP)                         \
            step(b, done, STRIP, __VA_ARGS__);                                                     \
        for (; done < (b)->vectors; done++) step(b, done, 1, __VA_ARGS__);                         \
    } while (0)

CK_INLINE void map_strip(const block *b, size_t i, size_t n, void each(size_t, vec[]), vec *z) {
    (void)b;
    vec strip[STRIP];
    ALONG(k, n) strip[k] = z[i + k];
    each(n, strip);
    ALONG(k, n) z[i + k] = strip[k];
}

/* Applies a function of strips to a whole array. */
CK_INLINE void map(const block *b, void each(size_t, vec[]), vec *z) {
    IN_STRIPS(map_strip, b, each, z);
}

/* The entries of a row that go with vector i of an array. */
CK_INLINE vec coefficient(const block *b, const double *row, size_t i) {
    return b->alone ? vload(row + i * LANES) : splat(row[i]);
}

CK_INLINE vec get(const block *b, const vec *array, size_t coordinate) {
    return b->alone ? splat(((const double *)array)[coordinate]) : array[coordinate];
}

CK_INLINE void set(const block *b, vec *array, size_t coordinate, vec value) {
    if (b->alone)
        ((double *)array)[coordinate] = value[0];
    else
        array[coordinate] = value;
}

/* Makes the first coordinate follow the last, for `successor`. */
CK_INLINE void close_ring(const block *b, vec *array) {
    array[b->vectors] = splat(0.0);
    set(b, array, b->dim, get(b, array, 0));
}

/* Vector i of an array, moved on by one coordinate. */
CK_INLINE vec successor(const block *b, const vec *ring, size_t i) {
    return vload((const double *)(ring + i) + (b->alone ? 1 : LANES));
}

/* A sum's term at one coordinate, from an array's value there and a row's entry. */
typedef vec summand(vec value, double entry);

/* The sum over the first `count` coordinates, in four strands to hide the adder's latency. */
CK_INLINE vec sum_of(const block *b, summand *term, const vec *array, const double *row,
                     size_t count) {
    vec strands[4] = {{0}};
    size_t i = 0;
    for (; i + 4 <= count; i += 4)
        for (size_t k = 0; k < 4; k++)
            strands[k] += term(get(b, array, i + k), row ? row[i + k] : 0);
    for (; i < count; i++) strands[0] += term(get(b, array, i), row ? row[i] : 0);
    return (strands[0] + strands[1]) + (strands[2] + strands[3]);
}

CK_INLINE vec plus(vec value, double entry) {
    (void)entry;
    return value;
}

CK_INLINE vec squared_distance(vec value, double entry) {
    return vsquare(value - entry);
}

CK_INLINE vec sum(const block *b, const vec *array, size_t count) {
    return sum_of(b, plus, array, NULL, count);
}

CK_INLINE vec product(const block *b, const vec *array) {
    vec result = splat(1.0);
    for (size_t i = 0; i < b->dim; i++) result *= get(b, array, i);
    return result;
}

/* The loaders return 0 for a finite point, and NaN for any other. */
CK_INLINE vec load_alone(block *b, const double *point) {
    b->alone = true;
    b->vectors = (b->dim + LANES - 1) / LANES;
    vbits poison = {0};
    EACH(i, b) {
        const size_t left = b->dim - i * LANES;
        const vec part = b->x[i] = vload_first(point + i * LANES, left < LANES ? left : LANES);
        poison |= (vbits)(part - part);
    }
    return splat(vany(visnan((vec)poison)) ? (double)NAN : 0.0);
}

/* Spare lanes repeat the last of the `count` points. */
CK_INLINE vec load_together(block *b, const double *points, size_t count) {
    size_t dim = b->dim;
    vec *x = b->x;
    b->alone = false;
    b->vectors = dim;
    const double *point[LANES];
    for (size_t k = 0; k < LANES; k++) point[k] = points + (k < count ? k : count - 1) * dim;

    vbits poison = {0};
    if (dim < LANES) {
        for (size_t i = 0; i < dim; i++) {
            vec column = {0};
            for (size_t k = 0; k < LANES; k++) column[k] = point[k][i];
            x[i] = column;
            poison |= (vbits)(column - column);
        }
        return (vec)poison;
    }
    for (size_t next = 0; next < dim; next += LANES) {
        size_t i = next + LANES <= dim ? next : dim - LANES; /* the last tile overlaps */
        vec columns[LANES];
        vload_columns(point, i, columns);
        for (size_t k = 0; k < LANES; k++) x[i + k] = columns[k];
        vec zero = columns[0] - columns[0];
        for (size_t k = 1; k < LANES; k++) zero = vfma(zero, columns[k], zero);
        poison |= (vbits)zero;
    }
    return (vec)poison;
}

typedef vec formula(const block *b);

CK_INLINE void evaluate_blocks(const cuckoopt_problem *problem, const ck_evaluation *call,
                               formula *f) {
    size_t dim = problem->dim, length = dim + CK_SCRATCH_SLACK;
    vec *scratch = call->scratch;
    block b = {.problem = problem,
               .dim = dim,
               .x = scratch,
               .u = scratch + length,
               .v = scratch + 2 * length,
               .w = scratch + 3 * length};

    for (size_t first = 0; first < call->count; first += LANES) {
        size_t left = call->count - first;
        const double *points = call->x + first * dim;
        vec poison = left == 1 ? load_alone(&b, points) : load_together(&b, points, left);
        b.seed = call->seed + CK_SPLITMIX_STEP * CK_NOISE_DRAWS * first;
        vec value = f(&b) + poison;

        /* Processors disagree on the sign of a NaN, so every one is replaced by the same. */
        value = vselect(visnan(value), (double)NAN, value);
        if (left >= LANES)
            vstore(call->values + first, value);
        else
            for (size_t k = 0; k < left; k++) call->values[first + k] = value[k];
    }
}

#endif
