#include "colony/moves.h"

#include <string.h>

void ck_scatter(ck_colony *colony, double *out) {
    const double *uniform = ck_noise(colony, colony->draws.kernels->uniform, 1);
    for (size_t j = 0; j < colony->dim; j++) out[j] = 2 * uniform[j] - 1;
}

void ck_scatter_pass(ck_colony *colony, size_t size) {
    ck_begin_pass(colony, CK_SCATTER, size);
    for (size_t i = 0; i < size; i++) {
        ck_scatter(colony, ck_candidate(colony, i));
        if (!ck_is_known(colony->scores[i]))
            memcpy(ck_nest(colony, i), ck_candidate(colony, i), colony->dim * sizeof(double));
    }
}

void ck_abandon_nests(ck_colony *colony) {
    colony->flock++;
    for (size_t i = 0; i < colony->capacity; i++) colony->scores[i] = CK_NO_SCORE;
}

void ck_refly_pass(ck_colony *colony) {
    ck_abandon_nests(colony);
    ck_scatter_pass(colony, colony->size);
}

void ck_crossover(ck_colony *colony, double *out, const double *x, const double *donor, double pa) {
    const double *draws = ck_noise(colony, colony->draws.kernels->uniform, 1);
    colony->rows->cross(colony->dim, out, x, donor, draws, pa);
    const size_t always = ck_index(&colony->draws, colony->dim);
    out[always] = donor[always];
}

void ck_use_beta(ck_colony *colony, double beta) {
    if (beta != colony->beta && beta != CK_USUAL_BETA) colony->sigma = ck_mantegna_sigma(beta);
    colony->beta = beta;
}

/* The steps hold a normal factor that the papers omit, and that Yang's program has. */
const double *ck_levy_steps(ck_colony *colony, size_t points) {
    ck_draws *draws = &colony->draws;
    if (colony->beta == CK_USUAL_BETA) return ck_noise(colony, draws->kernels->levy, points);
    draws->kernels->any_levy(&draws->stream, colony->noise, points * colony->dim, colony->beta,
                             colony->sigma);
    return colony->noise;
}

static void fly(const ck_colony *colony, double *out, const double *x, const double *steps,
                double scale) {
    colony->rows->fly(colony->dim, out, x, ck_nest(colony, colony->best), steps, scale);
}

void ck_levy_flight(ck_colony *colony, double *out, const double *x, double scale) {
    fly(colony, out, x, ck_levy_steps(colony, 1), scale);
}

void ck_levy_eggs(ck_colony *colony, double *out, const double *scale, size_t stride) {
    const size_t dim = colony->dim;
    const double *steps = ck_levy_steps(colony, colony->size);
    for (size_t i = 0; i < colony->size; i++)
        fly(colony, out + i * dim, ck_nest(colony, i), steps + i * dim, scale[i * stride]);
}

void ck_levy_pass(ck_colony *colony, double scale) {
    ck_begin_pass(colony, CK_FLIGHT, colony->size);
    ck_levy_eggs(colony, colony->pass.points, &scale, 0);
}

void ck_discovery_egg(ck_colony *colony, double *out, size_t nest, double pa) {
    const double *first = ck_random_nest(colony), *second = ck_random_nest(colony);
    const double *draws = ck_noise(colony, colony->draws.kernels->uniform, 1);
    colony->rows->discover(colony->dim, out, ck_nest(colony, nest), first, second,
                           ck_uniform(&colony->draws), draws, pa);
}

static void shuffle(ck_draws *draws, size_t *order, size_t count) {
    for (size_t i = 0; i < count; i++) {
        const size_t other = ck_index(draws, i + 1);
        order[i] = order[other];
        order[other] = i;
    }
}

/* Each coordinate has its own draw. The printed "discard the worst fraction" is not what produced
 * the papers' tables. */
void ck_discovery_eggs(ck_colony *colony, double *out, const double *pa, size_t stride) {
    const size_t dim = colony->dim, size = colony->size;
    size_t *first = colony->orders, *second = colony->orders + size;
    shuffle(&colony->draws, first, size);
    shuffle(&colony->draws, second, size);
    const double *draw = ck_noise(colony, colony->draws.kernels->uniform, size);
    for (size_t i = 0; i < size; i++, draw += dim) {
        colony->rows->discover(dim, out + i * dim, ck_nest(colony, i), ck_nest(colony, first[i]),
                               ck_nest(colony, second[i]), ck_uniform(&colony->draws), draw,
                               pa[i * stride]);
    }
}

void ck_discovery_pass(ck_colony *colony, const double *pa, size_t stride) {
    ck_begin_pass(colony, CK_DISCOVERY, colony->size);
    ck_discovery_eggs(colony, colony->pass.points, pa, stride);
}

/* `value` less the multiple of `period` that leaves it from -1 up to `period` - 1. */
static double wrap(double value, double period) {
    const double rest = fmod(value + 1, period); /* exact, so the same with any C library */
    return (rest < 0 ? rest + period : rest) - 1;
}

static double bring_back(ck_colony *colony, double outside, double nest) {
    switch (colony->boundary) {
    case CK_REFLECT: return isinf(outside) ? outside : 1 - fabs(1 - wrap(outside, 4));
    case CK_WRAP: return isinf(outside) ? outside : wrap(outside, 2);
    case CK_REDRAW: return 2 * ck_uniform(&colony->draws) - 1;
    case CK_MIDPOINT: return (nest + copysign(1, outside)) / 2;
    case CK_STAY: return nest;
    default: return outside;
    }
}

void ck_confine(ck_colony *colony, double *egg, size_t nest) {
    if (colony->boundary == CK_CLIP) return;
    for (size_t j = 0; j < colony->dim; j++)
        if (fabs(egg[j]) > 1) egg[j] = bring_back(colony, egg[j], ck_nest(colony, nest)[j]);
}
