/* The 28 functions of CEC2013 (Liang, Qu, Suganthan and Hernandez-Diaz, 2013), as the organisers'
 * program computes them. Compiled once per instruction set. */
#include "problems/cec2013_transforms.h"
#include "problems/shapes.h"

/* Where a base function lies: its optimum, and its two rotations, which may be NULL. */
typedef struct {
    const double *origin, *first, *second;
} frame;

typedef vec base_function(const block *b, const frame *f);

/* Base functions ****************************************************************************** */

/* The one of b->u and b->v that z is not. */
CK_INLINE vec *other(const block *b, const vec *z) {
    return z == b->u ? b->v : b->u;
}

/* M z, for z in b->u or b->v. The result is in one of the two, and z stays as it was. */
CK_INLINE vec *turned(const block *b, const double *matrix, vec *z) {
    return rotate(b, matrix, z, other(b, z));
}

/* A (x - o) factor. It leaves (x - o) factor in b->u. */
CK_INLINE vec *rotated(const block *b, const frame *f, double factor) {
    shift(b, f->origin, factor, b->u);
    return turned(b, f->first, b->u);
}

/* B Lambda asy(A (x - o) factor), where Lambda is 10^(t/2) or else the identity. */
static vec *skewed(const block *b, const frame *f, double factor, bool stretched) {
    const vec *z = rotated(b, f, factor);
    skew(b, z, z, 0.5, b->u);
    if (stretched) stretch(b, CEC_ROW_LAMBDA_10, b->u);
    return turned(b, f->second, b->u);
}

static vec sphere(const block *b, const frame *f) {
    return sum_of(b, squared_distance, b->x, f->origin, b->dim);
}

CK_INLINE vec weighted_square(vec z, double weight) {
    return weight * vsquare(z);
}

static vec elliptic(const block *b, const frame *f) {
    vec *z = rotated(b, f, 1);
    oscillate_ends(b, z);
    return sum_of(b, weighted_square, z, ck_row(b->problem, CEC_ROW_ELLIPTIC), b->dim);
}

static vec bent_cigar(const block *b, const frame *f) {
    return bent_cigar_shape(b, skewed(b, f, 1, false));
}

static vec discus(const block *b, const frame *f) {
    vec *z = rotated(b, f, 1);
    oscillate_ends(b, z);
    set(b, z, 0, 1e3 * get(b, z, 0));
    return sphere_shape(b, z);
}

static vec different_powers(const block *b, const frame *f) {
    const double *powers = ck_row(b->problem, CEC_ROW_POWER);
    vec *z = rotated(b, f, 1);
    const bool alone = b->alone;
    EACH(i, b) {
        vec power = coefficient(b, powers, i), size = vabs(z[i]), term = size * size;
        if (alone)
            for (int k = 2; k < 6; k++) term *= vselect(vless((double)k, power), size, 1.0);
        else
            for (int k = 2; k < 6 && k < powers[i]; k++) term *= size;
        z[i] = term;
    }
    return vsqrt(sum(b, z, b->dim));
}

static vec rosenbrock(const block *b, const frame *f) {
    vec *z = rotated(b, f, 0.02048);
    EACH(i, b) z[i] += 1.0;
    return rosenbrock_shape(b, z);
}

/* Replaces each coordinate by the sum of its square and the next one's. */
CK_INLINE void pair_squares(const block *b, vec *z) {
    close_ring(b, z);
    EACH(i, b) z[i] = vfma(z[i], z[i], vsquare(successor(b, z, i)));
}

CK_INLINE void twentieth_logs(const block *b, size_t i, size_t n, const vec *q) {
    vec logs[STRIP];
    ALONG(k, n) logs[k] = q[i + k];
    log_positive_each(n, logs);
    ALONG(k, n) b->w[i + k] = 0.05 * logs[k];
}

/* Replaces each q >= 0 by q^(1/20), given its twentieth logarithm in b->w. */
CK_INLINE void twentieth_roots(const block *b, size_t i, size_t n, vec *q) {
    vec roots[STRIP];
    ALONG(k, n) roots[k] = b->w[i + k];
    exp_each(n, roots);
    ALONG(k, n) {
        const vec old = q[i + k];
        q[i + k] = vselect(vless(old, HUGE_VAL), vselect(vless(0.0, old), roots[k], old), old);
    }
}

static vec schaffer_f7(const block *b, const frame *f) {
    vec *z = skewed(b, f, 1, true), *waves = b->w;
    pair_squares(b, z);
    IN_STRIPS(twentieth_logs, b, z);
    IN_STRIPS(twentieth_roots, b, z);
    EACH(i, b) waves[i] = 50.0 * vsquare(z[i]);
    to_waves(b, SINE_SQUARED, waves);
    EACH(i, b) z[i] = schaffer_f7_term(z[i], waves[i]);
    return vsquare(sum(b, z, b->dim - 1) / (double)(b->dim - 1));
}

static vec ackley(const block *b, const frame *f) {
    return ackley_shape(b, skewed(b, f, 1, true), b->w);
}

static vec weierstrass(const block *b, const frame *f) {
    return weierstrass_shape(b, skewed(b, f, 0.005, true));
}

static vec griewank(const block *b, const frame *f) {
    vec *z = rotated(b, f, 6);
    stretch(b, CEC_ROW_LAMBDA_100, z);
    return griewank_shape(b, z, ck_row(b->problem, CEC_ROW_INVERSE_ROOT), b->w);
}

/* Both Rastrigins, from the rotated z on. A negative coordinate skips the oscillation: see `skew`.
 */
static vec finish_rastrigin(const block *b, const frame *f, vec *z) {
    vec *wavy = other(b, z);
    EACH(i, b) wavy[i] = z[i];
    oscillate_ends(b, wavy);
    skew(b, wavy, z, 0.2, z);
    z = turned(b, f->second, z);
    stretch(b, CEC_ROW_LAMBDA_10, z);
    return rastrigin_shape(b, turned(b, f->first, z));
}

static vec rastrigin(const block *b, const frame *f) {
    return finish_rastrigin(b, f, rotated(b, f, 0.0512));
}

static vec step_rastrigin(const block *b, const frame *f) {
    vec *z = rotated(b, f, 0.0512);
    EACH(i, b) z[i] = vselect(vless(0.5, vabs(z[i])), 0.5 * vfloor(vfma(2.0, z[i], 0.5)), z[i]);
    return finish_rastrigin(b, f, z);
}

CK_INLINE void schwefel_terms(const block *b, size_t i, size_t n, vec *z, const vec *root) {
    vec waves[STRIP], *level = b->w;
    ALONG(k, n) waves[k] = root[i + k];
    wave_each(n, waves, SINE, moderate_angle);
    ALONG(k, n) z[i + k] = vfma(-z[i + k], waves[k], level[i + k]);
}

/* Past 500 a coordinate is folded back inside, and pays for the excess. */
static vec schwefel(const block *b, const frame *f) {
    const double *lambda = ck_row(b->problem, CEC_ROW_LAMBDA_10);
    const double penalty = 1e-4 / (double)b->dim;
    vec *z = rotated(b, f, 10), *root = other(b, z), *level = b->w;
    EACH(i, b) {
        vec moved = vfma(z[i], coefficient(b, lambda, i), 420.9687462275036), size = vabs(moved);
        vec folded = vfma(500.0, vfloor(0.002 * size) + 1.0, -size);
        folded = vselect(vless(500.0, size), vmin(vabs(folded), 500.0), size);
        root[i] = vsqrt(folded);
        level[i] = vfma(penalty, vsquare(vmax(0.0, size - 500.0)), SCHWEFEL_DEPTH);
        z[i] = vnegate_if((vbits)moved >> 63, folded);
    }
    IN_STRIPS(schwefel_terms, b, z, root);
    return sum(b, z, b->dim);
}

/* The sum over j = 1..32 of d_j / 2^j, where d_j is the distance from 2^j z to an integer. The
 * terms go in pairs, as d_j + d_(j+1) / 2 = 2 min(d_j, 1/4). */
CK_INLINE void katsuura_each(size_t n, vec z[]) {
    vec r[STRIP];
    ALONG(k, n) r[k] = vfraction(z[k]);
    ALONG(k, n) z[k] = splat(0.0);
    ALONG(pair, 16)
        ALONG(k, n) {
            double scale = (double)(UINT64_C(2) << 2 * pair);
            vec distance = vabs(vfma(r[k], scale, ROUNDER - vfma(r[k], scale, ROUNDER)));
            z[k] = vfma(vmin(0.25, distance), 2 / scale, z[k]);
        }
}

static vec katsuura(const block *b, const frame *f) {
    const double *ordinals = ck_row(b->problem, CEC_ROW_ORDINAL), dim = (double)b->dim;
    vec power = 10.0 * vexp(-1.2 * vlog_normal(splat(dim))), *z = rotated(b, f, 0.05);
    stretch(b, CEC_ROW_LAMBDA_100, z);
    z = turned(b, f->second, z);
    map(b, katsuura_each, z);
    EACH(i, b) z[i] = vfma(coefficient(b, ordinals, i), z[i], 1.0);
    return 10 / (dim * dim) * (vexp(power * vlog(product(b, z))) - 1.0);
}

static vec lunacek(const block *b, const frame *f) {
    const double dim = (double)b->dim, s = 1 - 1 / (2 * sqrt(dim + 20) - 8.2);
    const double gap = 2.5 + sqrt(5.25 / s); /* between the two funnels */
    vec *z = b->u;
    EACH(i, b) {
        vec origin = coefficient(b, f->origin, i);
        z[i] = (b->x[i] - origin) * vselect(vless(origin, 0.0), -0.2, 0.2);
        b->w[i] = z[i] + gap;
    }
    vec funnels = vmin(sphere_shape(b, z), vfma(s, sphere_shape(b, b->w), dim));
    z = turned(b, f->first, z);
    stretch(b, CEC_ROW_LAMBDA_100, z);
    z = turned(b, f->second, z);
    map(b, sinpi_squared_each, z);
    return vfma(20.0, sum(b, z, b->dim), funnels);
}

/* The report rotates this one, but the program discards the rotated point. */
static vec griewank_rosenbrock(const block *b, const frame *f) {
    vec *z = b->u, *waves = b->w;
    EACH(i, b) z[i] = vfma(b->x[i] - coefficient(b, f->origin, i), 0.05, 1.0);
    close_ring(b, z);
    EACH(i, b) waves[i] = z[i] = rosenbrock_term(z[i], successor(b, z, i));
    to_waves(b, COSINE, waves);
    EACH(i, b) z[i] = vfma(vsquare(z[i]), 1.0 / 4000, 1.0 - waves[i]);
    return sum(b, z, b->dim);
}

static vec schaffer_f6(const block *b, const frame *f) {
    vec *q = skewed(b, f, 1, false), *waves = b->w;
    pair_squares(b, q);
    EACH(i, b) waves[i] = vsqrt(q[i]);
    to_waves(b, SINE_SQUARED, waves);
    EACH(i, b) q[i] = schaffer_f6_term(q[i], waves[i]);
    return sum(b, q, b->dim);
}

/* The suite *********************************************************************************** */

typedef struct {
    base_function *base;
    double lambda, sigma; /* its height and its reach, in a composition */
} component;

typedef struct {
    enum { UNROTATED, ROTATED } rotation;
    component components[CEC_SHIFTS];
} definition;

/* clang-format off */
static const definition suite[CEC_FUNCTIONS + 1] = {
    [1]  = {UNROTATED, {{.base = sphere}}},
    [2]  = {ROTATED,   {{.base = elliptic}}},
    [3]  = {ROTATED,   {{.base = bent_cigar}}},
    [4]  = {ROTATED,   {{.base = discus}}},
    [5]  = {UNROTATED, {{.base = different_powers}}},
    [6]  = {ROTATED,   {{.base = rosenbrock}}},
    [7]  = {ROTATED,   {{.base = schaffer_f7}}},
    [8]  = {ROTATED,   {{.base = ackley}}},
    [9]  = {ROTATED,   {{.base = weierstrass}}},
    [10] = {ROTATED,   {{.base = griewank}}},
    [11] = {UNROTATED, {{.base = rastrigin}}},
    [12] = {ROTATED,   {{.base = rastrigin}}},
    [13] = {ROTATED,   {{.base = step_rastrigin}}},
    [14] = {UNROTATED, {{.base = schwefel}}},
    [15] = {ROTATED,   {{.base = schwefel}}},
    [16] = {ROTATED,   {{.base = katsuura}}},
    [17] = {UNROTATED, {{.base = lunacek}}},
    [18] = {ROTATED,   {{.base = lunacek}}},
    [19] = {UNROTATED, {{.base = griewank_rosenbrock}}},
    [20] = {ROTATED,   {{.base = schaffer_f6}}},
    [21] = {ROTATED,   {{rosenbrock, 1, 10}, {different_powers, 1e-6, 20}, {bent_cigar, 1e-26, 30},
                        {discus, 1e-6, 40}, {sphere, 0.1, 50}}},
    [22] = {UNROTATED, {{schwefel, 1, 20}, {schwefel, 1, 20}, {schwefel, 1, 20}}},
    [23] = {ROTATED,   {{schwefel, 1, 20}, {schwefel, 1, 20}, {schwefel, 1, 20}}},
    [24] = {ROTATED,   {{schwefel, 0.25, 20}, {rastrigin, 1, 20}, {weierstrass, 2.5, 20}}},
    [25] = {ROTATED,   {{schwefel, 0.25, 10}, {rastrigin, 1, 30}, {weierstrass, 2.5, 50}}},
    [26] = {ROTATED,   {{schwefel, 0.25, 10}, {rastrigin, 1, 10}, {elliptic, 1e-7, 10},
                        {weierstrass, 2.5, 10}, {griewank, 10, 10}}},
    [27] = {ROTATED,   {{griewank, 100, 10}, {rastrigin, 10, 10}, {schwefel, 2.5, 10},
                        {weierstrass, 25, 20}, {sphere, 0.1, 20}}},
    [28] = {ROTATED,   {{griewank_rosenbrock, 2.5, 10}, {schaffer_f7, 2.5e-3, 20},
                        {schwefel, 2.5, 30}, {schaffer_f6, 5e-4, 40}, {sphere, 0.1, 50}}},
};
/* clang-format on */

static frame frame_of(const block *b, const definition *function, size_t k) {
    frame f = {.origin = ck_row(b->problem, CEC_ROW_SHIFTS + k)};
    if (function->rotation == ROTATED) {
        f.first = ck_row(b->problem, CEC_ROW_MATRICES + k * b->dim);
        f.second = ck_row(b->problem, CEC_ROW_MATRICES + (k + 1) * b->dim);
    }
    return f;
}

/* A mean of the components, weighted towards the one whose optimum is nearest. */
static vec compose(const block *b, const definition *function) {
    /* The weights come first and side by side, since each is a long chain of operations. */
    vec nearness[CEC_SHIFTS];
    size_t count = 0;
    for (; count < CEC_SHIFTS && function->components[count].base; count++) {
        frame f = frame_of(b, function, count);
        nearness[count] = sphere(b, &f);
    }
    for (size_t k = 0; k < count; k++) {
        const double sigma = function->components[k].sigma;
        vec d = nearness[k];
        vec weight = vexp(d * (-0.5 / ((double)b->dim * sigma * sigma))) / vsqrt(d);
        nearness[k] = vselect(vless(0.0, d), weight, 1e99);
    }

    vec weighted = splat(0.0), weights = splat(0.0), unweighted = splat(0.0);
    for (size_t k = 0; k < count; k++) {
        const component *part = &function->components[k];
        frame f = frame_of(b, function, k);
        vec value = vfma(part->lambda, part->base(b, &f), 100 * (double)k);
        weighted = vfma(nearness[k], value, weighted);
        weights += nearness[k];
        unweighted += value;
    }
    vmask reached = vless(0.0, weights);
    return vselect(reached, weighted, unweighted) / vselect(reached, weights, (double)count);
}

static vec cec2013(const block *b) {
    const definition *function = &suite[b->problem->function];
    frame f = frame_of(b, function, 0);
    vec error =
        function->components[1].base ? compose(b, function) : function->components[0].base(b, &f);
    return error + b->problem->optimum_value;
}

void CK_VARIANT(ck_cec2013_kernel)(const cuckoopt_problem *problem, const ck_evaluation *call) {
    evaluate_blocks(problem, call, cec2013);
}
