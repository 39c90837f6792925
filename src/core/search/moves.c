#include "search/moves.h"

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

void ck_refly_pass(ck_colony *colony) {
    colony->flock++;
    for (size_t i = 0; i < colony->capacity; i++) colony->scores[i] = CK_NO_SCORE;
    ck_scatter_pass(colony, colony->size);
}

void ck_crossover(ck_colony *colony, double *out, const double *x, const double *donor, double pa) {
    const double *draws = ck_noise(colony, colony->draws.kernels->uniform, 1);
    colony->rows->cross(colony->dim, out, x, donor, draws, pa);
    const size_t always = ck_index(&colony->draws, colony->dim);
    out[always] = donor[always];
}

/* The steps hold a normal factor that the papers omit, and that Yang's program has. */
static void fly(const ck_colony *colony, double *out, const double *x, const double *steps,
                double scale) {
    colony->rows->fly(colony->dim, out, x, ck_nest(colony, colony->best), steps, scale);
}

void ck_levy_flight(ck_colony *colony, double *out, const double *x, double scale) {
    fly(colony, out, x, ck_noise(colony, colony->draws.kernels->levy, 1), scale);
}

void ck_levy_pass(ck_colony *colony, double scale) {
    ck_begin_pass(colony, CK_FLIGHT, colony->size);
    const double *steps = ck_noise(colony, colony->draws.kernels->levy, colony->size);
    for (size_t i = 0; i < colony->size; i++)
        fly(colony, ck_candidate(colony, i), ck_nest(colony, i), steps + i * colony->dim, scale);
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
void ck_discovery_pass(ck_colony *colony, const double *pa, size_t stride) {
    const size_t dim = colony->dim, size = colony->size;
    size_t *first = colony->orders, *second = colony->orders + size;
    ck_begin_pass(colony, CK_DISCOVERY, size);
    shuffle(&colony->draws, first, size);
    shuffle(&colony->draws, second, size);
    const double *draw = ck_noise(colony, colony->draws.kernels->uniform, size);
    for (size_t i = 0; i < size; i++, draw += dim) {
        colony->rows->discover(dim, ck_candidate(colony, i), ck_nest(colony, i),
                               ck_nest(colony, first[i]), ck_nest(colony, second[i]),
                               ck_uniform(&colony->draws), draw, pa[i * stride]);
    }
}
