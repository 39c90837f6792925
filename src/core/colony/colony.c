#include "colony/colony.h"

#include <stdlib.h>
#include <string.h>

bool ck_colony_allocate(ck_colony *colony, const ck_space *space, size_t size) {
    const size_t dim = space->dim;
    colony->space = space;
    colony->dim = dim;
    colony->size = colony->capacity = size;
    colony->nests = calloc(size * dim, sizeof(double));
    colony->scores = calloc(size, sizeof(ck_score));
    colony->pass.points = calloc(size * dim, sizeof(double));
    colony->pass.tags = calloc(size, sizeof(ck_tag));
    colony->noise = calloc(size * dim + CK_FILL_SLACK, sizeof(double));
    colony->spare = calloc(space->count, sizeof(double));
    colony->orders = calloc(2 * size, sizeof(size_t));
    if (!colony->nests || !colony->scores || !colony->pass.points || !colony->pass.tags ||
        !colony->noise || !colony->spare || !colony->orders)
        return false;
    for (size_t i = 0; i < size; i++) colony->scores[i] = CK_NO_SCORE;
    return true;
}

void ck_colony_free(ck_colony *colony) {
    free(colony->nests);
    free(colony->scores);
    free(colony->pass.points);
    free(colony->pass.tags);
    free(colony->memory);
    free(colony->noise);
    free(colony->spare);
    free(colony->orders);
}

size_t ck_rank_nests(ck_colony *colony) {
    ck_score lowest = CK_NO_SCORE, highest = {-INFINITY, -INFINITY};
    size_t best = 0, worst = 0, empty = 0;
    for (size_t i = 0; i < colony->size; i++) {
        const ck_score score = colony->scores[i];
        if (!ck_is_known(score)) {
            empty++;
            continue;
        }
        if (ck_better(score, lowest)) best = i, lowest = score;
        if (ck_better(highest, score)) worst = i, highest = score;
    }
    colony->best = best;
    colony->worst = worst;
    return empty;
}

/* A merge sort: qsort takes no context, and orders ties differently on each platform. */
static void sort(const ck_score *scores, size_t *order, size_t *scratch, size_t count) {
    if (count < 2) return;
    const size_t half = count / 2;
    sort(scores, order, scratch, half);
    sort(scores, order + half, scratch, count - half);
    memcpy(scratch, order, half * sizeof(size_t));
    for (size_t left = 0, right = half; left < half;) {
        const size_t to = left + right - half;
        const bool from_right =
            right < count && ck_better(scores[order[right]], scores[scratch[left]]);
        order[to] = from_right ? order[right++] : scratch[left++];
    }
}

const size_t *ck_sort_nests(ck_colony *colony) {
    for (size_t i = 0; i < colony->size; i++) colony->orders[i] = i;
    sort(colony->scores, colony->orders, colony->orders + colony->size, colony->size);
    return colony->orders;
}

bool ck_nests_are_bunched(const ck_colony *colony, double deviation) {
    double known = 0;
    for (size_t i = 0; i < colony->size; i++) known += ck_is_known(colony->scores[i]);
    if (2 * known < (double)colony->size) return false; /* most are yet to be scattered */
    /* Uniform points deviate by 0.5 on average, and a few of them may well deviate less. */
    const double least = fmin(deviation, 0.01 * known);
    for (size_t j = 0; j < colony->dim; j++) {
        double sum = 0, deviations = 0;
        for (size_t i = 0; i < colony->size; i++)
            if (ck_is_known(colony->scores[i])) sum += ck_nest(colony, i)[j];
        for (size_t i = 0; i < colony->size; i++)
            if (ck_is_known(colony->scores[i]))
                deviations += fabs(ck_nest(colony, i)[j] - sum / known);
        if (deviations < least * known) return true;
    }
    return false;
}

void ck_swap_nests(ck_colony *colony, size_t a, size_t b) {
    const size_t row = colony->dim * sizeof(double);
    memcpy(colony->spare, ck_nest(colony, a), row);
    memcpy(ck_nest(colony, a), ck_nest(colony, b), row);
    memcpy(ck_nest(colony, b), colony->spare, row);
    const ck_score score = colony->scores[a];
    colony->scores[a] = colony->scores[b];
    colony->scores[b] = score;
}

void ck_begin_pass(ck_colony *colony, ck_pass_kind kind, size_t size) {
    colony->pass.kind = kind;
    colony->pass.size = size;
    colony->pass.asked = 0;
    for (size_t i = 0; i < size; i++) colony->pass.tags[i] = (ck_tag){.nest = i, .kind = kind};
    if (kind == CK_FLIGHT) colony->iterations++;
}

double ck_total_iterations(const ck_colony *colony) {
    const int64_t nests = (int64_t)colony->size;
    const int64_t total = (colony->budget + nests - 1) / (2 * nests);
    return total > 1 ? (double)total : 1;
}

double ck_next_iteration(const ck_colony *colony) {
    const int64_t nests = (int64_t)colony->size;
    const int64_t next = (colony->spent + nests) / (2 * nests);
    return next > 1 ? (double)next : 1;
}
