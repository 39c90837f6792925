/* The two moves of `auto`: a difference step, and a Gaussian walk around the better nests. */
#include "colony/moves.h"
#include "methods/auto/memory.h"
#include "simd/scalar.h"

#include <string.h>

/* Shares of the nests, and of the steps. */
#define LEADERS 0.11
#define IN_CENTROID 0.3
#define TOWARD_CENTROID 0.3

static size_t share_of_nests(const ck_colony *colony, double share) {
    return (size_t)fmax(2, share * (double)colony->size + 0.5);
}

/* Half of the nests walk at the smallest budgets, and none at a large one, where it does harm. */
static double walking_share(const ck_colony *colony) {
    return 0.5 * (1 - (double)colony->budget / (SMALL_BUDGET * (double)colony->dim));
}

/* Sorts the nests into colony->orders, and finds their centroid and deviation. */
static void survey(ck_colony *colony) {
    const size_t dim = colony->dim, count = share_of_nests(colony, IN_CENTROID);
    const size_t *order = ck_sort_nests(colony);
    double *mean = centroid(colony), *spread = deviation(colony), weights = 0;
    memcpy(mean, ck_nest(colony, order[0]), dim * sizeof(double));
    for (size_t k = 0; k < count; k++) {
        const double weight = ck_log(((double)count + 0.5) / ((double)k + 1)); /* as in CMA-ES */
        weights += weight;
        colony->rows->shift(dim, mean, mean, ck_nest(colony, order[k]), mean, weight / weights);
    }
    memset(spread, 0, dim * sizeof(double));
    if (walking_share(colony) <= 0) return;
    for (size_t i = 0; i < colony->size; i++) {
        const double *x = ck_nest(colony, i);
        for (size_t j = 0; j < dim; j++) spread[j] += (x[j] - mean[j]) * (x[j] - mean[j]);
    }
    for (size_t j = 0; j < dim; j++) spread[j] = sqrt(spread[j] / (double)colony->size);
}

/* A Cauchy draw. Long steps wait for the last part of the run. */
static double draw_f(ck_colony *colony, double centre) {
    const double most = (double)colony->spent < 0.6 * (double)colony->budget ? 0.7 : 1;
    for (int attempt = 0; attempt < 20; attempt++) {
        const double above = ck_normal(&colony->draws, 0, 1);
        const double f = centre + 0.1 * above / ck_normal(&colony->draws, 0, 1);
        if (f > 0) return fmin(f, most);
    }
    return 0.5;
}

/* Where few coordinates at a time succeed, most steps become single-dimension moves. */
static double draw_cr(ck_draws *draws, double centre) {
    if (centre < 0.1 && ck_uniform(draws) < 0.9) return 0;
    return ck_clamp(ck_normal(draws, centre, 0.1), 0, 1);
}

/* Lays an egg for tag->nest, and notes its F as the trait and its CR as the rate. A walk has
 * neither, and keeps its trait of 0. */
static void lay_egg(ck_colony *colony, bool walks, ck_tag *tag, double *out) {
    const auto_memory *self = colony->memory;
    const size_t dim = colony->dim;
    ck_draws *draws = &colony->draws;
    size_t r[3] = {tag->nest};
    ck_distinct(draws, colony->size, r, 1, 3);
    const double *x = ck_nest(colony, r[0]), *x1 = ck_nest(colony, r[1]);
    const double *x2 =
        self->successes[r[2]].has_parent != 0 ? parent(colony, r[2]) : ck_nest(colony, r[2]);

    if (walks) {
        const double *normal = ck_noise(colony, draws->kernels->normal, 1);
        const double *spread = deviation(colony);
        colony->rows->shift(dim, out, centroid(colony), x1, x2, 0.4);
        for (size_t j = 0; j < dim; j++) out[j] += spread[j] * normal[j];
    } else {
        const size_t cell = ck_index(draws, CELLS);
        const size_t rank = ck_index(draws, share_of_nests(colony, LEADERS));
        const double *leader = ck_uniform(draws) < TOWARD_CENTROID
                                   ? centroid(colony)
                                   : ck_nest(colony, colony->orders[rank]);
        tag->trait = draw_f(colony, self->f_cells[cell]);
        tag->rate = draw_cr(draws, self->cr_cells[cell]);
        colony->rows->shift(dim, colony->spare, x, leader, x, tag->trait);
        colony->rows->shift(dim, colony->spare, colony->spare, x1, x2, tag->trait);
        ck_crossover(colony, out, x, colony->spare, 1 - tag->rate);
    }
    /* Halfway back from a crossed bound: clipping would pile the nests up on it. */
    for (size_t j = 0; j < dim; j++)
        if (fabs(out[j]) > 1) out[j] = (x[j] + copysign(1, out[j])) / 2;
}

void ck_auto_flight(ck_colony *colony) {
    survey(colony);
    colony->best = colony->orders[0];
    ck_begin_pass(colony, CK_FLIGHT, colony->size);
    /* The worst nest goes first, since a surrogate puts its own best guess there. */
    ck_tag *tags = colony->pass.tags;
    const size_t worst = colony->orders[colony->size - 1];
    tags[worst].nest = 0;
    tags[0].nest = worst;
    const double walking = walking_share(colony);
    for (size_t i = 0; i < colony->size; i++)
        lay_egg(colony, ck_uniform(&colony->draws) < walking, &tags[i], ck_candidate(colony, i));
}

/* A nest's eggs are all of one move, or the surrogate would always take the more cautious. */
void ck_auto_lay(ck_colony *colony, ck_tag *tag, double *out) {
    lay_egg(colony, tag->trait == 0, tag, out);
}
